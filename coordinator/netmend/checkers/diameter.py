"""This module checks that each node reports the diameter of its component, in hops."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, require_value


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    for component in nx.connected_components(graph):
        diameter = nx.diameter(graph.subgraph(component).copy(), usebounds=True)
        for node in sorted(component):
            require_value(outputs, node, "diameter", diameter)
