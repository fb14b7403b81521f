"""This module checks a maximal matching, in which each node names its `partner` or None."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of, require_link
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    partners = {node: field_of(outputs, node, "partner") for node in graph}
    for node, partner in partners.items():
        if partner is not None:
            require_link(graph, node, partner, "partner")
            if partners[partner] != node:
                raise Violation(
                    Node(node), "is matched over", [node, partner], ", but", Node(partner), "is not"
                )
    for u, v in graph.edges:
        if partners[u] is None and partners[v] is None:
            raise Violation("neither end of", [u, v], "has a partner")
