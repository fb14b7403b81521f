"""A topology is a simple undirected graph of named nodes and weighted links."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from netmend_node import Weight
from netmend_node.runtime.link_timing import LinkTiming, Place
from netmend_node.text import name_list, quote


class LinkColumn(NamedTuple):
    """This holds what a topology's source says about its links in one column or attribute."""

    name: str
    cells: Sequence[tuple[int, int, Any, int]]
    """Each link that has a value is listed with its two ends, the value, and its line or 0."""
    unit: str = ""
    """If the source knows the unit of the values, this is its name."""
    places: Sequence[Place] = ()
    """If the values are distances on the earth, this has the place of each node."""
    plain: Callable[[Any], Any] = lambda cell: cell
    """This function rewrites a value with a decimal point and without thousands separators."""


class LeftOut(str):
    """This note names the columns of a table that were not used, by heading or by number."""

    names: Sequence[str]

    def __new__(cls, names: Sequence[str]) -> Self:
        text = f"left out the column{'s' * (len(names) > 1)} {name_list(names)}"
        note = super().__new__(cls, text)
        note.names = names
        return note

    def __getnewargs__(self) -> tuple[Any]:
        return (self.names,)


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
    link_column: Callable[[str], LinkColumn] | None = field(default=None, compare=False, repr=False)
    """This function reads a column or an attribute by name. A plan's topology no longer has it."""
    timing: LinkTiming | None = None
    """In a plan with `--link-delay` or `--link-loss`, this holds what those options gave."""

    def link_name(self, u: int, v: int) -> str:
        return f"the link between {quote(self.names[u])} and {quote(self.names[v])}"

    @property
    def is_complete(self) -> bool:
        return len(self.links) == math.comb(len(self.names), 2)
