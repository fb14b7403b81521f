"""A change reads the network through a `View`, and describes its effect as a `Delta`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from netmend_node import Weight
from netmend_node.runtime.orders import Event


class LinkStatus(NamedTuple):
    """The state of the link between two nodes, whether or not those nodes have crashed."""

    weight: Weight
    """A failed link keeps its last weight. A link that never existed has the default weight."""
    is_up: bool | None
    """This is False for a link that has failed, and None if there never was a link."""


class View(Protocol):
    """The questions that a change may ask. The true graph and a rehearsal both answer them."""

    capacity: int
    """The most nodes that the network has room for."""

    def quoted_name(self, node: int) -> str: ...
    def has_crashed(self, node: int) -> bool: ...
    def status(self, u: int, v: int) -> LinkStatus: ...
    def is_muted(self, sender: int, receiver: int) -> bool: ...


class Delta(NamedTuple):
    """The effect of one change, in terms that do not depend on the kind of the change."""

    links: Mapping[tuple[int, int], Weight | None] = {}
    """Each of these links is up with this weight, or fails if the weight is None.

    A link is written with its smaller id first.
    """
    joins: Mapping[int, str] = {}
    """These nodes are new. Each has this name, and starts without links."""
    stops: Sequence[int] = ()
    """These nodes crash."""
    reached: Sequence[int] = ()
    """These neighbours still get the last mail of the node that crashes."""
    starts: Sequence[int] = ()
    """These crashed nodes start again, blank."""
    inputs: Mapping[int, str] = {}
    """These nodes get a new input, which is written as JSON."""
    events: Sequence[Event] = ()
    """These events leave the graph as it is. A node that has crashed does not get its event."""
    slow: Mapping[tuple[int, int], int] = {}
    """Mail from the first node of each pair to the second now takes this many ticks."""
    muted: Mapping[tuple[int, int], bool] = {}
    """Mail from the first node of each pair to the second is now dropped, or no longer dropped."""
    paused: Mapping[int, int] = {}
    """These nodes do not run for this many ticks."""
