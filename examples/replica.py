"""Every node keeps a copy of one register, and the write with the highest stamp wins.

`request NODE VALUE` writes the register. A node stores each newer write that it hears of, and
offers it to every neighbour until that neighbour acknowledges it. Each neighbour has a timer, whose
name is the neighbour's id. replica.js is the same actor in JavaScript.

    netmend fuzz -p examples/replica.py --seconds 5
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from netmend_node import Actor, Assumptions

RETRY_TICKS = 10


class Write(NamedTuple):
    stamp: int
    value: Any


class Ack(NamedTuple):
    stamp: int


class Replica(Actor):
    messages = (Write, Ack)
    tolerates = ("loss", "reorder", "duplicate")
    assumes = Assumptions(requests=("red", "green"))

    def on_start(self) -> None:
        self.latest: Write = self.storage.get("latest", Write(0, None))

    def on_request(self, value: Any) -> None:
        # A stamp is a count of writes times n, plus the writer's id, so no two writes share one.
        self.adopt(Write((self.latest.stamp // self.n + 1) * self.n + self.id, value))

    def on_message(self, sender: int, message: Write | Ack) -> None:
        if isinstance(message, Write):
            self.send(sender, Ack(message.stamp))
            if message.stamp > self.latest.stamp:
                self.adopt(message)
        elif message.stamp == self.latest.stamp:
            self.cancel_timer(sender)

    def on_link(self, neighbour: int, weight: float | None) -> None:
        if weight is None:
            self.cancel_timer(neighbour)
        elif self.latest.stamp:
            self.offer(neighbour)

    def on_timer(self, name: int) -> None:
        self.count("retries")
        self.offer(name)

    def offer(self, neighbour: int) -> None:
        self.send(neighbour, self.latest)
        self.set_timer(neighbour, RETRY_TICKS)

    def adopt(self, write: Write) -> None:
        self.latest = self.storage["latest"] = write
        self.record(write.stamp)
        self.broadcast(write)
        for neighbour in self.links:
            self.set_timer(neighbour, RETRY_TICKS)

    def output(self) -> Any:
        return self.latest._asdict()

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        for node, stamp in graph.graph["history"]:
            if node in graph and outputs[node]["stamp"] < stamp:
                return f"node {node} has forgotten write {stamp}"
        for a, b in graph.edges:
            if outputs[a] != outputs[b]:
                return f"the neighbours {a} and {b} disagree"
        return None
