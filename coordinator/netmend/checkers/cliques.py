"""This module checks that each node lists exactly the cliques of `size` nodes that contain it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of, setting
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    size, subgraph = setting(parameters, "size", 3), setting(parameters, "subgraph", False)
    above = {
        u: {v for v, data in links.items() if u < v and (data["weight"] or not subgraph)}
        for u, links in graph.adjacency()
    }
    truth: dict[int, set[tuple[int, ...]]] = {node: set() for node in graph}
    for clique in _cliques((), set(graph), size, above):
        for node in clique:
            truth[node].add(clique)
    for node, own in truth.items():
        listed = field_of(outputs, node, "cliques")
        try:
            said = {tuple(sorted(map(int.__index__, clique))) for clique in listed}
        except TypeError:
            raise Violation(Node(node), f"gives {listed!r:.80}, not lists of node ids") from None
        if wrong := min(said ^ own, default=None):
            problem = "misses the clique" if wrong in own else "lists what is no clique of its own:"
            raise Violation(Node(node), problem, list(wrong), links=list(combinations(wrong, 2)))
        if len(listed) != len(own):
            raise Violation(Node(node), "lists a clique twice, or an empty one")


def _cliques(
    start: tuple[int, ...], candidates: set[int], size: int, above: Mapping[int, set[int]]
) -> Iterator[tuple[int, ...]]:
    """Yield the cliques of `size` nodes that extend `start` with nodes from `candidates`.

    `above` maps each node to its neighbours with higher ids, so that each clique is found once.
    """
    if len(start) + 1 == size:
        yield from ((*start, node) for node in candidates)
    elif len(start) + len(candidates) >= size:
        for node in candidates:
            yield from _cliques((*start, node), candidates & above[node], size, above)
