"""This module keeps the sorted lists of nodes and links from which churn draws at random. It
updates them with each change, so that no draw has to build a list."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from typing import Any

from netmend.model.changes import Change
from netmend.model.graph import Link, LiveGraph


class DrawIndex:
    """Sorted lists of a graph's crashed nodes, failed links and neighbours, for random draws.

    Every change to the graph must go through `apply`. The order of the lists decides which changes
    a seed produces.
    """

    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph
        self.crashed = sorted(graph.crashed)
        self.restorable: list[tuple[int, Link]] = []
        """This lists the failed links whose ends are both alive, each after the sequence number of
        its failure."""
        self._failed_at: defaultdict[int, dict[Link, int]] = defaultdict(dict)
        self._failure_count = 0
        self._neighbours: dict[int, list[int]] = {}
        for link in graph.failed:
            self._note_failure(link)

    def neighbours(self, node: int) -> list[int]:
        """Return the sorted list of the nodes to which this node has a live link."""
        if node not in self._neighbours:
            self._neighbours[node] = sorted(self._graph.links_of(node))
        return self._neighbours[node]

    def apply(self, change: Change) -> None:
        crashed, effect = self._graph.crashed, self._graph.apply(change)
        for node in effect.replaced.crashed:
            _set_member(self.crashed, node, node in crashed)
            for link, number in self._failed_at[node].items():
                _set_member(self.restorable, (number, link), crashed.isdisjoint(link))
        for (u, v), weight in effect.delta.links.items():
            if weight is None:
                self._note_failure((u, v))
            elif (u, v) in self._failed_at[u]:
                _set_member(self.restorable, (self._failed_at[u].pop((u, v)), (u, v)), False)
                del self._failed_at[v][u, v]
        for link in effect.replaced.links:
            self._update_neighbours(*link)

    def _note_failure(self, link: Link) -> None:
        self._failure_count += 1
        for end in link:
            self._failed_at[end][link] = self._failure_count
        if self._graph.crashed.isdisjoint(link):
            self.restorable.append((self._failure_count, link))

    def _update_neighbours(self, u: int, v: int) -> None:
        is_live = v in self._graph.wired[u] and self._graph.crashed.isdisjoint((u, v))
        for node, other in ((u, v), (v, u)):
            if node in self._neighbours:
                _set_member(self._neighbours[node], other, is_live)


def _set_member(ordered: list[Any], item: Any, is_member: bool) -> None:
    place = bisect_left(ordered, item)
    was_member = ordered[place : place + 1] == [item]
    if is_member and not was_member:
        ordered.insert(place, item)
    elif was_member and not is_member:
        del ordered[place]
