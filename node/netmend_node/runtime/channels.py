"""A channel is one node's end of a link. It decides which messages may be delivered there, and a
scheduler decides when.

A link starts a new epoch each time that it comes up. No protocol could cope without these rules:

1. Mail belongs to the epoch in which it was sent, and is discarded when that epoch ends.
2. Both ends are told of every epoch, in order, though not at the same time.
3. Mail that arrives before its receiver has been told of its epoch waits until it has been told.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, MutableSequence, Sequence
from typing import Any, NamedTuple

from netmend_node.protocol import Weight
from netmend_node.runtime.links import Links, LinkUpdate, relink

LinkClass = Callable[[Weight], Hashable]


class Notice(NamedTuple):
    """A notice tells the node at one end of a link about one change of that link."""

    neighbour: int
    ends_epoch: bool
    begins_epoch: bool
    updates: list[LinkUpdate]


def notices_of(
    links: Links, updates: Sequence[LinkUpdate], link_class: LinkClass | None
) -> Iterator[Notice]:
    """Apply updates to a node's true links, and yield a notice for each link that changed.

    A link also starts a new epoch if its weight moves to another class of the hook `link_class`.
    """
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
    """A channel holds the messages and notices of one link that the node has not yet taken."""

    __slots__ = ("arrived", "epoch", "known_epoch", "notices")

    def __init__(self, epoch: int | None) -> None:
        self.epoch = epoch
        """This is the link's current epoch, or None while the link is down."""
        self.known_epoch = epoch
        """This is the link's epoch as the node was last told it, which may lag behind the true
        one."""
        self.notices: Sequence[tuple[int | None, list[LinkUpdate]]] = ()
        """These link updates have yet to be told to the node. Each comes with the epoch it leads
        to."""
        self.arrived: MutableSequence[Any] = []
        """These messages have arrived over the link, and the node has yet to take them."""

    def is_open(self) -> bool:
        """Return whether mail can pass, which needs the link to be up and the node to know its
        epoch."""
        return self.epoch is not None and self.epoch == self.known_epoch

    def has_mail(self) -> bool:
        return self.is_open() if self.arrived else False

    def post_notice(self, notice: Notice, new_epoch: int) -> None:
        if notice.ends_epoch:
            self.epoch = None
            self.arrived.clear()
        if notice.begins_epoch:
            self.epoch = new_epoch
        self.notices = (*self.notices, (self.epoch, notice.updates))

    def take_notice(self) -> list[LinkUpdate]:
        (self.known_epoch, updates), self.notices = self.notices[0], self.notices[1:]
        return updates
