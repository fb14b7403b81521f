"""This certificate stores a short detour for each link that the spanner leaves out.

A detour stays valid until one of its own links changes or leaves the spanner.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

from netmend.checkers.certificates.base import Inconclusive, Outputs, agree, neighbours_in, require
from netmend.checkers.fields import setting
from netmend.model.graph import Link, LiveGraph, link_between
from netmend.model.weights import as_held, as_written

_Trail = dict[int, int]
"""A trail maps each node that a search has reached to the node from which it was reached."""


class SpannerCertificate:
    def __init__(self, graph: LiveGraph, settings: Mapping[str, Any]) -> None:
        self._graph, self._stretch = graph, setting(settings, "stretch", 3)
        self._is_weighted = setting(settings, "weighted", False)
        self._epsilon = setting(settings, "epsilon", 0.0) if self._is_weighted else 0.0
        self._chosen: dict[int, Collection[int]] = {}
        self._detours: dict[Link, list[Link]] = {}
        self._users: dict[Link, set[Link]] = {}
        """This maps each link of the spanner to the links whose detours use it."""

    def mend(
        self, outputs: Outputs, nodes: Collection[int], links: Collection[Link] | None
    ) -> None:
        graph, chosen = self._graph, self._chosen
        before = {node: chosen.pop(node) for node in nodes if node in chosen}
        for node in nodes:
            if node not in graph.crashed:
                chosen[node] = neighbours_in(graph, node, outputs.get(node), "links")
        for node in nodes:
            agree(chosen, node, before.get(node, ()))
        if links is None:
            doubtful = {(u, v) for u, v, _ in graph.live_links() if v not in chosen[u]}
        else:
            doubtful = set(links)
            for u, old in before.items():
                doubtful.update(link_between(u, v) for v in {*old} ^ {*chosen.get(u, ())})
            doubtful.update(*[self._users.get(link, ()) for link in doubtful])
        for link in doubtful:
            self._renew(link)

    def _renew(self, link: Link) -> None:
        """Drop a link's detour, and find a new one if the link is live and outside the spanner."""
        u, v = link
        for step in self._detours.pop(link, ()):
            self._users[step].discard(link)
            if not self._users[step]:
                del self._users[step]
        is_live = v in self._graph.wired[u] and u in self._chosen and v in self._chosen
        if is_live and v not in self._chosen[u]:
            path = self._light_path(u, v) if self._is_weighted else self._short_path(u, v)
            self._detours[link] = steps = list({link_between(*step) for step in pairwise(path)})
            for step in steps:
                self._users.setdefault(step, set()).add(link)

    def _short_path(self, u: int, v: int) -> list[int]:
        """Return a spanner path of at most `stretch` hops from u to v, or raise `Inconclusive`.

        The search runs from both ends and always expands the cheaper frontier, so hubs cost little.
        """
        chosen = self._chosen
        near, far = ([u], {u: u}), ([v], {v: v})
        for hops_left in reversed(range(self._stretch)):
            near, far = sorted((near, far), key=lambda side: self._width(side[0]))
            front, trail = near
            for node in front:
                for other in far[1].keys() & chosen[node]:
                    return [*_way_back(trail, node)[::-1], *_way_back(far[1], other)]
            if not hops_left:
                break
            reached = {other: node for node in front for other in chosen[node]}
            near = [other for other in reached if other not in trail], reached | trail
            if not near[0]:
                break
        raise Inconclusive

    def _width(self, front: list[int]) -> int:
        return sum(map(len, map(self._chosen.__getitem__, front)))

    def _light_path(self, u: int, v: int) -> list[int]:
        """Return a spanner path between u and v that is light enough, or raise `Inconclusive`.

        Dijkstra's algorithm finds the path in floating point, and exact sums then check its weight.
        """
        wired = self._graph.wired
        trail: _Trail = {}
        heap: list[tuple[float, int, int]] = [(0, u, u)]
        while heap and v not in trail:
            length, node, last = heapq.heappop(heap)
            if node not in trail:
                trail[node] = last
                for other in self._chosen[node]:
                    heapq.heappush(heap, (length + wired[node][other], other, node))
        require(v in trail)
        path = _way_back(trail, v)
        for exact in (as_held, as_written):
            limit = self._stretch * (1 + exact(self._epsilon)) * exact(wired[u][v])
            if sum(exact(wired[a][b]) for a, b in pairwise(path)) <= limit:
                return path
        raise Inconclusive


def _way_back(trail: _Trail, node: int) -> list[int]:
    path = [node]
    while trail[path[-1]] != path[-1]:
        path.append(trail[path[-1]])
    return path
