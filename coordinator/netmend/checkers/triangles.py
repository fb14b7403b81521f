"""This module checks each node's count of its own triangles and of all triangles in the network.

Links of weight 0 count as absent.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from netmend.checkers.fields import Outputs, require_value


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    counts = nx.triangles(nx.Graph((u, v) for u, v, weight in graph.edges(data="weight") if weight))
    total = sum(counts.values()) // 3
    for node in graph:
        require_value(outputs, node, "triangles", counts.get(node, 0))
        require_value(outputs, node, "total", total)
