"""The Even–Shiloach tree that every structure here is built on (Krinninger, §§2.2.2 and 2.3.2).

Invariant  A node's level is at least its parent's level plus the edge between them. Without
           insertions the two are equal, and levels are distances. If insertions are not reported,
           levels never fall: that is the monotone tree.
Bound      A repair scans the edges of the nodes whose level rises, or whose parent's does.

The paper raises a level by one at a time. Here the nodes that must rise are found first and then
settled in order, so a part that is cut off costs one pass and not `depth` of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from heapq import heapify, heappop, heappush

Edges = Sequence[Mapping[int, int]] | Mapping[int, Mapping[int, int]]


class LevelTree:
    """It reads the caller's edges, and is told of each change after it is made."""

    __slots__ = ("_depth", "_edges", "levels", "parents")

    def __init__(self, edges: Edges, roots: Mapping[int, int], depth: float = math.inf) -> None:
        """`roots` gives each root its level. A node deeper than `depth` has none."""
        self._edges, self._depth = edges, depth
        self.levels = dict(roots)
        self.parents: dict[int, int] = {}
        self._spread(sorted((level, root) for root, level in roots.items()), {})

    def shorten(self, u: int, v: int) -> None:
        """Take in a new edge."""
        self._spread(sorted((self.levels[x], x) for x in (u, v) if x in self.levels), {})

    def lengthen(self, changed: Iterable[tuple[int, int]]) -> dict[int, int]:
        """Take in edges that went or grew. Return the earlier level of each node that rose."""
        levels, parents, edges = self.levels, self.parents, self._edges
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
            ways = [(levels[u] + w, u) for u, w in edges[node].items() if u in levels]
            if ways and (best := min(ways))[0] <= self._depth:
                offers.append((max(best[0], earlier), node, best[1]))
        for level, node, parent in offers:
            levels[node], parents[node] = level, parent
        self._spread(sorted(offer[:2] for offer in offers), risen)
        return risen

    def _uproot(self, orphans: list[tuple[int, int]]) -> dict[int, int]:
        """From the top down, give each orphan another parent, or take it out of the tree."""
        levels, parents, edges = self.levels, self.parents, self._edges
        risen: dict[int, int] = {}
        heapify(orphans)
        while orphans:
            level, node = heappop(orphans)
            if node in risen:
                continue
            for other, length in edges[node].items():
                if levels.get(other, level) + length <= level:
                    parents[node] = other
                    break
            else:
                risen[node] = levels.pop(node)
                del parents[node]
                for other in edges[node]:
                    if parents.get(other) == node:
                        heappush(orphans, (levels[other], other))
        return risen

    def _spread(self, heap: list[tuple[int, int]], floors: Mapping[int, int]) -> None:
        """Dijkstra's algorithm. With `floors`, only those nodes move, and not below them."""
        levels, parents, edges, beyond = self.levels, self.parents, self._edges, self._depth + 1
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
                if offer < levels.get(other, beyond):
                    levels[other], parents[other] = offer, node
                    heappush(heap, (offer, other))
