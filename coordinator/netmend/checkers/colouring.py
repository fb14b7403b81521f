"""This module checks that neighbours differ in `colour`, and that few enough colours are used.

The limit is the parameter `colours`, which by default is the largest degree plus one.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, field_of, setting
from netmend.checkers.witness import Node, Violation


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    users: dict[int | str, int] = {}
    for node in graph:
        colour = field_of(outputs, node, "colour")
        if type(colour) not in (int, str):
            raise Violation(Node(node), f"has {colour!r:.80} as 'colour', not a number or a text")
        users.setdefault(colour, node)
    for u, v in graph.edges:
        if (colour := outputs[u]["colour"]) == outputs[v]["colour"]:
            raise Violation("both ends of", [u, v], f"have the colour {colour!r:.80}")
    usual = max((degree for _, degree in graph.degree), default=0) + 1
    most = usual if parameters.get("colours") is None else setting(parameters, "colours", usual)
    if len(users) > most:
        last = Node(list(users.values())[-1])
        raise Violation(
            f"there are {len(users)} colours where {most} must do; the last is at", last
        )
