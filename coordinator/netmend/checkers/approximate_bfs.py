"""This module checks an approximate BFS tree of live links.

Each node's depth, and the distance that it reports, must be within 1 + ε times its true distance.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.bfs import tree_parents, true_distances
from netmend.checkers.fields import Outputs, field_of, setting
from netmend.checkers.witness import Node, Violation
from netmend.model.weights import as_written


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    root, epsilon = setting(parameters, "root", 0), setting(parameters, "epsilon", 0.0)
    above, below = (1 + as_written(epsilon)).as_integer_ratio()
    truth = true_distances(graph, root)
    parent_of = tree_parents(graph, outputs, root, truth)
    depths = {root: 0} if truth else {}
    for node in (order := list(depths)):
        depths.update(dict.fromkeys(outputs[node]["children"], depths[node] + 1))
        order += outputs[node]["children"]
    for node, distance in truth.items():
        if node not in depths:
            raise Violation(Node(node), "has ancestors in a cycle:", _ancestors(node, parent_of))
        if depths[node] > (deepest := distance * above // below):
            problem = f"is {distance} from the root, but {depths[node]} deep in the tree:"
            raise Violation(Node(node), problem, _ancestors(node, parent_of))
        said = field_of(outputs, node, "distance")
        # A node may report (1 + ε) times its distance, as floating point rounds that product.
        farthest = max(deepest, (1 + epsilon) * distance) if type(said) is float else deepest
        if type(said) not in (int, float) or not distance <= said <= farthest:
            problem = f"reports distance {said!r:.80}, but is {distance} from the root:"
            raise Violation(Node(node), problem, nx.shortest_path(graph, node, root))


def _ancestors(node: int, parent_of: Mapping[int, int | None]) -> list[int]:
    """Return the path of parents from a node up to the root, or once around a cycle of parents."""
    path, seen = [node], set()
    while path[-1] not in seen and (parent := parent_of[path[-1]]) is not None:
        seen.add(path[-1])
        path.append(parent)
    return path
