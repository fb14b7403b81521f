"""This package holds what runs on a node: the protocol API, the built-in protocols and the agent.

The package imports neither the coordinator nor networkx. A protocol needs only the names that this
module exports.
"""

from netmend_node.actor import Actor
from netmend_node.link_state import Graph, LinkState
from netmend_node.parameters import node_parameter, parameter
from netmend_node.protocol import Assumptions, Changes, Mail, ModelError, Protocol, Weight
from netmend_node.protocols.congested_clique.state import CliqueState
from netmend_node.protocols.label_tree import LabelTree
from netmend_node.protocols.stage import Limits, Stage

__version__ = "0.3.0.dev0"

__all__ = [
    "Actor",
    "Assumptions",
    "Changes",
    "CliqueState",
    "Graph",
    "LabelTree",
    "Limits",
    "LinkState",
    "Mail",
    "ModelError",
    "Protocol",
    "Stage",
    "Weight",
    "node_parameter",
    "parameter",
]
