"""One node's end of a link: what may be delivered there, whenever a scheduler chooses to.

A link has a new epoch each time that it comes up. No protocol could cope without these rules:

1. Mail belongs to the epoch in which it was sent, and is discarded when that epoch ends.
2. Both ends are told of every epoch, in order, though not at the same time.
3. Mail that arrives before its receiver has been told of its epoch waits until it has.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from netmend_node.protocol import Weight
from netmend_node.runtime.links import Links, LinkUpdate, relink

LinkClass = Callable[[Weight], Hashable]


class Notice(NamedTuple):
    """The news of one change of a link, for the node at one end."""

    neighbour: int
    ends_epoch: bool
    begins_epoch: bool
    updates: list[LinkUpdate]


def notices_of(
    links: Links, updates: Sequence[LinkUpdate], link_class: LinkClass | None
) -> Iterator[Notice]:
    """Update a node's true links. A link whose weight moves to another class gets a new epoch."""
    lost, gained, reweighted, *_ = relink(links, updates)
    moved = [
        u for u, old in reweighted.items() if link_class and link_class(old) != link_class(links[u])
    ]
    ended, begun = {*lost, *moved}, {*gained, *moved}
    for u in {*ended, *begun, *reweighted}:
        told: list[LinkUpdate] = [(u, None)] if u in ended else []
        if u in links:
            told.append((u, links[u]))
        yield Notice(u, u in ended, u in begun, told)


class Channel:
    __slots__ = ("arrived", "epoch", "known_epoch", "notices")

    def __init__(self, epoch: int | None) -> None:
        self.epoch = epoch
        """The link's present epoch, or None while it is down."""
        self.known_epoch = epoch
        """The epoch that the node was last told of."""
        self.notices: list[tuple[int | None, list[LinkUpdate]]] = []
        """The news that the node has yet to be told, each with the epoch that it leads to."""
        self.arrived: deque[Any] = deque()
        """The messages that the node has yet to take."""

    def is_open(self) -> bool:
        """Whether mail can be sent and taken: the link is up, and the node knows its epoch."""
        return self.epoch is not None and self.epoch == self.known_epoch

    def has_mail(self) -> bool:
        return bool(self.arrived) and self.is_open()

    def post_notice(self, notice: Notice, new_epoch: int) -> None:
        if notice.ends_epoch:
            self.epoch = None
            self.arrived.clear()
        if notice.begins_epoch:
            self.epoch = new_epoch
        self.notices.append((self.epoch, notice.updates))

    def take_notice(self) -> list[LinkUpdate]:
        self.known_epoch, updates = self.notices.pop(0)
        return updates
