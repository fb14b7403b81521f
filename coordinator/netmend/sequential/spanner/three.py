"""This module maintains a 3-spanner in expected constant time for each update.

The algorithm is in §4.2 of Baswana, Khurana and Sarkar.

Invariant: A node with sampled neighbours joins the cluster of one of them, chosen uniformly. That
edge is its hook. The node also keeps one edge to each other adjacent cluster. A node in no cluster
keeps all its edges. An update is costly only if it moves a hook, which has probability 1/degree.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from random import Random

from netmend.sequential.base import Adjacency
from netmend.sequential.spanner.groups import Groups


class ThreeSpanner:
    def __init__(self, graph: Adjacency, random: Random, counters: Counter[str]) -> None:
        self._graph, self._random, self._counters = graph, random, counters
        self._sampled = {v for v in range(len(graph)) if random.random() < len(graph) ** -0.5}
        self._choices = [self._sampled.intersection(own) for own in graph]
        self._centres = [v if v in self._sampled else self._draw(v) for v in range(len(graph))]
        self._groups = [Groups(own, self._centres.__getitem__) for own in graph]
        self.touched: set[int] = set()

    def inserted(self, u: int, v: int) -> None:
        for node, other in ((u, v), (v, u)):
            self._groups[node].move(other, None, self._centres[other])
        for node, other in ((u, v), (v, u)):
            if other in self._sampled and node not in self._sampled:
                self._choices[node].add(other)
                if self._random.randrange(len(self._choices[node])) == 0:
                    self._hook(node, other)

    def deleted(self, u: int, v: int) -> None:
        for node, other in ((u, v), (v, u)):
            self._groups[node].move(other, self._centres[other], None)
            self._choices[node].discard(other)
        for node, other in ((u, v), (v, u)):
            if self._centres[node] == other:
                self._hook(node, self._draw(node))

    def chosen_by(self, node: int) -> Iterator[int]:
        centre = self._centres[node]
        yield from self._graph[node] if centre is None else self._groups[node].one_each(centre)
        if centre is not None and centre != node:
            yield centre

    def _draw(self, node: int) -> int | None:
        return self._random.choice(sorted(self._choices[node])) if self._choices[node] else None

    def _hook(self, node: int, centre: int | None) -> None:
        self._counters["hooks_moved"] += 1
        for other in self._graph[node]:
            self._groups[other].move(node, self._centres[node], centre)
        self._centres[node] = centre
        self.touched.update(self._graph[node])
