"""`LabelTree` is the base class of trees that need no clock. Each node takes the least label that
a neighbour's offer gives it, and that neighbour is its parent.

A label may fall at any time. It may rise only after a freeze, an echo and a release, as in the
diffusing computations of Garcia-Luna-Aceves (1993). The six rules are numbered as in the manual.

Invariant  A node's label rises only after every neighbour has given up the node's offer, and all
           nodes below it are frozen. So parents never form a cycle over the present lives of the
           links, where a life lasts from a link's coming up to its next failure. A node that has
           not yet been told of a failure still points over the link's earlier life, and that
           pointer can close a cycle until the node is told.
Messages   Offer gives the sender's label, and Part the beginning of a label that is too long for
           one message. Withdraw takes the offer back. Release frees a frozen child to which the
           sender has nothing to offer. Every message also has the two flags of Flags.
Bound      The network becomes quiet after the last change, in every order of delivery. Some orders
           cost a number of messages that is exponential in n, as in the Bellman-Ford algorithm.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import msgpack

from netmend_node.protocol import Changes, Mail, Protocol

_LABEL_BYTES = 54
"""A message of 64 bytes has this much room for a label, beside its other fields."""


class Flags(NamedTuple):
    """`child` says that the receiver is the sender's parent, and `ack` answers a Withdraw."""

    child: bool
    ack: bool


class Offer(NamedTuple):
    """The label is the first `keep` items of the one before, followed by the items of `label`.

    If `keep` is None, `label` is the whole label, and the next message keeps nothing of it.
    """

    child: bool
    ack: bool
    keep: int | None
    label: Any


class Part(NamedTuple):
    """A part is read like an Offer, but only leaves items for the next message to keep."""

    child: bool
    ack: bool
    keep: int
    label: Any


class Withdraw(NamedTuple):
    child: bool
    ack: bool


class Release(NamedTuple):
    child: bool
    ack: bool


_Message = Flags | Offer | Part | Withdraw | Release


@dataclass(slots=True)
class _Link:
    """This is what a node knows of one life of one link."""

    held: Any = None
    """The neighbour offers this label, or none."""
    made: Any = None
    """This node offers this label to the neighbour, or none."""
    received: tuple[Any, ...] = ()
    sent: tuple[Any, ...] = ()
    """`received` and `sent` hold the items that the next Offer or Part may keep, each way."""
    is_child: bool = False
    knows_it_is_parent: bool = False
    is_owed_ack: bool = False
    owes_ack: bool = False


class LabelTree(Protocol):
    """Extend this class to keep a tree of least labels, with no synchronizer and no clock.

    Define `origin` and `extend`. A label is a number, a string or a tuple of plain data, and any
    two labels must be comparable. A long tuple travels in several messages.
    """

    interruptible = True
    tolerates: tuple[str, ...] = ("delay", "notice")
    """The protocol handles these faults of the network by itself, so no layer hides them."""
    messages = (Flags, Offer, Part, Withdraw, Release)
    hold_back: int = 0
    """An offer on a link outside the tree waits until this node has had no mail for so many ticks.
    That saves messages while labels are still falling. The result does not depend on it."""

    label: Any
    """This is the node's label. It is None if the node has none, or is frozen."""
    parent: int | None
    """The label comes from this neighbour. A frozen node keeps its parent until it is released."""

    def origin(self) -> Any:
        """Return the label that this node has without any offer, or None if it then has none."""
        raise NotImplementedError(f"{type(self).__name__} must define origin()")

    def extend(self, label: Any, neighbour: int) -> Any:
        """Return what `label` becomes when it crosses the link between this node and `neighbour`.

        The result must be greater than `label`, and must not fall when `label` rises. It may
        depend on the link's weight and ends, but must be the same in both directions.
        """
        raise NotImplementedError(f"{type(self).__name__} must define extend(label, neighbour)")

    def __init__(self) -> None:
        self.label = self.parent = None
        self._is_frozen = False
        self._links: dict[int, _Link] = {}

    @property
    def children(self) -> list[int]:
        """These neighbours have said that this node is their parent, in ascending order."""
        return [neighbour for neighbour, link in self._links.items() if link.is_child]

    def output(self) -> dict[str, Any]:
        """Return the node's `parent`, `children` and `label`."""
        return {"parent": self.parent, "children": self.children, "label": self.label}

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if changes.lost or changes.gained:
            self._relink(changes.lost)
        for sender, message in mail.items():
            self._hear(sender, message)
        if not self._is_frozen:
            self._choose()
        awaits_acks = self._is_frozen and any(
            link.owes_ack or link.made is not None for link in self._links.values()
        )
        if self._is_frozen and self.parent is None and not awaits_acks:  # Rule 4.
            self._is_frozen = False
            self._choose()
        may_wait = bool(self.hold_back and (mail or changes))
        waits = [self._tell(neighbour, awaits_acks, may_wait) for neighbour in self._links]
        if ticks := min(filter(None, waits), default=0):
            self.wake_in(ticks)
        else:
            self.cancel_wake()

    def _relink(self, lost: tuple[int, ...]) -> None:
        """Forget all about the lives that have ended, so that a lost link owes no ack (rule 3)."""
        kept = {other: link for other, link in self._links.items() if other not in lost}
        self._links = {other: kept.get(other) or _Link() for other in self.links}
        if self.parent not in kept:
            self.parent = None

    def _hear(self, sender: int, message: _Message) -> None:
        link = self._links[sender]
        link.is_child = message.child
        if message.ack:
            link.owes_ack = False
        if isinstance(message, Offer | Part):
            is_whole = message.keep is None
            link.received = () if is_whole else link.received[: message.keep] + message.label
            if isinstance(message, Offer):
                link.held = message.label if is_whole else link.received
        elif isinstance(message, Withdraw):
            link.held, link.is_owed_ack = None, True
        elif isinstance(message, Release):
            link.knows_it_is_parent = False
        if self._is_frozen and sender == self.parent and isinstance(message, Offer | Release):
            self.parent = None  # Rule 5.

    def _choose(self) -> None:
        """Take the least label on offer if it is no worse than the present one, or else freeze."""
        best, parent = self.origin(), None
        for neighbour, link in self._links.items():
            if link.held is not None:
                label = self.extend(link.held, neighbour)
                if best is None or label < best or (label == best and link.knows_it_is_parent):
                    best, parent = label, neighbour
        if self.label is None or (best is not None and best <= self.label):  # Rule 1.
            self.label, self.parent = best, parent
            return
        self.label, self._is_frozen = None, True  # Rule 2.
        if self.parent is not None and self._links[self.parent].held is not None:
            self.parent = None  # The parent has not withdrawn, so this node is the top of the wave.

    def _tell(self, neighbour: int, awaits_acks: bool, may_wait: bool) -> int:
        """Send a neighbour the one message that brings its view of this node up to date, if any.

        Return in how many ticks there is more to send to that neighbour, or 0 if there is nothing.
        """
        link, child = self._links[neighbour], neighbour == self.parent
        ack = link.is_owed_ack and not (child and awaits_acks)  # Rule 3.
        offers = self._should_offer(neighbour, link)
        waits = offers and may_wait and not (link.is_child or ack)
        message: _Message | None = None
        if self._is_frozen and link.made is not None:
            message, link.made, link.owes_ack = Withdraw(child, ack), None, True
        elif offers and not waits:
            message = self._offer(link, child, ack)
        elif link.is_child and self.label is None and not self._is_frozen:
            message, link.is_child = Release(child, ack), False
        elif ack or child != link.knows_it_is_parent:
            message = Flags(child, ack)
        if message is not None:
            link.knows_it_is_parent = child
            link.is_owed_ack &= not ack
            self.send(neighbour, message)
        return self.hold_back if waits else int(isinstance(message, Part))

    def _should_offer(self, neighbour: int, link: _Link) -> bool:
        """Apply rule 6: a new label is offered only where it can be of use."""
        if self.label is None or self.label == link.made:
            return False
        return link.held is None or self.extend(self.label, neighbour) <= link.held

    def _offer(self, link: _Link, child: bool, ack: bool) -> Offer | Part:
        """Return the next message of this node's label, and note that the link has carried it."""
        label = self.label
        if not isinstance(label, tuple) or _fits(label):
            link.made, link.sent = label, ()
            return Offer(child, ack, None, label)
        keep, most = 0, min(len(label), len(link.sent))
        while keep < most and label[keep] == link.sent[keep]:
            keep += 1
        end = min(len(label), keep + 1)
        while end < len(label) and _fits(label[keep : end + 1]):
            end += 1
        link.sent = label[:end]
        if end < len(label):
            return Part(child, ack, keep, label[keep:end])
        link.made = label
        return Offer(child, ack, keep, label[keep:])


def _fits(items: tuple[Any, ...]) -> bool:
    return len(msgpack.packb(items)) <= _LABEL_BYTES
