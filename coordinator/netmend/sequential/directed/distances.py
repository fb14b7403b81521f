"""This module approximates distances from a source in a weighted directed graph under deletions.

The algorithm is in Krinninger's dissertation, §§4.4 and 4.2.4.

Invariant: Some nodes are sampled as sinks. Each sink has a floor, which is its distance at some
earlier time, and a route from the source of at most 1 + ε times the floor. A shortest-path tree
runs over the graph plus a shortcut to each sink that is as long as its floor, so the tree's levels
never exceed the true distances. Replacing the shortcut in a tree path by the sink's route gives a
real path within a factor of 1 + ε.

Bound: A floor rises only by a factor of 1 + ε/2 or more, and only then does the part of the tree
behind its shortcut rise with it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from random import Random
from typing import TYPE_CHECKING

from netmend.sequential.base import SingleSource, checked_epsilon
from netmend.sequential.directed.routes import Routes, Sizes
from netmend.sequential.directed.shortcuts import ShortcutTree
from netmend.sequential.levels import Length

if TYPE_CHECKING:
    import networkx as nx

_ROOM_FOR_ROUNDING = 1 - 1e-9


class DirectedSSSP(SingleSource):
    """Estimates weighted distances from `source` in a directed graph within a factor of 1 + ε,
    while edges are deleted and weights rise.

    `hops`, `hubs` and `sinks` mean the same as in `DecrementalReachability`.
    """

    takes_insertions = False

    def __init__(
        self,
        digraph: nx.DiGraph,
        source: Hashable,
        epsilon: float = 1,
        seed: int = 0,
        *,
        hops: int | None = None,
        hubs: int | None = None,
        sinks: int | None = None,
    ) -> None:
        super().__init__(digraph, source, weighted=True, directed=True)
        self._epsilon = checked_epsilon(epsilon)
        self.__settings = Sizes.chosen(len(self._nodes), hops, hubs, sinks), Random(f"{seed}")
        self._build_on_lengths()

    def _build_on_lengths(self) -> None:
        (sizes, random), n, edges = self.__settings, len(self._nodes), (self._adjacency, self._into)
        self._floors: dict[int, Length] = {}
        self._routes = Routes(*edges, self._source, sizes, self._budget, random, self.counters)
        for sink in (self._source, *random.sample(range(n), sizes.sinks)):
            self._routes.find(sink)
        self._tree = ShortcutTree(*edges, dict(self._floors), math.inf)

    def _budget(self, sink: int, distance: Length) -> Callable[[Length], Length]:
        if sink not in self._floors or distance > (1 + self._epsilon / 2) * self._floors[sink]:
            self.counters["floors_set"] += 1
            self._floors[sink] = distance
        ceiling = (1 + self._epsilon) * self._floors[sink] * _ROOM_FOR_ROUNDING
        return lambda length: length and length * (ceiling / distance)

    def _deleted(self, u: int, v: int) -> None:
        routes = self._routes
        shortcuts = {t: self._floors[t] if t in routes else None for t in routes.lengthen(u, v)}
        self.counters["levels_raised"] += len(self._tree.lengthen(u, v, shortcuts))

    def _distance(self, u: int, v: int) -> float:
        if v not in self._tree.tree.levels:
            return math.inf
        sink, levels = self._tree.path_to(v)[0], self._tree.tree.levels
        distance: float = levels[v] + (self._routes.length(sink) - self._floors[sink])
        return distance
