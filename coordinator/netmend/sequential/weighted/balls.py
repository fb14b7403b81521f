"""This module maintains a ball around each node: the nearby nodes, with their distances.

These are the approximate balls of Krinninger's dissertation, §3.4.

Invariant: Each node has a priority below k, which depends on which of its edges were sampled. Let δ
be its distance to the nearest node of higher priority. Its ball is an exact shortest-path tree with
a radius below δ and at least δ/(1 + ε). A node outside the ball is therefore at least δ/(1 + ε)
away.

Bound: A ball is rebuilt only when δ passes a power of 1 + ε. At priority i, it holds m^((i+1)/k)
edges in expectation. The random sample affects only the running time, never the guarantee.
"""

from __future__ import annotations

import math
from collections import Counter
from random import Random

from netmend.sequential.base import Adjacency
from netmend.sequential.levels import Length, LevelTree


class Balls:
    def __init__(
        self,
        edges: Adjacency,
        k: int,
        epsilon: float,
        sampling: float,
        random: Random,
        counters: Counter[str],
    ) -> None:
        self._edges, self._growth, self._counters = edges, 1 + epsilon, counters
        pairs = [(u, v) for u, own in enumerate(edges) for v in own if u < v]
        self.priorities = [0] * len(edges)
        for priority in range(1, k):
            for u, v in pairs:
                if random.random() < sampling * len(pairs) ** (-priority / k):
                    self.priorities[u] = self.priorities[v] = priority
        self.above = [
            LevelTree(edges, {v: 0 for v, own in enumerate(self.priorities) if own > priority})
            for priority in range(k)
        ]
        """For each priority, this tree gives every node's distance to the nearest node of a higher
        priority."""
        self.holders: list[set[int]] = [set() for _ in edges]
        """For each node, this holds the centres of the balls that contain it."""
        self.trees: dict[int, LevelTree] = {}
        self._radii: dict[int, float] = {}
        for node in range(len(edges)):
            self._build(node)

    def lengthen(self, u: int, v: int) -> list[tuple[int, int]]:
        """Update the balls after an edge was deleted or grew longer. Return a (centre, member) pair
        for each distance within a ball that may have changed."""
        changed: list[tuple[int, int]] = []
        for centre in self.holders[u] & self.holders[v]:
            tree = self.trees[centre]
            if tree.parents.get(u) == v or tree.parents.get(v) == u:
                for node in tree.lengthen([(u, v)]):
                    changed.append((centre, node))
                    if node not in tree.levels:
                        self.holders[node].remove(centre)
        for priority, tree in enumerate(self.above):
            for node in tree.lengthen([(u, v)]):
                if self.priorities[node] == priority and self._radius(node) > self._radii[node]:
                    self._counters["balls_grown"] += 1
                    changed += ((node, member) for member in self._build(node))
        return changed

    def _build(self, centre: int) -> dict[int, Length]:
        self._radii[centre] = radius = self._radius(centre)
        self.trees[centre] = tree = LevelTree(self._edges, {centre: 0}, radius)
        for member in tree.levels:
            self.holders[member].add(centre)
        return tree.levels

    def _radius(self, node: int) -> float:
        distance: float = self.above[self.priorities[node]].levels.get(node, math.inf)
        if distance in (0, math.inf):
            return distance
        below = self._growth ** (math.ceil(math.log(distance, self._growth)) - 1)
        return max(below, math.nextafter(distance / self._growth, 0))
