"""A change reads the network through a `View`, and describes its effect as a `Delta`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple, Protocol

from netmend_node import Weight
from netmend_node.runtime.orders import Event


class LinkStatus(NamedTuple):
    """This is the state of the link between two nodes, ignoring whether they have crashed."""

    weight: Weight
    """A failed link keeps its last weight. A link that never existed has the default weight."""
    is_up: bool | None
    """This is False for a link that has failed, and None if there never was a link."""


class View(Protocol):
    """A view gives a change read-only access to the network.

    The true graph is a view, and so is the overlay on which a batch is checked before it is made.
    """

    capacity: int
    """This is the largest number of nodes that the network has room for."""

    @property
    def node_count(self) -> int:
        """The network has this many nodes, including those that have crashed."""

    @property
    def partitioned(self) -> Set[tuple[int, int]]:
        """These links are down because of a partition, and no change has set them since."""

    def quoted_name(self, node: int) -> str: ...
    def has_crashed(self, node: int) -> bool: ...
    def status(self, u: int, v: int) -> LinkStatus: ...
    def links_of(self, node: int) -> Mapping[int, Weight]: ...
    def is_muted(self, sender: int, receiver: int) -> bool: ...


class Delta(NamedTuple):
    """A delta describes the effect of one change, in terms that are common to all kinds."""

    links: Mapping[tuple[int, int], Weight | None] = {}
    """This maps each link that the change sets to its new weight, or to None if the link fails.

    A link is written with its smaller id first.
    """
    joins: Mapping[int, str] = {}
    """This maps the id of each node that joins to its name. A new node starts without links."""
    stops: Sequence[int] = ()
    """These are the nodes that the change crashes."""
    reached: Sequence[int] = ()
    """These neighbours still get the last mail of the node that crashes."""
    starts: Sequence[int] = ()
    """These crashed nodes start again, with none of their earlier state."""
    inputs: Mapping[int, str] = {}
    """This maps each node that gets a new input to that input, written as JSON."""
    events: Sequence[Event] = ()
    """These are events for nodes, such as a corruption, that do not alter the graph.

    A node that has crashed does not get its event.
    """
    slow: Mapping[tuple[int, int], int] = {}
    """This maps a (sender, receiver) pair to the ticks that its mail takes from now on."""
    muted: Mapping[tuple[int, int], bool] = {}
    """This maps a (sender, receiver) pair to whether its mail is dropped from now on."""
    paused: Mapping[int, int] = {}
    """This maps each node that is paused to the number of ticks for which it does not run."""
    commands: Sequence[Event] = ()
    """These are commands of a script, for the hosts of the nodes. No protocol sees them."""
    is_partition: bool = False
    """This is true if the `links` fail in a partition, so that healing brings them back."""
    requests: Sequence[str] = ()
    """Clients ask for these values, written as JSON, whether or not a node gets to hear of them."""
