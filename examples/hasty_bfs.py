"""In this BFS tree, a node takes the first neighbour that it hears from as its parent.

The class claims to tolerate delay. That is false on purpose, so that `netmend fuzz` finds a bug.
"""

from typing import Any

from netmend_node import Changes, Mail, Protocol, node_parameter


class HastyBfs(Protocol):
    problem = "bfs"
    static = True
    tolerates = ("delay",)
    root = node_parameter("the root of the tree")

    def __init__(self) -> None:
        self.parent: int | None = None
        self.distance: int | None = None
        self.children: list[int] = []

    def on_round(self, mail: Mail, changes: Changes) -> None:
        self.children += [sender for sender, (_, parent) in mail.items() if parent == self.id]
        if self.distance is None and (mail or self.id == self.root):
            self.parent = min(mail, default=None)
            self.distance = 0 if self.parent is None else mail[self.parent][0] + 1
            self.broadcast((self.distance, self.parent))

    def output(self) -> dict[str, Any]:
        return {"parent": self.parent, "distance": self.distance, "children": sorted(self.children)}
