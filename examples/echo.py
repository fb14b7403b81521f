"""Segall's echo algorithm counts the nodes that the root can reach, under any message delay."""

from collections.abc import Mapping
from typing import Any

from netmend_node import Changes, Mail, Protocol, node_parameter


class Echo(Protocol):
    static = True
    tolerates = ("delay", "reorder")
    root = node_parameter("the node that asks")

    def __init__(self) -> None:
        self.parent: int | None = None
        self.unheard = set(self.links)
        self.total = 0

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if not self.total and (mail or self.id == self.root):
            self.parent, self.total = min(mail, default=None), 1
            for neighbour in self.links.keys() - {self.parent}:
                self.send(neighbour, 0)
        # Each neighbour sends one message: a child sends its subtree's size, and any other sends 0.
        self.unheard -= mail.keys()
        self.total += sum(mail.values())
        if self.parent is not None and not self.unheard:
            self.send(self.parent, self.total)

    def output(self) -> dict[str, Any]:
        return {"parent": self.parent, "total": self.total}

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        import networkx as nx

        if cls.root not in graph:
            return None
        counted, truth = (
            outputs[cls.root]["total"],
            len(nx.node_connected_component(graph, cls.root)),
        )
        return None if counted == truth else f"the root counted {counted} of {truth} nodes"
