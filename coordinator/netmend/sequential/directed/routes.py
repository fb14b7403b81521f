"""This module maintains a route from the source to each of some nodes, which are called sinks.

It uses the hubs and path unions of Krinninger's dissertation, §§4.3.1 and 4.4.2. A shortest path is
split at sampled nodes, the centres, into segments of h/2 to h edges. Each segment gets a budget,
which is the greatest length that it may grow to.

Invariant: Each segment can be crossed within its budget. Either the trees into and out of a sampled
hub show that, or the segment holds a path inside its path union. The path union is the set of nodes
on any path between the segment's ends of at most twice the budget. The whole graph is searched
again only when both ways fail.

Bound: A large path union probably contains a hub, and in that case it is never computed.

This is the paper's algorithm with one layer. If a path has no centre within h edges, one of its
nodes is made a centre, so the random sample affects only the running time.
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
"""This function takes a sink and its distance from the source. It returns a function that turns the
length of a segment of the sink's route into the greatest length allowed for it."""
_Hub = tuple[LevelTree, LevelTree]
"""A hub is a sampled node with two trees: the distances to the node, and the distances from it."""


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
        """This maps each reachable sink to the segments of the route to it."""
        self._users: dict[tuple[int, int], dict[_Segment, None]] = defaultdict(dict)
        """This maps each edge to the route segments whose path uses it."""
        self._over_hubs: dict[_Segment, None] = {}

    def __contains__(self, sink: int) -> bool:
        return sink in self._segments

    def length(self, sink: int) -> Length:
        """Return the current length of the route from the source to this sink."""
        return sum(map(self._length_of, self._segments[sink]))

    def find(self, sink: int) -> None:
        """Search the whole graph for a route from the source to the sink, and keep it if there is
        one."""
        self._counters["searches"] += 1
        for segment in self._segments.pop(sink, ()):
            self._release(segment)
        lengths, parents = search(self._out, self._source, math.inf, None, sink)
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
        """Repair the routes after an edge was deleted or grew longer. Return the sinks for which
        the whole graph had to be searched again."""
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
        """Return the positions at which a path is split into segments, including both its ends."""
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
        lengths, parents = search(self._out, segment.start, segment.budget, union, segment.end)
        if segment.end in lengths:
            self._keep(segment, way_back(parents, segment.end)[::-1])
        return segment.end in lengths

    def _link(self, segment: _Segment) -> bool:
        """Route a segment through a hub if that is within its budget, and return whether it is."""
        for hub in self._hubs:
            if _through(hub, segment) <= segment.budget:
                self._counters["hub_links"] += 1
                segment.hub, self._over_hubs[segment] = hub, None
                return True
        return False

    def _union(self, segment: _Segment) -> Container[int]:
        """Return the segment's path union: the nodes on the short paths between its ends.

        Distances only grow, so a cached union stays valid for every budget up to the length for
        which it was computed.
        """
        ends = segment.start, segment.end
        reach, union = self._unions.get(ends, (-1, ()))
        if reach < segment.budget:
            self._counters["path_unions"] += 1
            reach = 2 * segment.budget
            behind, _ = search(self._into, segment.end, reach, None, None)
            ahead, _ = search(self._out, segment.start, reach, behind, None)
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


def search(
    edges: Adjacency, start: int, limit: Length, within: Container[int] | None, goal: int | None
) -> tuple[dict[int, Length], dict[int, int]]:
    """Run Dijkstra's algorithm, and return the distances and the parents. If a `goal` is given, the
    search stops there, and only the goal's distance is sure to be final."""
    lengths: dict[int, Length] = {start: 0}
    parents: dict[int, int] = {}
    heap = [(0, start)]
    while heap:
        length, node = heappop(heap)
        if node == goal:
            break
        if length != lengths[node]:
            continue
        for other, step in edges[node].items():
            if within is not None and other not in within:
                continue
            if (offer := length + step) <= limit and offer < lengths.get(other, math.inf):
                lengths[other], parents[other] = offer, node
                heappush(heap, (offer, other))
    return lengths, parents
