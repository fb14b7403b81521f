"""This module maintains a spanner by Algorithm I with half its levels, which is Theorem 4.5 of
Baswana, Khurana and Sarkar.

Invariant: For stretch 2k - 1, the clusters are those of Algorithm I up to the top level t = ⌊k/2⌋,
where their radius is t. Each edge that reaches the top belongs to a pair of clusters, and the
spanner keeps one edge of each pair. If k is odd, both clusters are of level t, so an edge has a
detour of 2t + 1 + 2t edges. If k is even, one is of level t - 1, which saves two edges. Either way,
that is 2k - 1.

Bound: Each level multiplies the expected number of updates by about 7, so half the levels halve the
exponent. There are O(n^(1+1/k)) pairs in expectation.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from netmend.model.graph import Link as Edge
from netmend.sequential.base import Adjacency
from netmend.sequential.spanner.filtered import CountingClustering, FilteredSpanner
from netmend_node.protocols.buckets import Buckets
from netmend_node.protocols.spanner_bks import Clustering, Link, SpannerBks
from netmend_node.runtime.orders import Event

_Pair = tuple[int, int]
"""A pair of neighbouring clusters is given by their centres."""


class _HalvedClustering(CountingClustering):
    __slots__ = ()

    def _hook(
        self, level: int, links: dict[int, Link], buckets: dict[int, Buckets]
    ) -> list[list[int]]:
        """At the top level a node joins nothing, and leaves its edges to the pairs of clusters."""
        return super()._hook(level, links, buckets) if level < self.node.levels // 2 else []


class _HalvedNode(SpannerBks):
    def new_part(self) -> Clustering:
        self.rank = min(self.rank, self.levels // 2)
        return _HalvedClustering(self)


class HalvedSpanner(FilteredSpanner):
    _protocol = _HalvedNode

    def __init__(
        self, graph: Adjacency, stretch: int, seed: int, threshold: str, counters: Counter[str]
    ) -> None:
        levels = (stretch + 1) // 2
        self._top, self._other_level = levels // 2, (levels - 1) // 2
        self._pair_of: list[dict[int, _Pair]] = [{} for _ in graph]
        """For each node, this has the pair of each top-level edge to a neighbour of higher id."""
        self._edges_of: dict[_Pair, dict[Edge, None]] = {}
        """The spanner keeps the first edge of each pair, until that edge leaves the pair."""
        super().__init__(graph, stretch, seed, threshold, counters)

    def chosen_by(self, node: int) -> Iterator[int]:
        yield from super().chosen_by(node)
        for other, pair in self._pair_of[node].items():
            if next(iter(self._edges_of[pair])) == (node, other):
                yield other

    def _settle(self, events: Sequence[Event]) -> None:
        super()._settle(events)
        for node in sorted(self.touched):
            old, new = self._pair_of[node], dict(self._pairs_at(node))
            self._pair_of[node] = new
            for other, pair in sorted(old.items() - new.items()):
                self._leave(pair, (node, other))
            for other, pair in sorted(new.items() - old.items()):
                self._counters["pair_edges"] += pair not in self._edges_of
                self._edges_of.setdefault(pair, {})[node, other] = None

    def _leave(self, pair: _Pair, edge: Edge) -> None:
        edges = self._edges_of[pair]
        was_kept = next(iter(edges)) == edge
        del edges[edge]
        if not edges:
            del self._edges_of[pair]
        elif was_kept:
            self._counters["pair_edges_replaced"] += 1
            self.touched.add(next(iter(edges))[0])

    def _pairs_at(self, node: int) -> Iterator[tuple[int, _Pair]]:
        protocol: Any = self._scheduler.population.nodes[node].protocol
        top = self._top
        for other, link in protocol.parts[0].peers.items():
            if other > node and link.told[top:] and link.heard[top:]:
                first, second = sorted((link.told, link.heard), key=lambda end: end[top])
                if first[top] != second[top]:
                    yield other, (first[top][0], second[self._other_level][0])
