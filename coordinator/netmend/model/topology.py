"""A topology is a simple undirected graph of named nodes and weighted links."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from netmend_node import Weight


@dataclass(frozen=True)
class Topology:
    """This is the network with which a run starts.

    A node's id is its index in `names`. Each link is listed once, with its smaller id first.
    """

    source: str
    names: Sequence[str]
    links: Sequence[tuple[int, int, Weight]]
    positions: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    """This maps each node that has a position to its longitude and latitude, or its x and y."""
    weights: str = "unit"
    """This tells users where the links' weights came from. "unit" means that they are all 1."""
    parallel_merged: int = 0
    """This counts the links in the input that repeated an earlier link, in either direction."""
    self_loops: int = 0
    """This counts the input's links that were dropped because they joined a node to itself."""
    notes: Sequence[str] = ()
    """These notes tell the user what else was assumed or left out when the topology was read."""
    format: str = ""
    """If the topology came from a file, this is the file's format, as `--format` names it."""
    columns: Sequence[str] = ()
    """If the topology came from a table, these phrases say how its columns were interpreted.

    An example is "ends Device A, Device B".
    """
    inputs: Mapping[int, str] = field(default_factory=dict)
    """This maps each node that starts with an input to that input, written as JSON."""

    @property
    def is_complete(self) -> bool:
        return len(self.links) == math.comb(len(self.names), 2)
