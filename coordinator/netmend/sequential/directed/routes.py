"""Keeps a route from the source to each of some sinks, by hubs and path unions (§§4.3.1, 4.4.2).

A shortest path is split at centres into segments of h/2 to h edges, and each gets a budget.

Invariant  Each segment can be crossed within its budget. Either a hub's two trees show that, or
           the segment holds a path inside its path union: the nodes on any way across of at most
           twice the budget. Only when both fail is the whole graph searched again.
Bound      A union that is large probably holds a hub, and then is never computed.

This is the paper's algorithm with one layer. Where a path has no centre in time, one of its nodes
is made one, so sampling decides the cost alone.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import pairwise
from random import Random
from statistics import median
from typing import NamedTuple

from netmend.sequential.base import Adjacency, require_whole
from netmend.sequential.levels import Length, LevelTree, way_back

DistanceBudget = Callable[[int, Length], Callable[[Length], Length]]
"""From a sink and its distance: what turns the length of a segment into its budget."""
_Hub = tuple[LevelTree, LevelTree]
"""The distances to it, and from it."""


class Sizes(NamedTuple):
    hops: int
    hubs: int
    sinks: int

    @classmethod
    def chosen(cls, n: int, hops: int | None, hubs: int | None, sinks: int | None) -> Sizes:
        require_whole(1, hops=hops)
        require_whole(0, hubs=hubs, sinks=sinks)
        root = math.isqrt(n)
        hubs, sinks = 3 if hubs is None else hubs, 2 * root // 3 if sinks is None else sinks
        return cls(hops or max(2, root), min(n, hubs), min(n, sinks))


@dataclass(eq=False)
class _Segment:
    sink: int
    start: int
    end: int
    budget: Length
    hub: _Hub | None = None
    path: list[int] = field(default_factory=list)


class Routes:
    def __init__(
        self,
        out: Adjacency,
        into: Adjacency,
        source: int,
        sizes: Sizes,
        budget: DistanceBudget,
        random: Random,
        counters: Counter[str],
    ) -> None:
        self._out, self._into, self._source, self._hops = out, into, source, sizes.hops
        self._budget, self._counters = budget, counters
        depth = 2 * sizes.hops * median([w for own in out for w in own.values()] or [1])
        self._hubs = [
            (LevelTree(into, {hub: 0}, depth, out), LevelTree(out, {hub: 0}, depth, into))
            for hub in random.sample(range(len(out)), sizes.hubs)
        ]
        self._centres = {node for node in range(len(out)) if random.random() < 4 / sizes.hops}
        self._unions: dict[tuple[int, int], tuple[Length, Container[int]]] = {}
        self._segments: dict[int, list[_Segment]] = {}
        """Of each sink that can be reached."""
        self._users: dict[tuple[int, int], dict[_Segment, None]] = defaultdict(dict)
        """By edge, the segments whose path has it."""
        self._over_hubs: dict[_Segment, None] = {}

    def __contains__(self, sink: int) -> bool:
        return sink in self._segments

    def length(self, sink: int) -> Length:
        """Of the route as it is now."""
        return sum(map(self._length_of, self._segments[sink]))

    def find(self, sink: int) -> None:
        """Search the whole graph, and keep a route if there is one."""
        self._counters["searches"] += 1
        for segment in self._segments.pop(sink, ()):
            self._release(segment)
        lengths, parents = _search(self._out, self._source, math.inf, None, sink)
        if sink not in lengths:
            return
        path, budget_of = way_back(parents, sink)[::-1], self._budget(sink, lengths[sink])
        self._segments[sink] = segments = []
        for first, last in pairwise(self._stops(path)):
            part = path[first : last + 1]
            segment = _Segment(sink, part[0], part[-1], budget_of(self._weight(part)))
            segments.append(segment)
            if not self._link(segment):
                self._keep(segment, part)

    def lengthen(self, u: int, v: int) -> list[int]:
        """Take in an edge that went or grew. Return the sinks that were searched for again."""
        doubtful = list(self._users.get((u, v), ()))
        if sum(len(tree.lengthen([(u, v)])) for hub in self._hubs for tree in hub):
            doubtful += [one for one in self._over_hubs if self._length_of(one) > one.budget]
        broken: dict[int, None] = {}
        for segment in doubtful:
            if segment.sink not in broken and not self._mend(segment):
                broken[segment.sink] = None
        for sink in broken:
            self.find(sink)
        return list(broken)

    def _stops(self, path: list[int]) -> list[int]:
        stops = [0]
        while (last := stops[-1]) < len(path) - 1:
            if len(path) - 1 - last <= self._hops:
                return [*stops, len(path) - 1]
            window = range(last + -(-self._hops // 2), last + self._hops + 1)
            stops.append(next((at for at in window if path[at] in self._centres), window[-1]))
            self._centres.add(path[stops[-1]])
        return stops

    def _mend(self, segment: _Segment) -> bool:
        self._release(segment)
        if self._link(segment):
            return True
        self._counters["union_searches"] += 1
        union = self._union(segment)
        lengths, parents = _search(self._out, segment.start, segment.budget, union, segment.end)
        if segment.end in lengths:
            self._keep(segment, way_back(parents, segment.end)[::-1])
        return segment.end in lengths

    def _link(self, segment: _Segment) -> bool:
        for hub in self._hubs:
            if _through(hub, segment) <= segment.budget:
                self._counters["hub_links"] += 1
                segment.hub, self._over_hubs[segment] = hub, None
                return True
        return False

    def _union(self, segment: _Segment) -> Container[int]:
        """Distances only grow, so it holds for every budget that it has room for."""
        ends = segment.start, segment.end
        reach, union = self._unions.get(ends, (-1, ()))
        if reach < segment.budget:
            self._counters["path_unions"] += 1
            reach = 2 * segment.budget
            behind, _ = _search(self._into, segment.end, reach, None, None)
            ahead, _ = _search(self._out, segment.start, reach, behind, None)
            union = {v for v, way in ahead.items() if way + behind.get(v, math.inf) <= reach}
            self._unions[ends] = reach, union
        return union

    def _keep(self, segment: _Segment, path: list[int]) -> None:
        segment.path = path
        for edge in pairwise(path):
            self._users[edge][segment] = None

    def _release(self, segment: _Segment) -> None:
        for edge in pairwise(segment.path):
            del self._users[edge][segment]
        self._over_hubs.pop(segment, None)
        segment.hub, segment.path = None, []

    def _length_of(self, segment: _Segment) -> Length:
        return _through(segment.hub, segment) if segment.hub else self._weight(segment.path)

    def _weight(self, path: list[int]) -> Length:
        return sum(self._out[u][v] for u, v in pairwise(path))


def _through(hub: _Hub, segment: _Segment) -> Length:
    return hub[0].levels.get(segment.start, math.inf) + hub[1].levels.get(segment.end, math.inf)


def _search(
    edges: Adjacency, start: int, limit: Length, within: Container[int] | None, goal: int | None
) -> tuple[dict[int, Length], dict[int, int]]:
    """Dijkstra's algorithm. Of the distances, only the goal's is final if there is one."""
    lengths: dict[int, Length] = {start: 0}
    parents: dict[int, int] = {}
    heap = [(0, start)]
    while heap:
        length, node = heappop(heap)
        if node == goal:
            break
        for other, step in edges[node].items() if length == lengths[node] else ():
            if within is not None and other not in within:
                continue
            if (offer := length + step) <= limit and offer < lengths.get(other, math.inf):
                lengths[other], parents[other] = offer, node
                heappush(heap, (offer, other))
    return lengths, parents
