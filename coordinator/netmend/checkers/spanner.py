"""A spanner: the ends of every live link are within `stretch` hops over the chosen links."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, agreed_links
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    stretch = parameters.get("stretch", 3)
    if type(stretch) is not int:
        raise Violation(f"its attribute `stretch` must be a whole number, not {stretch!r:.80}")
    links = agreed_links(graph, outputs)
    for u, neighbours in graph.adjacency():
        for v in neighbours:
            if u < v and v not in links[u] and not _within(links, u, v, stretch):
                raise _too_far(links, u, v, stretch)


def _within(links: Mapping[int, set[int]], u: int, v: int, hops: int) -> bool:
    """Search from both ends, always widening the smaller front, so that hubs cost little."""
    if hops < 2:
        return False
    near, far = links[u], links[v]
    seen = {u, v}
    for _ in range(hops - 2):
        if not near.isdisjoint(far):
            return True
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
