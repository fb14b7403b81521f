"""This module measures how much longer paths are in a protocol's structure than in the network."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from random import Random
from typing import Any

import networkx as nx

from netmend.model.graph import Link, restricted
from netmend.model.weights import Ruler
from netmend_node import Protocol

_LINKS_MEASURED = 2000
_MOST_STRETCH = 10**300
"""A stretch above this limit is not reported, because its sum over the seeds might overflow."""


def stretch_for(
    protocol: type[Protocol], graph: nx.Graph, links: Iterable[Link]
) -> dict[str, float]:
    """Return `stretch_of` a protocol's structure, from its root if it is a BFS tree."""
    root = getattr(protocol, "root", 0) if "bfs" in (protocol.problem or "") else None
    return stretch_of(
        graph, links, root, "weight" if getattr(protocol, "weighted", False) else None
    )


def stretch_of(
    graph: nx.Graph, links: Iterable[Link], root: int | None = None, weight: str | None = None
) -> dict[str, float]:
    """Return the stretch, which is the worst ratio of distance in the structure to true distance.

    Distances are measured from the root if there is one, and otherwise between the ends of a sample
    of links. The result is empty if the stretch is not finite.
    """
    structure = restricted(graph, links)
    if root is None:
        others = sorted(link for link in graph.edges if not structure.has_edge(*link))
        pairs = Random(0).sample(others, min(len(others), _LINKS_MEASURED))
        measure = Ruler(w for *_, w in graph.edges(data=weight)).length if weight else None
        lengths = [[_length(one, u, v, measure) for one in (structure, graph)] for u, v in pairs]
    elif root in graph:
        depths, truth = (nx.shortest_path_length(one, root) for one in (structure, graph))
        lengths = [[depths.get(node), distance] for node, distance in truth.items()]
    else:
        return {}
    if any(through is None or through > true * _MOST_STRETCH for through, true in lengths):
        return {}
    return {"stretch": max((through / true for through, true in lengths if true), default=1)}


def _length(graph: nx.Graph, u: int, v: int, measure: Callable[..., int] | None) -> Any:
    try:
        return nx.shortest_path_length(graph, u, v, measure)
    except nx.NetworkXNoPath:
        return None
