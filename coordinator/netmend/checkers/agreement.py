"""This module checks that the live nodes which have decided have one `decision`, and that it is or
was a node's input or a requested value.

That a decision is final is checked after every round, by `run/invariant_checker.py`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.consensus import inputs_in
from netmend.checkers.fields import Outputs, field_of
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    proposed = [*inputs_in(graph), *graph.graph.get("requests", ())]
    decisions = ((node, field_of(outputs, node, "decision")) for node in sorted(graph))
    decided = [(node, decision) for node, decision in decisions if decision is not None]
    for node, decision in decided:
        first, other = decided[0]
        if decision not in proposed:
            problem = f"decided {decision!r:.80}, which was nobody's input or request"
            raise Violation(Node(node), problem)
        if decision != other:
            raise Violation(
                Node(node), f"decided {decision!r:.80}, but", Node(first), f"decided {other!r:.80}"
            )
