"""This module approximates distances through centres, which stand in for the nodes near them.

The scheme is Roditty and Zwick's (Krinninger's dissertation, §2.2.3). If a centre c is within
`radius` of x, then d(c, x) + d(c, y) is within 2·radius of d(x, y). Keeping one cover for each
power of two gives a small relative error at every distance.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from netmend.sequential.base import Adjacency
from netmend.sequential.levels import LevelTree


class Cover:
    """A set of centres with a shortest-path tree each. A centre covers the nodes within
    `radius`."""

    def __init__(self, edges: Adjacency, radius: int, depth: int) -> None:
        self.radius = radius
        self.trees: dict[int, LevelTree] = {}
        """This maps each centre to the shortest-path tree that is rooted at it."""
        self._edges, self._depth = edges, depth
        self._near: list[set[int]] = [set() for _ in edges]

    def covers(self, node: int) -> bool:
        return bool(self._near[node])

    def open(self, centre: int) -> None:
        tree = self.trees[centre] = LevelTree(self._edges, {centre: 0}, self._depth)
        for node in self._within_radius(tree):
            self._near[node].add(centre)

    def close(self, centre: int) -> list[int]:
        """Remove a centre, and return the nodes that were within its radius."""
        covered = self._within_radius(self.trees.pop(centre))
        for node in covered:
            self._near[node].remove(centre)
        return covered

    def lengthen(self, changed: Sequence[tuple[int, int]]) -> list[int]:
        """Update the centres' trees after edges were deleted or grew longer. Return the nodes that
        left the radius of a centre."""
        left = []
        for centre, tree in self.trees.items():
            for node, earlier in tree.lengthen(changed).items():
                if earlier <= self.radius < tree.levels.get(node, math.inf):
                    self._near[node].remove(centre)
                    left.append(node)
        return left

    def estimate(self, u: int, v: int) -> float:
        for centre in self._near[u]:
            levels = self.trees[centre].levels
            estimate: float = levels[u] + levels.get(v, math.inf)
            return estimate
        return math.inf

    def _within_radius(self, tree: LevelTree) -> list[int]:
        return [node for node, level in tree.levels.items() if level <= self.radius]


def first_estimate(covers: Iterable[Cover], u: int, v: int) -> float:
    """Return the distance estimate of the first cover that has one, from the smallest radius up.

    If the finer covers have no answer, the distance is so large that the next cover's error is
    acceptable.
    """
    for cover in covers:
        if (estimate := cover.estimate(u, v)) < math.inf:
            return estimate
    return math.inf


def scales(n: int, share: float, least_radius: int) -> list[tuple[int, int]]:
    """Return the radius of each cover, with its reach: the distance up to which it must answer.

    The first cover has radius 0, so every node is a centre. Each later radius is `share` times the
    reach of the cover before it.
    """
    reach = 1
    while reach < n and int(share * reach) < least_radius:
        reach *= 2
    found = [(0, reach)]
    while reach < n:
        found.append((int(share * reach), 2 * reach))
        reach *= 2
    return found
