"""This package loads topologies from files, the topohub collection, generators and networkx graphs.

Each kind of source has a module that feeds a `Builder`, which merges parallel links and drops
self-loops.
"""

from netmend.model.topology import Topology
from netmend.topology.figures import summary
from netmend.topology.generators import GENERATORS
from netmend.topology.hub import hub_keys
from netmend.topology.reading import Reading
from netmend.topology.sources import load_topology
from netmend.topology.textfile import notices

__all__ = ["GENERATORS", "Reading", "Topology", "hub_keys", "load_topology", "notices", "summary"]
