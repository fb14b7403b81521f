"""This certificate proves a BFS tree right by conditions that each involve only one link.

The distances are true if two conditions hold. First, the ends of every link either differ in
distance by at most one, or both have no distance. Second, every node with a distance, other than
the root, has a parent that is one hop nearer.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from netmend.checkers.certificates.base import (
    Inconclusive,
    Outputs,
    neighbours_in,
    number_in,
    require,
)
from netmend.checkers.fields import setting
from netmend.model.graph import Link, LiveGraph

_Claim = tuple[int | None, int | None, Collection[int]]
"""A claim holds the distance, the parent and the children that one node reports."""


class BfsCertificate:
    def __init__(self, graph: LiveGraph, settings: Mapping[str, Any]) -> None:
        self._graph, self._root = graph, setting(settings, "root", 0)
        self._claims: list[_Claim | None] = [None] * graph.capacity

    def mend(
        self, outputs: Outputs, nodes: Collection[int], links: Collection[Link] | None
    ) -> None:
        claims, crashed = self._claims, self._graph.crashed
        for node in nodes:
            claims[node] = None if node in crashed else self._read(node, outputs.get(node))
        for node in nodes:
            if claim := claims[node]:
                self._check_links(node, *claim)

    def _read(self, node: int, output: Any) -> _Claim:
        graph = self._graph
        distance, parent = number_in(output, "distance"), number_in(output, "parent")
        if node == self._root:
            require(distance == 0 and parent is None)
        elif parent is None:
            require(distance is None)
        elif distance is None or parent not in graph.wired[node] or parent in graph.crashed:
            raise Inconclusive
        return distance, parent, neighbours_in(graph, node, output, "children")

    def _check_links(
        self, node: int, distance: int | None, parent: int | None, children: Collection[int]
    ) -> None:
        claims = self._claims
        for other in self._graph.wired[node]:
            if (claim := claims[other]) is None:
                continue
            is_parent, is_child = parent == other, claim[1] == node
            if is_parent != (node in claim[2]) or is_child != (other in children):
                raise Inconclusive
            if distance is None or claim[0] is None:
                require(distance == claim[0])
                continue
            gap = distance - claim[0]
            if not -1 <= gap <= 1 or (is_parent and gap != 1) or (is_child and gap != -1):
                raise Inconclusive
