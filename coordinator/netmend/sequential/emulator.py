"""This module maintains an emulator: a sparse weighted graph with nearly the original's distances.

It is the locally persevering emulator of Krinninger's dissertation, §2.3.1.

Invariant: Each sampled hub has an edge to every node within `horizon` + 1 hops, and the length of
that edge is their distance. An edge of the graph is kept unless both its ends are heavy, which
means of degree above √n and next to a hub. A short path that is not kept therefore passes next to a
hub, and two edges of that hub replace it with an error of at most 2 hops.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

from netmend.model.graph import link_between
from netmend.sequential.base import Adjacency
from netmend.sequential.levels import LevelTree


class Emulator:
    def __init__(
        self, graph: Adjacency, hubs: Iterable[int], horizon: int, counters: Counter[str]
    ) -> None:
        self.edges: Adjacency = [{} for _ in graph]
        self._graph, self._counters = graph, counters
        self._trees = {hub: LevelTree(graph, {hub: 0}, horizon + 1) for hub in hubs}
        self._heavy = set(filter(self._is_heavy, range(len(graph))))
        for hub, tree in self._trees.items():
            for node in tree.parents:
                self._set(hub, node, tree.levels[node])
        for node in range(len(graph)):
            if node not in self._heavy:
                self._keep_edges_of(node)

    def deleted(self, u: int, v: int) -> list[tuple[int, int]]:
        """Update the emulator after an edge was deleted from the graph. Return the emulator's edges
        that were deleted or grew longer."""
        for node in (u, v):
            if node in self._heavy and not self._is_heavy(node):
                self._heavy.remove(node)
                self._counters["edges_inserted"] += self._keep_edges_of(node)
        lengths: dict[tuple[int, int], int | None] = {}
        if v in self.edges[u] and u not in self._trees and v not in self._trees:
            lengths[u, v] = None
        for hub, tree in self._trees.items():
            for node in tree.lengthen([(u, v)]):
                lengths[link_between(hub, node)] = tree.levels.get(node)
        for (a, b), length in lengths.items():
            self._set(a, b, length)
        return list(lengths)

    def _is_heavy(self, node: int) -> bool:
        """Return whether a node has degree above √n and a hub among its neighbours.

        The paper relies on such a hub being there with high probability. Checking for it makes the
        guarantee certain.
        """
        own = self._graph[node]
        return len(own) > math.sqrt(len(self._graph)) and not self._trees.keys().isdisjoint(own)

    def _keep_edges_of(self, node: int) -> int:
        missing = [other for other in self._graph[node] if other not in self.edges[node]]
        for other in missing:
            self._set(node, other, 1)
        return len(missing)

    def _set(self, u: int, v: int, length: int | None) -> None:
        if length is None:
            del self.edges[u][v], self.edges[v][u]
        else:
            self.edges[u][v] = self.edges[v][u] = length
