"""This package has centralised dynamic graph algorithms, which work on any networkx graph.

Each class takes a copy of the graph, and no node can be added or removed afterwards. Distances
count hops, unless the class says that it is weighted.

    tree = EvenShiloachTree(graph, source)
    tree.remove_edge(u, v)
    tree.distance(target)
"""

from netmend.sequential.base import DynamicStructure, UnsupportedOperationError
from netmend.sequential.directed.components import DecrementalSCC
from netmend.sequential.directed.distances import DirectedSSSP
from netmend.sequential.directed.reachability import DecrementalReachability
from netmend.sequential.emulator_apsp import EmulatorAPSP
from netmend.sequential.moving_centres import DecrementalAPSP
from netmend.sequential.phased_apsp import DynamicAPSP
from netmend.sequential.single_source import EvenShiloachTree, IncrementalSSSP
from netmend.sequential.spanner import DynamicSpanner, EdgeChanges
from netmend.sequential.spanner_apsp import SpannerAPSP
from netmend.sequential.weighted.ball_apsp import BallAPSP
from netmend.sequential.weighted.hop_set import HopSetSSSP

__all__ = [
    "BallAPSP",
    "DecrementalAPSP",
    "DecrementalReachability",
    "DecrementalSCC",
    "DirectedSSSP",
    "DynamicAPSP",
    "DynamicSpanner",
    "DynamicStructure",
    "EdgeChanges",
    "EmulatorAPSP",
    "EvenShiloachTree",
    "HopSetSSSP",
    "IncrementalSSSP",
    "SpannerAPSP",
    "UnsupportedOperationError",
]
