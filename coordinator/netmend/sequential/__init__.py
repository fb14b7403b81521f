"""The papers' centralised dynamic algorithms, on any undirected networkx graph.

Each class takes a copy of the graph, whose nodes are then fixed. Distances count hops.

    tree = EvenShiloachTree(graph, source)
    tree.remove_edge(u, v)
    tree.distance(target)
"""

from netmend.sequential.base import DynamicStructure, UnsupportedOperationError
from netmend.sequential.emulator_apsp import EmulatorAPSP
from netmend.sequential.moving_centres import DecrementalAPSP
from netmend.sequential.phased_apsp import DynamicAPSP
from netmend.sequential.single_source import EvenShiloachTree, IncrementalSSSP
from netmend.sequential.spanner import DynamicSpanner

__all__ = [
    "DecrementalAPSP",
    "DynamicAPSP",
    "DynamicSpanner",
    "DynamicStructure",
    "EmulatorAPSP",
    "EvenShiloachTree",
    "IncrementalSSSP",
    "UnsupportedOperationError",
]
