"""This protocol keeps a tree of shortest paths by weight, on slow links and with no synchronizer.

Try: netmend run sndlib/germany50 -p examples/shortest_paths.py --churn 20 --delay 1..3
"""

from collections.abc import Mapping
from typing import Any

from netmend_node import LabelTree, node_parameter

Label = tuple[float, int]
"""A label is a path's length and its number of hops."""


class ShortestPaths(LabelTree):
    root = node_parameter("the node that lengths are measured from")

    def origin(self) -> Label | None:
        return (0, 0) if self.id == self.root else None

    def extend(self, label: Label, neighbour: int) -> Label:
        # A label must rise on every link. The hops make it rise where the weight is 0.
        return label[0] + self.links[neighbour], label[1] + 1

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        import networkx as nx  # Only the coordinator runs `check`, so nodes never load networkx.

        true = nx.single_source_dijkstra_path_length(graph, cls.root) if cls.root in graph else {}
        for node, output in outputs.items():
            length = output["label"][0] if output["label"] else None
            if length != true.get(node):
                return f"node {node} reports the length {length}, but has {true.get(node)}"
        return None
