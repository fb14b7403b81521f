"""This module checks that `next_hops` leads along shortest paths to every reachable node.

Lengths are summed exactly. A route counts as too long only if it is too long both with the weights
as decimals (`as_written`) and with the weights as doubles (`as_held`).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of, require_link
from netmend.checkers.witness import Node, Violation
from netmend.model.weights import Ruler, as_held, as_written


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    tables = {node: field_of(outputs, node, "next_hops") for node in graph}
    weights = {weight for _, _, weight in graph.edges(data="weight")}
    written, held = Ruler(weights, as_written), Ruler(weights, as_held)
    components = list(nx.connected_components(graph))
    for component in components:
        for node in component:
            if not isinstance(tables[node], dict) or tables[node].keys() != component - {node}:
                raise Violation(Node(node), "does not list exactly the nodes that it can reach")
    for component in components:
        for target in sorted(component):
            hops = _hops_towards(graph, target, {u: tables[u].get(target) for u in component})
            detours = _detours(graph, target, hops, written)
            if detours and (wrong := detours.keys() & _detours(graph, target, hops, held)):
                node = next(node for node in detours if node in wrong)
                length, excess = map(written.text, detours[node])
                problem = f"over {length}, where {excess} less would do:"
                best = nx.dijkstra_path(graph, node, target, written.length)
                raise Violation(Node(node), "reaches", Node(target), problem, best)


def _hops_towards(graph: nx.Graph, target: int, said: Mapping[int, Any]) -> dict[int, int]:
    """Return each node's next hop to `target`, after checking for dead links and for loops.

    In the order of the returned dict, a node comes after its next hop.
    """
    hops: dict[int, int] = {}
    for node in said:
        path: dict[int, int] = {}
        while node != target and node not in hops:
            if node in path:
                raise Violation("the route to", Node(target), "has a loop:", [*path, node])
            require_link(graph, node, said[node], "next_hops")
            path[node] = said[node]
            node = said[node]
        hops.update(reversed(path.items()))
    return hops


def _detours(
    graph: nx.Graph, target: int, hops: Mapping[int, int], ruler: Ruler
) -> dict[int, tuple[int, int]]:
    """Map each node whose route is too long to the route's length and its excess over the best."""
    least = nx.single_source_dijkstra_path_length(graph, target, weight=ruler.length)
    lengths = {target: 0}
    for node, hop in hops.items():
        lengths[node] = lengths[hop] + ruler.length(node, hop, graph.get_edge_data(node, hop))
    return {u: (length, length - least[u]) for u, length in lengths.items() if length > least[u]}
