"""This module checks a minimum spanning forest, whose parents must lead to a root in each tree.

Ties between links of equal weight may be broken either way.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, agreed_links, parents
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    links = agreed_links(graph, outputs)
    _check_minimum(graph, links)
    parent_of = parents(graph, outputs)
    for node, parent in parent_of.items():
        if parent is not None and parent not in links[node]:
            raise Violation(
                Node(node), "has a parent over a link outside the tree:", [node, parent]
            )
        for other in links[node]:
            if (parent == other) == (parent_of[other] == node):
                problem = "has each end" if parent == other else "has neither end"
                raise Violation("the tree link", [node, other], problem, "as the other's parent")


def _check_minimum(graph: nx.Graph, links: Mapping[int, set[int]]) -> None:
    """Check that Kruskal's algorithm picks the nodes' links if it prefers them in every tie."""
    joined = nx.utils.UnionFind()
    ranked = sorted((w, v not in links[u], u, v) for u, v, w in graph.edges(data="weight"))
    for _, left_out, u, v in ranked:
        connected = joined[u] == joined[v]
        if left_out and not connected:
            raise _left_out(graph, links, u, v)
        if not left_out and connected:
            forest = nx.Graph(dict(links))
            forest.remove_edge(u, v)
            raise Violation("the tree has a cycle:", [*nx.shortest_path(forest, u, v), u])
        if not left_out:
            joined.union(u, v)


def _left_out(graph: nx.Graph, links: Mapping[int, set[int]], u: int, v: int) -> Violation:
    """Return the violation that explains why the link between u and v belongs in the forest."""
    forest = nx.Graph(dict(links))
    if not nx.has_path(forest, u, v):
        return Violation("the link", [u, v], "joins two trees that should be one")
    path = pairwise(nx.shortest_path(forest, u, v))
    heaviest, a, b = max((graph[a][b]["weight"], a, b) for a, b in path)
    lighter = f"(weight {graph[u][v]['weight']}) should replace"
    return Violation("the link", [u, v], lighter, [a, b], f"(weight {heaviest})")
