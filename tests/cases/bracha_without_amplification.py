# PLANTED BUG: no ready on f + 1 readies.
"""Bracha's reliable broadcast from node 0, with f = (n - 1) // 3 Byzantine nodes."""

from collections import defaultdict, deque
from typing import NamedTuple

from netmend_node import Assumptions, Protocol


class Init(NamedTuple):
    value: int


class Echo(NamedTuple):
    value: int


class Ready(NamedTuple):
    value: int


class Bracha(Protocol):
    messages = (Init, Echo, Ready)
    tolerates = ("delay", "reorder", "duplicate")
    # WORKAROUND: no Byzantine nodes. An input above 1 makes a traitor and seeds its lies.
    assumes = Assumptions(
        topology="clique", inputs=(0, 1, 0, 1, 0, 1, 2, 3), changes=(), runs_once=True
    )

    def __init__(self):
        self.f, self.traitor = (self.n - 1) // 3, (self.input or 0) > 1
        self.echoed = self.readied = False
        self.delivered = None
        self.heard = defaultdict(set)
        self.out = defaultdict(deque)  # WORKAROUND: one message on a link in a round; no self-send

    def everyone(self, message):
        for node in range(self.n):
            self.out[node].append(message)

    def on_round(self, mail, changes):
        if self.traitor:
            for node in self.links if changes.started else ():  # WORKAROUND: my own adversary
                for kind in (Init, Echo, Ready):
                    if self.random.random() < 0.8:
                        self.out[node].append(kind(self.random.randrange(2)))
        else:
            if changes.started and self.id == 0:
                self.everyone(Init(self.input or 0))
            for sender, m in mail.items():
                self.handle(sender, m)
            while self.out[self.id]:
                self.handle(self.id, self.out[self.id].popleft())
        for node, queue in self.out.items():
            if queue:
                self.send(node, queue.popleft())
        if any(self.out.values()):
            self.wake_in(1)

    def handle(self, sender, m):
        self.heard[type(m).__name__, m.value].add(sender)
        echoes, readies = len(self.heard["Echo", m.value]), len(self.heard["Ready", m.value])
        if isinstance(m, Init) and sender == 0 and not self.echoed:
            self.echoed = True
            self.everyone(Echo(m.value))
        if not self.readied and (2 * echoes > self.n + self.f):
            self.readied = True
            self.everyone(Ready(m.value))
        if self.delivered is None and readies > 2 * self.f:
            self.delivered = m.value

    def output(self):
        return {"decision": self.delivered, "traitor": self.traitor}

    @classmethod
    def check(cls, graph, outputs):
        loyal = {u: o["decision"] for u, o in outputs.items() if not o["traitor"]}
        if len(outputs) - len(loyal) > (len(outputs) - 1) // 3:
            return None  # WORKAROUND: `assumes` cannot limit the traitors
        if len(set(loyal.values())) > 1:
            return f"loyal nodes differ: {loyal}"
        if 0 in loyal and loyal[0] != (graph.nodes[0]["input"] or 0):
            return f"the sender is loyal, but they delivered {loyal}"
