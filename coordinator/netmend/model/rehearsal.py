"""This module does a dry run of a batch, to check that each change is possible in its turn."""

from __future__ import annotations

from collections import defaultdict

from netmend.model.changes import Batch, Step
from netmend.model.changes.delta import Delta, LinkStatus
from netmend.model.graph import Link, LiveGraph, link_between
from netmend_node import Weight
from netmend_node.text import quote


def rehearse(graph: LiveGraph, batch: Batch) -> list[tuple[int, int]]:
    """Raise `InputError` if a change of the batch is impossible. The graph is not altered.

    Return how many nodes and links the network would have at each step, and after the batch.
    """
    overlay, sizes = _Overlay(graph), []
    for item in (*batch, Step(1)):
        if isinstance(item, Step):
            sizes.append((overlay.node_count, overlay.wired_count))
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
        self._is_partitioned: dict[Link, bool] = {}
        self._other_ends: defaultdict[int, set[int]] = defaultdict(set)
        """This maps each node to the other ends of its links in `_links`."""
        self._muted: dict[tuple[int, int], bool] = {}

    def apply(self, delta: Delta) -> None:
        self.joined |= delta.joins
        self._crashed |= dict.fromkeys(delta.stops, True) | dict.fromkeys(delta.starts, False)
        self._muted |= delta.muted
        for link, weight in delta.links.items():
            old, is_up = self.status(*link), weight is not None
            self._links[link] = LinkStatus(old.weight if weight is None else weight, is_up)
            self.wired_count += is_up - bool(old.is_up)
            self._is_partitioned[link] = delta.is_partition
            for end, other in (link, link[::-1]):
                self._other_ends[end].add(other)

    @property
    def node_count(self) -> int:
        return self._graph.node_count + len(self.joined)

    @property
    def partitioned(self) -> set[Link]:
        links = dict.fromkeys(self._graph.partitioned, True) | self._is_partitioned
        return {link for link, is_partitioned in links.items() if is_partitioned}

    def links_of(self, node: int) -> dict[int, Weight]:
        if self.has_crashed(node):
            return {}
        wired = () if node in self.joined else self._graph.wired[node]
        others = (v for v in self._other_ends[node].union(wired) if not self.has_crashed(v))
        return {v: status.weight for v in others if (status := self.status(node, v)).is_up}

    def quoted_name(self, node: int) -> str:
        return quote(self.joined[node]) if node in self.joined else self._graph.quoted_name(node)

    def has_crashed(self, node: int) -> bool:
        return self._crashed.get(node, node in self._graph.crashed)

    def status(self, u: int, v: int) -> LinkStatus:
        return self._links.get(link_between(u, v)) or self._graph.status(u, v)

    def is_muted(self, sender: int, receiver: int) -> bool:
        return self._muted.get((sender, receiver), self._graph.is_muted(sender, receiver))
