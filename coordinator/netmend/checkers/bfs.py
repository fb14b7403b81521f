"""This module checks that the outputs form an exact BFS tree of the root's component.

A node that cannot reach the root must have no parent and no distance.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of, neighbours_in, parents, setting
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    root = setting(parameters, "root", 0)
    truth = true_distances(graph, root)
    for node, parent in tree_parents(graph, outputs, root, truth).items():
        distance = field_of(outputs, node, "distance")
        if distance != truth[node] or isinstance(distance, bool):
            path = nx.shortest_path(graph, node, root)
            problem = f"reports distance {distance!r:.80}, but is {truth[node]} from the root:"
            raise Violation(Node(node), problem, path)
        if parent is not None and truth[parent] != distance - 1:
            problem = f"at distance {distance} has a parent at distance {truth[parent]}:"
            raise Violation(Node(node), problem, [node, parent])


def true_distances(graph: nx.Graph, root: int) -> dict[int, int]:
    return dict(nx.single_source_shortest_path_length(graph, root)) if root in graph else {}


def tree_parents(
    graph: nx.Graph, outputs: Outputs, root: int, reachable: Mapping[int, int]
) -> dict[int, int | None]:
    """Check that parents and `children` agree, and return the parent of each reachable node."""
    parent_of = parents(graph, outputs)
    for node, parent in parent_of.items():
        if node not in reachable:
            distance = field_of(outputs, node, "distance")
            if distance is not None:
                problem = f"cannot reach the root, but reports distance {distance!r:.80}"
                raise Violation(Node(node), problem)
        if parent is not None and (node == root or node not in reachable):
            what = "is the root" if node == root else "cannot reach the root"
            raise Violation(Node(node), f"{what}, but has a parent:", [node, parent])
        if parent is None and node != root and node in reachable:
            path = nx.shortest_path(graph, node, root)
            raise Violation(Node(node), "has no parent, but can reach the root:", path)
    _check_children(graph, outputs, parent_of)
    return {node: parent_of[node] for node in reachable}


def _check_children(graph: nx.Graph, outputs: Outputs, parent_of: Mapping[int, int | None]) -> None:
    children = {node: neighbours_in(graph, outputs, node, "children") for node in graph}
    for node, parent in parent_of.items():
        if parent is not None and node not in children[parent]:
            link = [(parent, node)]
            raise Violation(Node(parent), "does not list its child", Node(node), links=link)
        for child in children[node]:
            if parent_of[child] != node:
                parts = Node(node), "lists", Node(child), "as a child, but is not its parent"
                raise Violation(*parts, links=[(node, child)])
