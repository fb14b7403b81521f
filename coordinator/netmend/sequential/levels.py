"""The Even–Shiloach tree that every structure here is built on (Krinninger, §§2.2.2 and 2.3.2).

Invariant  A node's level is at least its parent's level plus the edge between them. Without
           insertions the two are equal, and levels are distances. If insertions are not reported,
           levels never fall: that is the monotone tree.
Bound      A node's edges are scanned a few times for each level that it holds, so all deletions
           take O(m · depth) together, times a logarithm for the heaps.

The paper raises a level by one at a time. Here the nodes that must rise are found first and then
settled in order, so a part that is cut off costs one pass and not `depth` of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from heapq import heapify, heappop, heappush
from typing import Any, Protocol

Length = Any
"""An int, or in a weighted graph also a float or a Fraction. Not negative."""


class Edges(Protocol):
    def __getitem__(self, node: int, /) -> Mapping[int, Length]:
        """The length of the node's edge to each neighbour."""


class LevelTree:
    """It reads the caller's edges, and is told of each change after it is made."""

    __slots__ = ("_depth", "_edges", "_into", "_spares", "levels", "parents")

    def __init__(
        self,
        edges: Edges,
        roots: Mapping[int, Length],
        depth: float = math.inf,
        into: Edges | None = None,
    ) -> None:
        """`roots` gives each root its level. A node deeper than `depth` has none.

        In a directed graph, `edges` are those that leave a node, and `into` those that enter it.
        """
        self._edges, self._into, self._depth = edges, edges if into is None else into, depth
        self.levels: dict[int, Length] = dict(roots)
        self.parents: dict[int, int] = {}
        self._spares: dict[int, list[int]] = {}
        """The other possible parents that a node's last scan found."""
        self._spread(sorted((level, root) for root, level in roots.items()), {})

    def path_to(self, node: int) -> list[int]:
        """From its root."""
        return way_back(self.parents, node)[::-1]

    def shorten(self, u: int, v: int) -> None:
        """Take in a new edge."""
        self._spread(sorted((self.levels[x], x) for x in (u, v) if x in self.levels), {})

    def lengthen(self, changed: Iterable[tuple[int, int]]) -> dict[int, Length]:
        """Take in edges that went or grew. Return the earlier level of each node that rose."""
        levels, parents, into = self.levels, self.parents, self._into
        orphans = [
            (levels[child], child)
            for u, v in changed
            for child, parent in ((u, v), (v, u))
            if parents.get(child) == parent
        ]
        if not orphans:
            return {}
        risen = self._uproot(orphans)
        offers = []
        for node, earlier in risen.items():
            ways = [(levels[u] + w, u) for u, w in into[node].items() if u in levels]
            if ways and (best := min(ways))[0] <= self._depth:
                offers.append((max(best[0], earlier), node, best[1]))
        for level, node, parent in offers:
            levels[node], parents[node] = level, parent
        self._spread(sorted(offer[:2] for offer in offers), risen)
        return risen

    def discard(self, node: int) -> None:
        """Forget a node whose descendants are forgotten too."""
        for table in (self.levels, self.parents, self._spares):
            table.pop(node, None)

    def _uproot(self, orphans: list[tuple[Length, int]]) -> dict[int, Length]:
        """From the top down, give each orphan another parent, or take it out of the tree."""
        levels, parents = self.levels, self.parents
        risen: dict[int, Length] = {}
        heapify(orphans)
        while orphans:
            level, node = heappop(orphans)
            if node in risen or self._find_parent(node, level):
                continue
            risen[node] = levels.pop(node)
            del parents[node]
            for other in self._edges[node]:
                if parents.get(other) == node:
                    heappush(orphans, (levels[other], other))
        return risen

    def _find_parent(self, node: int, level: Length) -> bool:
        """One on the same level, over an edge of length 0, might be a descendant."""
        levels, into, spares = self.levels, self._into[node], self._spares.pop(node, None)
        while spares:
            other = spares[-1]
            if other in into and (above := levels.get(other, level)) < level >= above + into[other]:
                break
            spares.pop()
        else:
            spares = [
                other
                for other, length in reversed(list(into.items()))
                if (above := levels.get(other, level)) < level >= above + length
            ]
        if not spares:
            return False
        self.parents[node] = spares.pop()
        if spares:
            self._spares[node] = spares
        return True

    def _spread(self, heap: list[tuple[Length, int]], floors: Mapping[int, Length]) -> None:
        """Dijkstra's algorithm. With `floors`, only those nodes move, and not below them."""
        levels, parents, edges, depth = self.levels, self.parents, self._edges, self._depth
        while heap:
            level, node = heappop(heap)
            if level != levels[node]:
                continue
            for other, length in edges[node].items():
                offer = level + length
                if floors:
                    if other not in floors:
                        continue
                    offer = max(offer, floors[other])
                if offer <= depth and (other not in levels or offer < levels[other]):
                    levels[other], parents[other] = offer, node
                    heappush(heap, (offer, other))


def way_back(parents: Mapping[int, int], node: int) -> list[int]:
    path = [node]
    while path[-1] in parents:
        path.append(parents[path[-1]])
    return path
