"""Following `next_hops` leads from each node to all that it can reach, along shortest paths."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of, require_link
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    tables = {node: field_of(outputs, node, "next_hops") for node in graph}
    for component in nx.connected_components(graph):
        for node in component:
            if not isinstance(tables[node], dict) or tables[node].keys() != component - {node}:
                raise Violation(Node(node), "does not list exactly the nodes that it can reach")
    for target in graph:
        distances = nx.single_source_dijkstra_path_length(graph, target)
        lengths = {target: 0}
        for node, distance in distances.items():
            path = [node]
            while path[-1] not in lengths:
                require_link(graph, path[-1], hop := tables[path[-1]][target], "next_hops")
                if hop in path:
                    raise Violation("the route to", Node(target), "has a loop:", [*path, hop])
                path.append(hop)
            for near, far in zip(path[:0:-1], path[-2::-1], strict=False):
                lengths[far] = lengths[near] + graph[far][near]["weight"]
            if not math.isclose(lengths[node], distance):
                problem = f"over {lengths[node]}, where {distance} would do:"
                best = nx.dijkstra_path(graph, node, target)
                raise Violation(Node(node), "reaches", Node(target), problem, best)
