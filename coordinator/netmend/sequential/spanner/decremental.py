"""This module maintains a spanner under deletions, by Algorithm II of Baswana, Khurana and Sarkar.

See §§5.1-5.3 of their paper.

Invariant: Level i clusters the nodes within i hops of its centres. Each node joins the nearest
centre, and a random order of the centres breaks ties. A node that is in level i but not in level i
+ 1 keeps one edge to each adjacent cluster of level i. The clusters' trees are kept too.

Each level is one Even–Shiloach tree, in which an edge has length n and a centre starts at its
position in the random order. A node's depth in that tree is therefore n·distance plus its centre's
position.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from random import Random

from netmend.sequential.levels import LevelTree
from netmend.sequential.spanner.groups import Groups


class DecrementalSpanner:
    def __init__(
        self, n: int, edges: Iterable[tuple[int, int]], levels: int, random: Random
    ) -> None:
        self._n = n
        self._graph: dict[int, dict[int, int]] = defaultdict(dict)
        for u, v in edges:
            self._graph[u][v] = self._graph[v][u] = n
        centres = list(self._graph)
        self._trees: list[LevelTree] = []
        for level in range(levels):
            random.shuffle(centres)
            places = {centre: place for place, centre in enumerate(centres)}
            self._trees.append(LevelTree(self._graph, places, n * (level + 1) - 1))
            centres = [centre for centre in centres if random.random() < n ** (-1 / levels)]
        self._groups: list[dict[int, Groups]] = [{} for _ in self._trees]
        """For each level, this maps the nodes that are in it but not in the next level to their
        neighbours, grouped by cluster."""
        for level, tree in enumerate(self._trees):
            self._regroup(level, tree.levels)

    def all_edges(self) -> Iterator[tuple[int, int]]:
        return ((u, v) for u, own in self._graph.items() for v in own if u < v)

    def delete(self, u: int, v: int, touched: set[int]) -> None:
        """Delete an edge, and add to `touched` the other nodes whose spanner edges may have
        changed."""
        del self._graph[u][v], self._graph[v][u]
        for level, (tree, groups) in enumerate(zip(self._trees, self._groups, strict=True)):
            for node, other in ((u, v), (v, u)):
                if node in groups:
                    groups[node].move(other, self._cluster(level, other), None)
            risen = tree.lengthen([(u, v)])
            for node, earlier in risen.items():
                if (cluster := self._cluster(level, node)) is None:
                    groups.pop(node, None)
                touched.update((node, *self._graph[node]))
                for other in self._graph[node]:
                    if other in groups:
                        groups[other].move(node, earlier % self._n, cluster)
            if level:
                self._regroup(level - 1, risen)

    def chosen_by(self, node: int) -> Iterator[int]:
        for level, tree in enumerate(self._trees):
            if node in tree.parents:
                yield tree.parents[node]
            if groups := self._groups[level].get(node):
                yield from groups.one_each(self._cluster(level, node))

    def _regroup(self, level: int, nodes: Iterable[int]) -> None:
        """Group by cluster the neighbours of each of these nodes whose highest level is now
        `level`.

        A node that leaves a level never returns to it, so this happens at most once for each node
        and level.
        """
        above = self._trees[level + 1].levels if level + 1 < len(self._trees) else {}
        for node in nodes:
            if node in self._trees[level].levels and node not in above:
                self._groups[level][node] = Groups(self._graph[node], partial(self._cluster, level))

    def _cluster(self, level: int, node: int) -> int | None:
        found = self._trees[level].levels.get(node)
        return None if found is None else int(found % self._n)
