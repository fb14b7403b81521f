"""This module checks that all live nodes have one `decision`, which is or was a node's input."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of
from netmend.checkers.witness import Node, Violation


def inputs_in(graph: nx.Graph) -> list[Any]:
    """Return every value that is or was the input of a node, even of one that has crashed."""
    inputs = [*(value for _, value in graph.nodes(data="input")), *graph.graph["crashed"].values()]
    return [*inputs, *graph.graph.get("replaced_inputs", ())]


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    inputs = inputs_in(graph)
    first = min(graph, default=0)
    for node in sorted(graph):
        decision = field_of(outputs, node, "decision")
        if decision is None:
            raise Violation(Node(node), "has not decided")
        if decision not in inputs:
            raise Violation(Node(node), f"decided {decision!r:.80}, which was nobody's input")
        if decision != (other := outputs[first]["decision"]):
            raise Violation(
                Node(node), f"decided {decision!r:.80}, but", Node(first), f"decided {other!r:.80}"
            )
