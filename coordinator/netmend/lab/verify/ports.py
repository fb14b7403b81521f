"""This module holds a node together with its ends of the links, for a search of every order.

The rules of a link's epochs and notices are those of the runtime's `Channel`.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from netmend.lab.verify.calls import News
from netmend.lab.verify.node_states import NodeState
from netmend_node import Weight
from netmend_node.runtime.channels import Channel, Notice
from netmend_node.runtime.links import LinkUpdate

_OLDER, _PRESENT, _NEW = 0, 1, 2
"""Only these epochs of a link need to be told apart."""


class Faults(NamedTuple):
    """These are the liberties that the network takes, beyond delaying mail."""

    notice: bool = False
    reorder: bool = False
    loss: bool = False
    duplicates: int = 0
    """A history may have this many duplicates."""
    keeps_mail: bool = False
    """The mail on a link is a set, and a message stays in it when it is delivered. Published counts
    of states assume this. No scenario can script it."""


class Port(NamedTuple):
    """This is a frozen `Channel`."""

    epoch: int | None = None
    known_epoch: int | None = None
    notices: tuple[tuple[int | None, tuple[LinkUpdate, ...]], ...] = ()
    mail: tuple[int, ...] = ()

    @classmethod
    def of(cls, channel: Channel) -> Port:
        def renumbered(epoch: int | None) -> int | None:
            return None if epoch is None else _PRESENT if epoch == channel.epoch else _OLDER

        notices = tuple((renumbered(epoch), tuple(told)) for epoch, told in channel.notices)
        epochs = renumbered(channel.epoch), renumbered(channel.known_epoch)
        return cls(*epochs, notices, tuple(channel.arrived))

    def channel(self) -> Channel:
        channel = Channel(self.epoch)
        channel.known_epoch, channel.arrived = self.known_epoch, deque(self.mail)
        channel.notices = [(epoch, list(told)) for epoch, told in self.notices]
        return channel

    def is_open(self) -> bool:
        return Channel.is_open(self)  # type: ignore[arg-type]

    def with_notice(self, notice: Notice) -> Port:
        (channel := self.channel()).post_notice(notice, _NEW)
        return Port.of(channel)

    def without_notice(self) -> tuple[Port, list[LinkUpdate]]:
        updates = (channel := self.channel()).take_notice()
        return Port.of(channel), updates

    def without_message(self, place: int) -> Port:
        return self._replace(mail=self.mail[:place] + self.mail[place + 1 :])

    def places(self, faults: Faults) -> list[int]:
        """Return the place of each distinct message that may be the next to be delivered."""
        if not (self.mail and self.is_open()):
            return []
        return sorted(map(self.mail.index, set(self.mail))) if faults.reorder else [0]


OPEN = Port(_PRESENT, _PRESENT)


class Endpoint(NamedTuple):
    """This is one node with all that waits for it."""

    node: int
    """This is the number of the node's state."""
    ports: tuple[Port, ...]
    links: tuple[tuple[int, Weight], ...] = ()
    """These are the node's true links, of which it may not have heard yet."""
    news: News = ()
    is_greeted: bool = False


class Choice(NamedTuple):
    """This says what a node gets in one call."""

    mail: tuple[tuple[int, int], ...] = ()
    """Each message is given by its sender and its place on the link."""
    notices: tuple[int, ...] = ()
    fires: int = 0


def choices_at(
    endpoint: Endpoint, state: NodeState, is_actor: bool, faults: Faults
) -> Iterator[Choice]:
    """Yield each call that a node may get next."""
    if endpoint.news or endpoint.is_greeted:
        yield Choice()
    elif is_actor:
        if state.has_own_mail:
            yield Choice()
        for sender, port in enumerate(endpoint.ports):
            yield from (Choice(((sender, at),)) for at in port.places(faults))
            if port.notices:
                yield Choice(notices=(sender,))
        yield from (Choice(fires=at) for at in _timers_that_may_fire(state))
    else:
        yield from _choices_of_a_round(endpoint, state, faults)


def _timers_that_may_fire(state: NodeState) -> Iterator[int]:
    """Yield the place, from 1, of each timer that is shorter than all those set before it."""
    shortest = None
    for at, (_, ticks) in enumerate(state.timers, 1):
        if shortest is None or ticks < shortest:
            shortest = ticks
            yield at


def _choices_of_a_round(endpoint: Endpoint, state: NodeState, faults: Faults) -> Iterator[Choice]:
    """A plain protocol may get a message and a notice from each link, and its wake-up, at once."""
    by_link: list[Sequence[tuple[int, int | None, bool]]] = []
    for sender, port in enumerate(endpoint.ports):
        hears = [False] if not port.notices else [False, True] if faults.notice else [True]
        if port.notices or port.mail:
            by_link.append(list(product([sender], [None, *port.places(faults)], hears)))
    for taken in product(*by_link):
        mail = tuple((sender, at) for sender, at, _ in taken if at is not None)
        notices = tuple(sender for sender, _, hears in taken if hears)
        if mail or notices or state.wake == 1:
            yield Choice(mail, notices)
        if state.wake is not None and state.wake > 1:
            yield Choice(mail, notices, 1)
