"""This module maintains the strongly connected components of a directed graph under deletions.

It follows Roditty and Zwick, as described in Krinninger's dissertation, §4.2.5.

Invariant: Each component has one tree out of a random root and one tree into that root, both over
the component's own edges. A node that drops out of either tree has left the component.

Bound: Only the nodes that leave are searched and get new trees. The random root most likely stays
in the larger part, so all deletions together take O(mn) time in expectation.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable
from random import Random
from typing import Any

import networkx as nx

from netmend.sequential.base import DynamicStructure
from netmend.sequential.levels import LevelTree


class DecrementalSCC(DynamicStructure):
    """Maintains the exact strongly connected components of a directed graph, while edges are
    deleted."""

    takes_insertions = False

    def __init__(self, digraph: nx.DiGraph, seed: int = 0) -> None:
        super().__init__(digraph, directed=True)
        self._random = Random(f"{seed}")
        self._out = [dict(own) for own in self._adjacency]
        """This holds each node's outgoing edges within its component. `_in` holds the incoming
        ones."""
        self._in = [dict(own) for own in self._into]
        self._roots = list(range(len(self._nodes)))
        self._trees: dict[int, tuple[LevelTree, LevelTree]] = {}
        self._split(range(len(self._nodes)))

    def same_component(self, u: Hashable, v: Hashable) -> bool:
        return self._roots[self._id(u)] == self._roots[self._id(v)]

    def components(self) -> list[set[Any]]:
        members: dict[int, set[Any]] = {}
        for node, root in zip(self._nodes, self._roots, strict=True):
            members.setdefault(root, set()).add(node)
        return list(members.values())

    def _deleted(self, u: int, v: int) -> None:
        if v not in self._out[u]:
            return
        del self._out[u][v], self._in[v][u]
        trees = self._trees[self._roots[u]]
        left = {x for tree in trees for x in tree.lengthen([(u, v)]) if x not in tree.levels}
        if left:
            self.counters["splits"] += 1
            self.counters["nodes_searched"] += len(left)
            for node in left:
                trees[0].discard(node)
                trees[1].discard(node)
            self._split(left)

    def _split(self, nodes: Collection[int]) -> None:
        """Group nodes that currently have no component into strongly connected components, and
        build the trees of each."""
        among = nx.empty_graph(sorted(nodes), nx.DiGraph)
        among.add_edges_from((u, v) for u in nodes for v in self._out[u] if v in nodes)
        for part in nx.strongly_connected_components(among):
            root = self._random.choice(sorted(part))
            for node in part:
                self._roots[node] = root
                for own, others in ((self._out, self._in), (self._in, self._out)):
                    for other in own[node].keys() - part:
                        del own[node][other], others[other][node]
            if len(part) > 1:
                self._trees[root] = (
                    LevelTree(self._out, {root: 0}, into=self._in),
                    LevelTree(self._in, {root: 0}, into=self._out),
                )
