"""This module checks a spanner whose stretch follows from the `radius` that its nodes report.

In each component the stretch is 2R + 1, where R is the largest `radius` in that component.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers import spanner
from netmend.checkers.fields import Outputs, field_of
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    for nodes in nx.connected_components(graph):
        stretch = 2 * max(_radius(outputs, node) for node in sorted(nodes)) + 1
        component = graph if len(nodes) == len(graph) else graph.subgraph(nodes).copy()
        spanner.check(component, outputs, {**parameters, "stretch": min(stretch, 2**31)})


def _radius(outputs: Outputs, node: int) -> int:
    radius = field_of(outputs, node, "radius")
    if type(radius) is not int or radius < 0:
        raise Violation(Node(node), f"gives {radius!r:.80} as 'radius', which is no number from 0")
    return radius
