"""This module checks that each node on a cycle of `length` links reports one such cycle.

The cycle that a node reports must start with that node.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of, require_link, setting
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    length = setting(parameters, "length", 4)
    for node in graph:
        cycle = field_of(outputs, node, "cycle")
        if cycle is None:
            paths = nx.all_simple_paths(graph, node, set(graph[node]), cutoff=length - 1)
            if missed := next((path for path in paths if len(path) == length), None):
                raise Violation(Node(node), "misses the cycle", [*missed, node])
            continue
        if not isinstance(cycle, list) or len(cycle) != length or cycle[0] != node:
            raise Violation(Node(node), f"gives {cycle!r:.80}, not itself and {length - 1} others")
        for u, v in pairwise([*cycle, node]):
            require_link(graph, u, v, "cycle")
        if len(set(cycle)) < length:
            raise Violation(Node(node), "passes a node twice in", [*cycle, node])
