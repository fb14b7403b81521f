"""This failure detector suspects a neighbour that sends no heartbeat for `patience` rounds.

A node ignores `changes.lost`, so it learns of a failure from silence alone. If messages are lost
with probability p, a live neighbour is suspected with probability p^patience, until its next beat.
"""

from collections.abc import Mapping
from typing import Any

from netmend_node import Assumptions, Changes, Mail, Protocol, parameter


class Heartbeat(Protocol):
    interruptible = True
    tolerates = ("loss", "duplicate")
    node_fields = ("suspects",)
    assumes = Assumptions(rounds=90)
    patience = parameter(16, "how many silent rounds make a suspect")

    def __init__(self) -> None:
        self.last_heard: dict[int, int] = {}
        self.suspects: list[int] = []

    def on_round(self, mail: Mail, changes: Changes) -> None:
        self.last_heard.update(dict.fromkeys((*changes.gained, *mail), self.round))
        silent = (u for u, last in self.last_heard.items() if self.round - last >= self.patience)
        self.suspects = sorted(silent)
        self.broadcast("beat")
        self.wake_in(1)

    def output(self) -> dict[str, Any]:
        return {"suspects": self.suspects, "watched": len(self.last_heard)}

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        for node, name in graph.nodes(data="name"):
            suspects, watched = outputs[node]["suspects"], outputs[node]["watched"]
            if not graph[node].keys().isdisjoint(suspects):
                return f"{name} suspects a live neighbour"
            if watched - len(suspects) > graph.degree[node]:
                return f"{name} trusts a neighbour that is gone"
        return None
