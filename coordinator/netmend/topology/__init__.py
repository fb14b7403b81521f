"""Topologies from files, topohub keys, generators and networkx graphs."""

from __future__ import annotations

from typing import Any

from netmend.topology.model import Topology
from netmend.weights import as_weight

__all__ = ["Topology", "load_topology"]


def load_topology(source: Any, *, seed: int = 0) -> Topology:
    if isinstance(source, str):
        import networkx as nx
        import topohub

        graph = nx.node_link_graph(topohub.get(source), edges="edges")
        nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "dist"), "weight")
        source = graph
    ids = {node: number for number, node in enumerate(source)}
    links = [
        (min(ids[u], ids[v]), max(ids[u], ids[v]), as_weight(weight))
        for u, v, weight in source.edges(data="weight", default=1)
    ]
    return Topology("networkx", [str(node) for node in source], links)
