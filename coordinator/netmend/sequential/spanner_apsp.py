"""This module approximates all-pairs distances on a spanner (Baswana, Khurana and Sarkar, §7).

Most updates of a dense graph do not change its spanner, and the others only have to be applied to a
sparse graph. `DynamicAPSP` takes the place of Bernstein's data structure, which the paper cites.
"""

from __future__ import annotations

import math

import networkx as nx

from netmend.sequential.base import DynamicStructure, checked_epsilon
from netmend.sequential.phased_apsp import DynamicAPSP
from netmend.sequential.spanner import DynamicSpanner, EdgeChanges


class SpannerAPSP(DynamicStructure):
    """Estimates all distances within a factor of stretch·(1 + ε), while edges are inserted and
    deleted. `method` and `buffer_bits` are passed on to `DynamicSpanner`."""

    def __init__(
        self,
        graph: nx.Graph,
        stretch: int = 3,
        epsilon: float = 1,
        seed: int = 0,
        *,
        method: str = "algorithm-2",
        buffer_bits: int | None = None,
    ) -> None:
        super().__init__(graph)
        self._epsilon = checked_epsilon(epsilon)
        numbered = nx.Graph(dict(enumerate(map(list, self._adjacency))))
        self._spanner = DynamicSpanner(numbered, stretch, seed, method, buffer_bits=buffer_bits)
        self._rebuild()

    def _rebuild(self) -> None:
        self.counters["rebuilds"] += 1
        spanner = nx.empty_graph(len(self._nodes))
        spanner.add_edges_from(self._spanner.edges())
        self._distances = DynamicAPSP(spanner, self._epsilon)

    def _inserted(self, u: int, v: int) -> None:
        self._follow(self._spanner.add_edge(u, v))

    def _deleted(self, u: int, v: int) -> None:
        self._follow(self._spanner.remove_edge(u, v))

    def _follow(self, changes: EdgeChanges) -> None:
        """Apply the spanner's changes to the structure that answers distance queries. Edges are
        added before any are removed, so that no distance rises only to fall again."""
        self.counters["spanner_changes"] += len(changes.added) + len(changes.removed)
        # More than √n insertions would make `DynamicAPSP` rebuild itself anyway.
        if len(changes.added) > math.isqrt(len(self._nodes)):
            self._rebuild()
            return
        for edge in changes.added:
            self._distances.add_edge(*edge)
        for edge in changes.removed:
            self._distances.remove_edge(*edge)

    def _distance(self, u: int, v: int) -> float:
        return self._distances.distance(u, v)

    def _edges(self) -> list[tuple[int, int]]:
        return self._spanner.edges()
