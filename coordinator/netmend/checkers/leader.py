"""This module checks that the nodes of each component name the same one of them as `leader`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    for component in nx.connected_components(graph):
        first = min(component)
        for node in sorted(component):
            leader = field_of(outputs, node, "leader")
            if type(leader) is not int:
                raise Violation(
                    Node(node), f"has {leader!r:.80} as 'leader', which is not a node id"
                )
            follows = Node(node), "follows", Node(leader)
            if leader not in component:
                raise Violation(*follows, ", who cannot be reached")
            if leader != (other := outputs[first]["leader"]):
                raise Violation(*follows, ", but", Node(first), "follows", Node(other))
