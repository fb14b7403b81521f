"""This module approximates all-pairs distances under deletions, without any randomness.

It uses the moving centres of Krinninger's dissertation, §2.4.

Invariant: Every node in a component of at least `radius` nodes has a centre within that radius. A
centre opens only where none is near, and gets a budget of radius/2 nodes that are charged to no
other centre. If its component shrinks below the remaining budget, the centre moves across the
deleted edge, and the nodes that it leaves behind are subtracted from its budget.

Bound: At most 2n/radius centres ever open, and together they move at most n hops.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from netmend.sequential.base import Adjacency, DynamicStructure, checked_epsilon
from netmend.sequential.cover import Cover, first_estimate, scales

if TYPE_CHECKING:
    import networkx as nx


class DecrementalAPSP(DynamicStructure):
    """Estimates all distances within a factor of 1 + ε, while edges are deleted. The algorithm is
    deterministic."""

    takes_insertions = False

    def __init__(self, graph: nx.Graph, epsilon: float) -> None:
        super().__init__(graph)
        self._centres = MovingCentres(self._adjacency, checked_epsilon(epsilon), self.counters)

    def _deleted(self, u: int, v: int) -> None:
        self._centres.deleted(u, v)

    def _distance(self, u: int, v: int) -> float:
        return first_estimate(self._centres.covers, u, v)


class MovingCentres:
    def __init__(self, edges: Adjacency, epsilon: float, counters: Counter[str]) -> None:
        self._edges, self._counters = edges, counters
        self.covers = [
            Cover(edges, radius, radius + reach)
            for radius, reach in scales(len(edges), epsilon / 2, least_radius=1)
        ]
        self._budgets: dict[Cover, dict[int, float]] = {cover: {} for cover in self.covers}
        for cover in self.covers:
            self._open_where_needed(cover, range(len(edges)))

    def deleted(self, u: int, v: int) -> None:
        limit = self.covers[-1].radius // 2 + 1
        sides = [(self._component(u, limit), v), (self._component(v, limit), u)]
        for cover in self.covers:
            budgets, uncovered = self._budgets[cover], []
            moves = [
                (centre, far_end, budgets[centre] - len(side))
                for side, far_end in sides
                if len(side) < cover.radius / 2 and far_end not in side
                for centre in side
                if len(side) < budgets.get(centre, 0)
            ]
            for centre, _, _ in moves:
                del budgets[centre]
                uncovered += cover.close(centre)
            uncovered += cover.lengthen([(u, v)])
            for _, far_end, budget in moves:
                self._counters["centres_moved"] += 1
                budgets[far_end] = budget
                cover.open(far_end)
            self._open_where_needed(cover, uncovered)

    def _open_where_needed(self, cover: Cover, nodes: Iterable[int]) -> None:
        too_small: set[int] = set()
        for node in nodes:
            if cover.covers(node) or node in too_small:
                continue
            if len(component := self._component(node, cover.radius)) < cover.radius:
                too_small |= component
                continue
            self._counters["centres_opened"] += cover.radius > 0
            self._budgets[cover][node] = cover.radius / 2
            cover.open(node)

    def _component(self, start: int, enough: int) -> set[int]:
        """Return the connected component of `start`. The search stops early once it has found
        `enough` nodes."""
        found, waiting = {start}, [start]
        while waiting and len(found) < enough:
            fresh = self._edges[waiting.pop()].keys() - found
            found |= fresh
            waiting += fresh
        return found
