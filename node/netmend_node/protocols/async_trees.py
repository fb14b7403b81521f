"""`bfs-async` and `mst-async` are trees of least labels, which need no synchronizer.

`label_tree.py` states their invariant and messages, and the sense in which parents never form a
cycle: there is none over the present lives of the links.
"""

from __future__ import annotations

from typing import Any

from netmend_node import LabelTree, node_parameter, parameter
from netmend_node.protocols.stage import Limits, Stage, forest_size, only_reweighs


class BfsAsync(LabelTree):
    """Keeps an exact BFS tree with no clock, so it needs no synchronizer on slow links.

    A label is a distance from the root. Parents never form a cycle over the links' present lives,
    but a node that has not yet been told of a failure can close one over an earlier life.
    """

    problem = "bfs"
    root = node_parameter("the node that distances are measured from")

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        limits = forest_size(stage)
        if only_reweighs(stage):
            limits["messages"] = 0
        elif stage.from_nothing and stage.batches == 1:
            limits |= {
                "rounds": stage.last_change + stage.diameter + 1,
                "messages": 2 * stage.links,
            }
        return limits

    def origin(self) -> int | None:
        return 0 if self.id == self.root else None

    def extend(self, label: int, neighbour: int) -> int:
        return label + 1

    def output(self) -> dict[str, Any]:
        return {"parent": self.parent, "children": self.children, "distance": self.label}


class MstAsync(LabelTree):
    """Keeps a minimum spanning forest with no clock, so it needs no synchronizer on slow links.

    A link's rank is (weight, smaller id, larger id). A label describes a path from a root: the
    root's id, the greatest rank on the path, the greatest rank after that link, and so on. The
    least label belongs to the path in the minimum spanning tree from the component's least id.

    Parents never form a cycle over the links' present lives, but a node that has not yet been told
    of a failure can close one over an earlier life.
    """

    problem = "mst"
    hold_back = parameter(
        0,
        "the ticks without mail that an offer outside the tree waits for, from 0 to 1,000",
        valid=lambda ticks: 0 <= ticks <= 1000,
    )

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        return forest_size(stage)

    def origin(self) -> tuple[int]:
        return (self.id,)

    def extend(self, label: tuple[Any, ...], neighbour: int) -> tuple[Any, ...]:
        rank = self.links[neighbour], min(self.id, neighbour), max(self.id, neighbour)
        end = len(label)
        while end > 1 and label[end - 1] < rank:
            end -= 1
        return (*label[:end], rank)

    def output(self) -> dict[str, Any]:
        links = {*self.children, self.parent}
        return {"parent": self.parent, "links": [other for other in self.links if other in links]}
