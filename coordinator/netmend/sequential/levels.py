"""This module has the Even–Shiloach tree, a shortest-path tree that is maintained under changes.

The other algorithms of this package are built on it. See Krinninger's dissertation, §§2.2.2 and
2.3.2.

Invariant: A node's level is at least its parent's level plus the length of the edge between them.
Without insertions the two are equal, and levels are distances. If the caller does not report
insertions, levels never fall, which gives the paper's monotone tree.

Bound: A node's edges are scanned a few times for each level that the node takes, so all deletions
together take O(m · depth) time, times a logarithm for the heaps.

The paper raises a level by one at a time. This code first finds the nodes that must rise and then
settles them in order, so a part that is cut off costs one pass instead of `depth` passes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from heapq import heapify, heappop, heappush
from typing import Any, Protocol

Length = Any
"""The length of an edge or a path is an int, or in a weighted graph also a float or a Fraction. It
is never negative."""


class Edges(Protocol):
    def __getitem__(self, node: int, /) -> Mapping[int, Length]:
        """Return a mapping from each neighbour of the node to the length of the edge to it."""


class LevelTree:
    """A shortest-path tree in which a node's level is its distance from the nearest root.

    The tree reads the caller's edges without copying them. The caller changes an edge first, and
    then calls `shorten` or `lengthen`.
    """

    __slots__ = ("_depth", "_edges", "_into", "_spares", "levels", "parents")

    def __init__(
        self,
        edges: Edges,
        roots: Mapping[int, Length],
        depth: float = math.inf,
        into: Edges | None = None,
    ) -> None:
        """Build the tree. `roots` maps each root to its level, and nodes deeper than `depth` are
        left out.

        In a directed graph, `edges` holds the edges that leave each node, and `into` those that
        enter it.
        """
        self._edges, self._into, self._depth = edges, edges if into is None else into, depth
        self.levels: dict[int, Length] = dict(roots)
        self.parents: dict[int, int] = {}
        self._spares: dict[int, list[int]] = {}
        """This maps a node to the other possible parents that the last scan of its edges found."""
        self._spread(sorted((level, root) for root, level in roots.items()), {})

    def path_to(self, node: int) -> list[int]:
        """Return the path in the tree from the node's root to the node."""
        return way_back(self.parents, node)[::-1]

    def shorten(self, u: int, v: int) -> None:
        """Update the tree after an edge between `u` and `v` was inserted."""
        self._spread(sorted((self.levels[x], x) for x in (u, v) if x in self.levels), {})

    def lengthen(self, changed: Iterable[tuple[int, int]]) -> dict[int, Length]:
        """Update the tree after edges were deleted or grew longer. Return the earlier level of each
        node whose level had to be recomputed."""
        levels, parents, into = self.levels, self.parents, self._into
        orphans = [
            (levels[child], child)
            for u, v in changed
            for child, parent in ((u, v), (v, u))
            if parents.get(child) == parent
        ]
        if not orphans:
            return {}
        risen = self._find_new_parents(orphans)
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
        """Remove a node from the tree. The caller must remove all its descendants too."""
        for table in (self.levels, self.parents, self._spares):
            table.pop(node, None)

    def _find_new_parents(self, orphans: list[tuple[Length, int]]) -> dict[int, Length]:
        """Find a new parent for each node that lost its own, lowest level first.

        A node that cannot keep its level is taken out of the tree, and its children need new
        parents in turn. Return the earlier level of each node that was taken out.
        """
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
        """Give a node a new parent that lets it keep its level, and return whether there is one.

        The parent must have a strictly lower level, because a neighbour on the same level, over an
        edge of length 0, might be a descendant.
        """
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
        """Run Dijkstra's algorithm from the nodes in `heap`. If `floors` is not empty, only the
        nodes in it get new levels, and none gets a level below its value there."""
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
    """Return the path from a node up to its root, by following `parents`."""
    path = [node]
    while path[-1] in parents:
        path.append(parents[path[-1]])
    return path
