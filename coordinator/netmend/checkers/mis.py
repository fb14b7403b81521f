"""This module checks that the nodes whose `in_set` is true form a maximal independent set."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    members = set()
    for node in graph:
        is_member = field_of(outputs, node, "in_set")
        if type(is_member) is not bool:
            raise Violation(Node(node), f"has {is_member!r:.80} as 'in_set', not True or False")
        if is_member:
            members.add(node)
    for node in graph:
        inside = members.intersection(graph[node])
        if node in members and inside:
            raise Violation("both ends of", [node, min(inside)], "are in the set")
        if node not in members and not inside:
            raise Violation(Node(node), "is not in the set, and nor is any of its neighbours")
