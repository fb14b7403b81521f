"""Topologies from networkx graphs of any class."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from netmend.errors import InputError
from netmend.topology.builder import Builder, unique_names
from netmend.topology.model import Topology
from netmend.weights import as_weight
from netmend_node.text import quote

if TYPE_CHECKING:
    import networkx as nx


def read_graph(graph: nx.Graph) -> Topology:
    ids = {node: number for number, node in enumerate(graph.nodes)}
    names = unique_names([str(node) or "unnamed" for node in ids])
    builder, weighted = Builder(names), False
    for u, v, weight in graph.edges(data="weight"):
        try:
            builder.link(ids[u], ids[v], 1 if weight is None else as_weight(weight))
        except InputError as error:
            ends = f"{quote(names[ids[u]])} and {quote(names[ids[v]])}"
            raise InputError(f"the link between {ends}: {error}") from None
        weighted = weighted or weight is not None
    for node, given in graph.nodes(data="pos"):
        if position := _position(given):
            builder.positions[ids[node]] = position
    return builder.build("networkx", "the attribute weight" if weighted else "unit")


def _position(given: Any) -> tuple[float, float] | None:
    """Positions only help to draw, so a `pos` that means something else is no error."""
    try:
        x, y = map(float, () if isinstance(given, str) else given)
    except (TypeError, ValueError, OverflowError):
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None
