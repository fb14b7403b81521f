# PLANTED BUG: claims to stand reordering.
"""Chandy-Lamport: nodes trade money, node 0 starts a snapshot, and it must add up."""

from collections import defaultdict, deque
from typing import NamedTuple

from netmend_node import Assumptions, Protocol


class Money(NamedTuple):
    amount: int


class Marker(NamedTuple):
    pass


class Snapshot(Protocol):
    messages = (Money, Marker)
    tolerates = ("delay", "reorder")
    assumes = Assumptions(changes=(), runs_once=True)

    def __init__(self):
        self.balance, self.payments = 100, 6
        self.saved, self.open, self.in_flight = None, set(), 0
        self.out = defaultdict(deque)  # WORKAROUND: one message on a link in a round

    def record(self):
        self.saved, self.open = self.balance, set(self.links)
        for node in self.links:
            self.out[node].append(Marker())

    def on_round(self, mail, changes):
        for sender, m in mail.items():
            if isinstance(m, Marker):
                if self.saved is None:
                    self.record()
                self.open.discard(sender)
            else:
                self.balance += m.amount
                if sender in self.open:
                    self.in_flight += m.amount
        if self.id == 0 and self.saved is None and self.payments <= 4:
            self.record()
        if self.payments:
            self.payments -= 1
            if self.links:
                amount = self.random.randrange(1, 10)
                self.balance -= amount
                self.out[self.random.choice(sorted(self.links))].append(Money(amount))
        for node, queue in self.out.items():
            if queue:
                self.send(node, queue.popleft())
        if self.payments or any(self.out.values()):
            self.wake_in(1)

    def output(self):
        return {"saved": self.saved, "in_flight": self.in_flight, "balance": self.balance}

    @classmethod
    def check(cls, graph, outputs):
        import networkx as nx

        part = nx.node_connected_component(graph, 0)
        if any(outputs[u]["saved"] is None for u in part):
            return "a node never recorded its state"
        total = sum(outputs[u]["saved"] + outputs[u]["in_flight"] for u in part)
        if total != 100 * len(part):
            return f"the snapshot holds {total}, and the system {100 * len(part)}"
