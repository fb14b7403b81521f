"""This module approximates distances from one source, by a hop set with two priorities.

See Krinninger's dissertation, §3.5. The hop set has an edge from each node to each member of its
ball. For distances of L and more, a monotone Even–Shiloach tree runs on the hop set, with lengths
rounded up to multiples of φ ≤ ε²L/36. Let Δ = 4φ/ε.

Invariant: A node at distance d has a level of at most (1 + ε/2)·d + 4Δ + 2φ. A node within 2Δ of a
node of the higher priority is two edges from the source. Any other node has everything within Δ in
its ball, so two edges take it at least Δ along its shortest path. Adding an edge to the hop set
lowers no level, and since distances only grow, the old level is still within the bound.

Bound: The tree for each value of L is O(1/ε²) levels deep, however long the paths are.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from fractions import Fraction
from random import Random
from typing import TYPE_CHECKING, cast

from netmend.sequential.base import Adjacency, SingleSource, checked_amount, checked_epsilon
from netmend.sequential.levels import Length, LevelTree
from netmend.sequential.weighted.balls import Balls

if TYPE_CHECKING:
    import networkx as nx

_SCALE_RATIO = 4


class HopSetSSSP(SingleSource):
    """Estimates weighted distances from `source` within a factor of 1 + ε, while edges are deleted
    and weights rise.

    An exact tree covers the distances up to `exact_depth`. By default, those are the distances at
    which the rounding would be finer than the lightest edge. `sampling` means the same as in
    `BallAPSP`.
    """

    takes_insertions = False

    def __init__(
        self,
        graph: nx.Graph,
        source: Hashable,
        epsilon: float = 1,
        seed: int = 0,
        *,
        exact_depth: float | None = None,
        sampling: float = 0.25,
    ) -> None:
        super().__init__(graph, source, weighted=True)
        epsilon, sampling = checked_epsilon(epsilon), checked_amount("sampling", sampling)
        if exact_depth is not None:
            exact_depth = checked_amount("exact_depth", exact_depth) or 1
        self.__settings = epsilon, exact_depth, sampling, Random(f"{seed}")
        self._build_on_lengths()

    def _build_on_lengths(self) -> None:
        edges, (epsilon, exact_depth, sampling, random) = self._adjacency, self.__settings
        lightest = min((w for own in edges for w in own.values() if w), default=1)
        least = exact_depth or 36 * lightest / epsilon**2
        self._exact = LevelTree(edges, {self._source: 0}, least)
        self._balls = Balls(edges, 2, 1, sampling, random, self.counters)
        self._hop_set: Adjacency = [dict(own) for own in edges]
        for centre, tree in self._balls.trees.items():
            for member in tree.levels:
                self._update(centre, member)
        self._scales: list[tuple[Length, LevelTree]] = []
        farthest = len(edges) * max((w for own in edges for w in own.values()), default=0)
        while not self._scales or least < farthest:
            unit = 2.0 ** math.floor(math.log2(max(epsilon**2 * least / 36, 1e-300)))
            least *= _SCALE_RATIO
            depth = (1 + epsilon) * least / unit if least < farthest else math.inf
            rounded = _Rounded(self._hop_set, Fraction(unit) if self._adds_exactly else unit)
            self._scales.append((rounded.unit, LevelTree(rounded, {self._source: 0}, depth)))

    def _deleted(self, u: int, v: int) -> None:
        self._exact.lengthen([(u, v)])
        pairs = [(u, v), *self._balls.lengthen(u, v)]
        longer = [pair for pair in pairs if self._update(*pair)]
        self.counters["hop_edges_lengthened"] += len(longer)
        for _, tree in self._scales:
            self.counters["levels_raised"] += len(tree.lengthen(longer))

    def _update(self, u: int, v: int) -> bool:
        """Recompute the hop set's edge between `u` and `v`, and return whether it was deleted or
        grew longer."""
        trees, hop_set = self._balls.trees, self._hop_set
        offers = self._adjacency[u].get(v), trees[u].levels.get(v), trees[v].levels.get(u)
        length = min((offer for offer in offers if offer is not None), default=math.inf)
        before: float = hop_set[u].get(v, math.inf)
        if length < math.inf and u != v:
            hop_set[u][v] = hop_set[v][u] = length
        elif before < math.inf:
            del hop_set[u][v], hop_set[v][u]
        return bool(length > before)

    def _distance(self, u: int, v: int) -> float:
        if v in self._exact.levels:
            distance: float = self._exact.levels[v]
            return distance
        self.counters["rounded_answers"] += 1
        found = (unit * tree.levels[v] for unit, tree in self._scales if v in tree.levels)
        return cast(float, min(found, default=math.inf))


class _Rounded:
    """A view of a graph in which each edge's length is rounded up to a whole number of `unit`s. The
    lengths are computed when they are read."""

    def __init__(self, edges: Adjacency, unit: Length) -> None:
        self._edges, self.unit = edges, unit

    def __getitem__(self, node: int) -> dict[int, Length]:
        unit = self.unit
        return {other: -(-length // unit) for other, length in self._edges[node].items()}
