"""This is Dijkstra's self-stabilising token ring, which gets from any state to exactly one token.

Node 0 has the token when its predecessor's number equals its own, and then adds one to it. Any
other node has the token when the two numbers differ, and then copies its predecessor's number.
"""

from collections.abc import Mapping
from typing import Any

from netmend_node import Assumptions, Changes, Mail, Protocol


class DijkstraRing(Protocol):
    interruptible = True
    assumes = Assumptions(topology="ring", changes=("corrupt",), rounds=100)

    def __init__(self) -> None:
        self.number = 0

    def scramble(self) -> None:
        self.number = self.random.randrange(self.n + 1)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        for before in mail.values():
            if self.id != 0:
                self.number = before
            elif before == self.number:
                self.number = (self.number + 1) % (self.n + 1)
        self.send((self.id + 1) % self.n, self.number)

    def output(self) -> dict[str, int]:
        return {"number": self.number}

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        numbers = [outputs[node]["number"] for node in range(cls.n)]
        tokens = sum((numbers[v] == numbers[v - 1]) == (v == 0) for v in range(cls.n))
        return None if tokens == 1 else f"there are {tokens} tokens: {numbers}"
