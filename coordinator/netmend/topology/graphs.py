"""This module converts a networkx graph of any class into a topology."""

from __future__ import annotations

from typing import TYPE_CHECKING

from netmend.model.topology import Topology
from netmend.topology.draft import Draft, lowered

if TYPE_CHECKING:
    import networkx as nx


def read_graph(graph: nx.Graph, weight: str | None = None) -> Topology:
    draft = Draft()
    for node, attributes in graph.nodes(data=True):
        # A networkx node is named by its key, which is how the caller knows it, so its `label` and
        # `name` attributes are ignored.
        draft.node(node, {**lowered(attributes), "label": None, "name": None})
    for u, v, attributes in graph.edges(data=True):
        draft.link(u, v, lowered(attributes))
    return draft.topology("networkx", weight)
