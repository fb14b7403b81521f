"""This module maintains the strongly connected components of a directed graph under deletions.

It follows Roditty and Zwick, as described in Krinninger's dissertation, §4.2.5.

Invariant: Each component has one tree out of a random root and one tree into that root, both over
the component's own edges. A node that drops out of either tree has left the component.

Bound: Only the nodes that leave are searched and get new trees. The random root most likely stays
in the larger part, so all deletions together take O(mn) time in expectation.

With the method "centre-graph", a `DecrementalReachability` of that method stands in for each tree,
which is the dissertation's Corollary 4.5.11.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import product
from random import Random
from typing import Any

import networkx as nx

from netmend.sequential.base import Adjacency, DynamicStructure, require_whole
from netmend.sequential.directed.centre_graph import require_levels
from netmend.sequential.directed.reachability import DecrementalReachability, require_method
from netmend.sequential.levels import LevelTree

METHODS = ("even-shiloach", "centre-graph")


class _Trees:
    """These are a component's two Even–Shiloach trees, which read its edges without a copy."""

    def __init__(self, out: Adjacency, into: Adjacency, root: int) -> None:
        self._trees = LevelTree(out, {root: 0}, into=into), LevelTree(into, {root: 0}, into=out)

    def remove_edge(self, u: int, v: int) -> set[int]:
        """Return the nodes that leave the component, and forget them."""
        left = {x for tree in self._trees for x in tree.lengthen([(u, v)]) if x not in tree.levels}
        for tree, node in product(self._trees, left):
            tree.discard(node)
        return left


class _CentreGraphs:
    """These say which nodes a component's root reaches, and which reach it, on copies of its edges.

    Nodes that leave stay in the copies, where they do no harm: no closed walk through the root can
    ever pass them again.
    """

    def __init__(
        self, graph: nx.DiGraph, root: int, options: Mapping[str, Any], counters: Counter[str]
    ) -> None:
        self._members, self._counters = set(graph), counters
        self._from_root, self._to_root = (
            DecrementalReachability(one, root, method="centre-graph", **options)
            for one in (graph, graph.reverse(copy=False))
        )
        self._take_counts()

    def remove_edge(self, u: int, v: int) -> set[int]:
        self._from_root.remove_edge(u, v)
        self._to_root.remove_edge(v, u)
        self._take_counts()
        lost = (*self._from_root._newly_unreachable(), *self._to_root._newly_unreachable())
        self._members -= (left := self._members.intersection(lost))
        return left

    def _take_counts(self) -> None:
        for one in (self._from_root, self._to_root):
            self._counters.update(one.counters)
            one.counters.clear()


class DecrementalSCC(DynamicStructure):
    """Maintains the exact strongly connected components of a directed graph, while edges are
    deleted.

    The method "centre-graph" takes the options of that method of `DecrementalReachability`, and
    applies them to each component.
    """

    takes_insertions = False

    def __init__(
        self,
        digraph: nx.DiGraph,
        seed: int = 0,
        *,
        method: str = "even-shiloach",
        hops: int | None = None,
        sinks: int | None = None,
        depth: int | None = None,
        centres: Sequence[int] | None = None,
        growth: int | None = None,
    ) -> None:
        super().__init__(digraph, directed=True)
        options = {
            "hops": hops,
            "sinks": sinks,
            "depth": depth,
            "centres": centres,
            "growth": growth,
        }
        require_method(method, METHODS, **options)
        require_whole(1, hops=hops, depth=depth)
        require_whole(0, sinks=sinks)
        require_levels(centres, growth)
        self._options = options if method == "centre-graph" else None
        self._random = Random(f"{seed}")
        self._out = [dict(own) for own in self._adjacency]
        """This holds each node's outgoing edges within its component. `_in` holds the incoming
        ones."""
        self._in = [dict(own) for own in self._into]
        self._roots = list(range(len(self._nodes)))
        self._trees: dict[int, _Trees | _CentreGraphs] = {}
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
        if left := self._trees[self._roots[u]].remove_edge(u, v):
            self.counters["splits"] += 1
            self.counters["nodes_searched"] += len(left)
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
            if len(part) > 1 and self._options is None:
                self._trees[root] = _Trees(self._out, self._in, root)
            elif len(part) > 1 and self._options:
                own_graph = nx.DiGraph({node: list(self._out[node]) for node in sorted(part)})
                options = {"seed": self._random.getrandbits(32), **self._options}
                self._trees[root] = _CentreGraphs(own_graph, root, options, self.counters)
