"""This module approximates all-pairs distances under both insertions and deletions.

It works in phases, as in Krinninger's dissertation, §2.4.3. If a shortest path avoids the edges
that were inserted in the current phase, a deletions-only structure on the older edges estimates it.
Otherwise the path passes an end of an inserted edge, and the exact tree rooted at that end gives
its length.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from netmend.sequential.base import DynamicStructure, checked_epsilon, require_whole
from netmend.sequential.cover import first_estimate
from netmend.sequential.levels import LevelTree
from netmend.sequential.moving_centres import MovingCentres

if TYPE_CHECKING:
    import networkx as nx


class DynamicAPSP(DynamicStructure):
    """Estimates all distances within a factor of 1 + ε, while edges are inserted and deleted. It
    rebuilds itself after every `phase_length` insertions, by default √n."""

    def __init__(self, graph: nx.Graph, epsilon: float, *, phase_length: int | None = None) -> None:
        super().__init__(graph)
        require_whole(1, phase_length=phase_length)
        self._epsilon = checked_epsilon(epsilon)
        self._phase_length = phase_length or math.isqrt(len(self._nodes))
        self._start_phase()

    def _start_phase(self) -> None:
        self.counters["phases"] += 1
        self._old_edges = [dict(own) for own in self._adjacency]
        self._centres = MovingCentres(self._old_edges, self._epsilon, self.counters)
        self._trees: list[LevelTree] = []

    def _inserted(self, u: int, v: int) -> None:
        if len(self._trees) == self._phase_length:
            self._start_phase()
            return
        for tree in self._trees:
            tree.shorten(u, v)
        self._trees.append(LevelTree(self._adjacency, {u: 0}))

    def _deleted(self, u: int, v: int) -> None:
        for tree in self._trees:
            tree.lengthen([(u, v)])
        if v in self._old_edges[u]:
            del self._old_edges[u][v], self._old_edges[v][u]
            self._centres.deleted(u, v)

    def _distance(self, u: int, v: int) -> float:
        through = (t.levels.get(u, math.inf) + t.levels.get(v, math.inf) for t in self._trees)
        return min([first_estimate(self._centres.covers, u, v), *through])
