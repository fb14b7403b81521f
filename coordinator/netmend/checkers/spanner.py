"""This module checks that a spanner joins the ends of every live link within `stretch` hops.

If the protocol is `weighted`, the path may instead weigh up to stretch·(1 + epsilon) times the
link's weight. Sums are exact, and a path passes if it is short enough either with the weights as
decimals (`as_written`) or with the weights as doubles (`as_held`).
"""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, agreed_links, setting
from netmend.checkers.witness import Node, Violation
from netmend.model.graph import restricted
from netmend.model.weights import Ruler, as_held, as_written


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    stretch, links = setting(parameters, "stretch", 3), agreed_links(graph, outputs)
    if setting(parameters, "weighted", False):
        _check_weighted(graph, links, stretch, setting(parameters, "epsilon", 0.0))
        return
    for u, neighbours in graph.adjacency():
        for v in neighbours:
            if u < v and v not in links[u] and not _within(links, u, v, stretch):
                raise _too_far(links, u, v, stretch)


def _check_weighted(
    graph: nx.Graph, links: Mapping[int, set[int]], stretch: int, epsilon: float
) -> None:
    spanner = restricted(graph, ((u, v) for u in links for v in links[u]))
    weights = {weight for _, _, weight in graph.edges(data="weight")}
    measures = [(Ruler(weights, x), stretch * (1 + x(epsilon))) for x in (as_written, as_held)]
    for u, neighbours in graph.adjacency():
        unspanned = {v: link for v, link in neighbours.items() if u < v and v not in links[u]}
        for ruler, factor in measures:
            unspanned = unspanned and _stretched(spanner, u, unspanned, ruler, factor)
        for v, link in unspanned.items():
            within = f"within {stretch * (1 + epsilon):g} times that"
            problem = f"of weight {link['weight']} has no path in the spanner {within}"
            raise Violation("the link", [u, v], problem)


def _stretched(
    spanner: nx.Graph, u: int, links: Mapping[int, Any], ruler: Ruler, factor: Fraction
) -> dict[int, Any]:
    """Return u's links whose ends the spanner does not join within `factor` times their weight."""
    above, below = factor.as_integer_ratio()
    limits = {v: ruler.length(u, v, link) * above // below for v, link in links.items()}
    lengths = nx.single_source_dijkstra_path_length(spanner, u, max(limits.values()), ruler.length)
    return {v: links[v] for v, limit in limits.items() if v not in lengths or lengths[v] > limit}


def _within(links: Mapping[int, set[int]], u: int, v: int, hops: int) -> bool:
    """Return whether the spanner joins u and v, which it does not link directly, within `hops`.

    The search runs from both ends and always expands the smaller frontier, so hubs cost little.
    """
    if hops < 2:
        return False
    near, far = links[u], links[v]
    seen = {u, v}
    for _ in range(hops - 2):
        if not near.isdisjoint(far):
            return True
        if not near or not far:
            return False
        if len(near) > len(far):
            near, far = far, near
        if any(not links[node].isdisjoint(far) for node in near):
            return True
        seen |= near
        near = {other for node in near for other in links[node]} - seen
    return not near.isdisjoint(far)


def _too_far(links: Mapping[int, set[int]], u: int, v: int, stretch: int) -> Violation:
    spanner = nx.Graph(dict(links))
    if not nx.has_path(spanner, u, v):
        parts = Node(u), "and", Node(v), "are neighbours, but the spanner does not connect them"
        return Violation(*parts, links=[(u, v)])
    path = nx.shortest_path(spanner, u, v)
    problem = f"are neighbours, but {len(path) - 1} hops apart in a {stretch}-spanner:"
    return Violation(Node(u), "and", Node(v), problem, path)
