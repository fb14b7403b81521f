"""This module computes approximate path unions from one node, in a directed graph under deletions.

It is Procedure 4.3 of Krinninger's dissertation, §4.5.1. The path union of x and y is the set of
nodes on the paths of at most h edges from x to y.

Invariant: Every node within h edges of x is still a candidate. A node that a call has searched in
vain is too far from x, and is pruned, since distances only grow.

Bound: A call costs as much as the edges among the nodes that it returns, and those of the nodes
that it prunes. So pruning costs O(m) over all calls.
"""

from __future__ import annotations

from collections import Counter
from itertools import count

from netmend.sequential.base import Adjacency
from netmend.sequential.directed.routes import search


class PathUnions:
    def __init__(
        self, out: Adjacency, into: Adjacency, start: int, hops: int, counters: Counter[str]
    ) -> None:
        self._out, self._into, self._start, self._hops = out, into, start, hops
        self._candidates, self._counters = set(range(len(out))), counters

    def to(self, end: int) -> set[int]:
        """Return a set that holds the path union to `end`, with detours of O(h·log m) edges."""
        self._counters["path_unions"] += 1
        if end not in self._candidates:
            return set()
        earlier_size, earlier_misses = 0, set[int]()
        for step in count(1):
            behind, _ = search(self._into, end, step * self._hops, self._candidates, None)
            ahead = set[int]()
            if self._start in behind:
                ahead.update(search(self._out, self._start, self._hops, behind, None)[0])
            misses = behind.keys() - ahead
            size = sum(other in behind for node in behind for other in self._into[node])
            # The search goes deeper for as long as that more than doubles the edges that it covers.
            if size <= 2 * earlier_size:
                break
            earlier_size, earlier_misses = size, misses
        pruned = misses & earlier_misses
        self._candidates -= pruned
        self._counters["nodes_pruned"] += len(pruned)
        return ahead
