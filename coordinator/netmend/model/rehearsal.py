"""This module does a dry run of a batch, to check that each change is possible in its turn."""

from __future__ import annotations

from netmend.model.changes import Batch, Step
from netmend.model.changes.delta import Delta, LinkStatus
from netmend.model.graph import Link, LiveGraph, link_between
from netmend_node.text import quote


def rehearse(graph: LiveGraph, batch: Batch) -> list[tuple[int, int]]:
    """Raise `InputError` if a change of the batch is impossible. The graph is not altered.

    Return how many nodes and links the network would have at each step, and after the batch.
    """
    overlay, sizes = _Overlay(graph), []
    for item in (*batch, Step(1)):
        if isinstance(item, Step):
            sizes.append((len(graph.names) + len(overlay.joined), overlay.wired_count))
        else:
            item.check(overlay)
            overlay.apply(item.delta(overlay))
    return sizes


class _Overlay:
    """An overlay shows the graph as some changes would leave it, and stores only what
    they alter.
    """

    def __init__(self, graph: LiveGraph) -> None:
        self._graph, self.capacity, self.wired_count = graph, graph.capacity, graph.wired_count
        self.joined: dict[int, str] = {}
        self._crashed: dict[int, bool] = {}
        self._links: dict[Link, LinkStatus] = {}
        self._muted: dict[tuple[int, int], bool] = {}

    def apply(self, delta: Delta) -> None:
        self.joined |= delta.joins
        self._crashed |= dict.fromkeys(delta.stops, True) | dict.fromkeys(delta.starts, False)
        self._muted |= delta.muted
        for link, weight in delta.links.items():
            old, is_up = self.status(*link), weight is not None
            self._links[link] = LinkStatus(old.weight if weight is None else weight, is_up)
            self.wired_count += is_up - bool(old.is_up)

    def quoted_name(self, node: int) -> str:
        return quote(self.joined[node]) if node in self.joined else self._graph.quoted_name(node)

    def has_crashed(self, node: int) -> bool:
        return self._crashed.get(node, node in self._graph.crashed)

    def status(self, u: int, v: int) -> LinkStatus:
        return self._links.get(link_between(u, v)) or self._graph.status(u, v)

    def is_muted(self, sender: int, receiver: int) -> bool:
        return self._muted.get((sender, receiver), self._graph.is_muted(sender, receiver))
