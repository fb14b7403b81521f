"""A synchronizer gives a protocol lock-step rounds over reliable links of any delay.

This module has Awerbuch's alpha synchronizer, and Peleg and Ullman's synchronizer over Elkin's
spanner. A simulated round is called a pulse. Both synchronizers use a skeleton, which is a subgraph
of the network with some stretch s. For alpha the skeleton is every link, and s is 1.

Invariant  A node is safe once its mail of a pulse is acknowledged. It then makes s exchanges with
           its neighbours in the skeleton, each after it has heard the previous exchange from them
           all. Exchange j shows that all nodes within j hops are safe, so after s exchanges the
           node has all its mail of that pulse. Mail on a link of the skeleton is sent with the
           first exchange, and needs no acknowledgement.
Messages   Signal carries mail, an acknowledgement, an exchange, or a message of the spanner.
Bound      A pulse costs 2s messages on each link of the skeleton, and takes O(s) link delays. A
           node runs a pulse only if it has work in it or a neighbour has run it, so pulses end by
           themselves. Links change only between spans, when no pulse is under way.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from netmend_node.protocol import Changes, Mail
from netmend_node.protocols.layers.layer import Layer, Span
from netmend_node.protocols.outbox import Outbox
from netmend_node.protocols.spanner import Spanner


class Kind(IntEnum):
    """These are the kinds of a synchronizer's `Signal`. A kind j of 1 or more means exchange number
    j."""

    SKELETON = -2
    ACK = -1
    MAIL = 0


class Signal(NamedTuple):
    kind: int
    pulse: int
    payload: Any = None


class Alpha(Layer):
    """This is the alpha synchronizer. A subclass may replace its skeleton, which here is every
    link."""

    __slots__ = ("exchange", "heard", "inboxes", "outbox", "pulse", "riding", "unacknowledged")

    stretch: ClassVar[int] = 1

    def __init__(self) -> None:
        self.pulse = 0
        """This is the next pulse, or simulated round, that the node will run."""
        self.exchange: int | None = None
        """The node has begun this many exchanges for its latest pulse. It is None once all are
        over."""
        self.heard: Counter[tuple[int, int]] = Counter()
        """This counts the neighbours that have been heard from, for each pulse and exchange
        number."""
        self.inboxes: dict[int, dict[int, Any]] = {}
        """This holds the mail for the protocol above, by the pulse in which it is to be
        delivered."""
        self.riding: dict[int, Any] = {}
        """These payloads, by receiver, will be sent together with the pulse's first exchange."""
        self.unacknowledged = 0
        self.outbox = Outbox(self)

    @property
    def skeleton(self) -> Collection[int]:
        return self.links

    @property
    def next_work(self) -> int | None:
        """This is the next pulse in which the protocol above has work, as far as this node
        knows."""
        guest = self.guest
        return self.pulse if guest.has_news or self.pulse in self.inboxes else guest.due

    def on_round(self, mail: Mail, changes: Changes) -> None:
        span = Span(*self.runtime.span)
        self.pulse = max(self.pulse, span.first)
        if changes:
            self.guest.follow(changes, self.links)
        for sender, signal in mail.items():
            self._hear(sender, *signal)
        self._exchange()
        if self._may_run(span):
            self._run_pulse(span)
            self._exchange()
        self.outbox.flush()
        if self._may_run(span):
            self.wake_in(1)
        elif self.next_work is not None or self.guest.wants_stage:
            # For a synchronizer, this means to be woken when the next span of pulses starts.
            self.wake_next_stage()

    @classmethod
    def describe(cls, message: Any, describe_payload: Callable[[Any], str]) -> str:
        kind, pulse, payload = message
        if kind == Kind.SKELETON:
            return "mends the synchronizer's spanner"
        if payload is not None:
            return f"pulse {pulse}: {describe_payload(payload)}"
        return f"pulse {pulse} " + ("ack" if kind == Kind.ACK else f"safe {kind}/{cls.stretch}")

    def _hear(self, sender: int, kind: int, pulse: int, payload: Any) -> None:
        if payload is not None:
            self.inboxes.setdefault(pulse + 1, {})[sender] = payload
        if kind > Kind.MAIL:
            self.heard[pulse, kind] += 1
        elif kind == Kind.MAIL:
            self.outbox.send(sender, Signal(Kind.ACK, pulse))
        else:
            self.unacknowledged -= 1

    def _may_run(self, span: Span) -> bool:
        pulse = self.pulse
        if self.exchange is not None or pulse >= span.until:
            return False
        greeted = span.new_stage and pulse == span.first and self.guest.wants_stage
        return (pulse, 1) in self.heard or self.next_work == pulse or greeted

    def _run_pulse(self, span: Span) -> None:
        pulse, skeleton = self.pulse, self.skeleton
        mail = dict(sorted(self.inboxes.pop(pulse, {}).items()))
        sent = self.guest.run(pulse, mail, span.new_stage and pulse == span.first)
        self.pulse, self.exchange = pulse + 1, 0
        for receiver, payload in sent.items():
            if receiver in skeleton:
                self.riding[receiver] = payload
            else:
                self.unacknowledged += 1
                self.outbox.send(receiver, Signal(Kind.MAIL, pulse, payload))

    def _exchange(self) -> None:
        pulse, skeleton = self.pulse - 1, self.skeleton
        while self.exchange is not None and not self.unacknowledged:
            if self.exchange and self.heard[pulse, self.exchange] < len(skeleton):
                return
            self.heard.pop((pulse, self.exchange), None)
            if self.exchange == self.stretch:
                self.exchange = None
                return
            self.exchange += 1
            for neighbour in skeleton:
                payload = self.riding.pop(neighbour, None)
                self.outbox.send(neighbour, Signal(self.exchange, pulse, payload))


class OverSpanner(Alpha):
    """This synchronizer makes its exchanges over a spanner, and not over every link.

    The spanner is repaired as soon as links change, which happens only while no pulse runs.
    """

    __slots__ = ("chosen", "spanner")

    stretch = 3

    def __init__(self) -> None:
        super().__init__()
        self.spanner = self.runtime.helper(Spanner, self.id)
        self.chosen: dict[int, None] = {}

    @property
    def skeleton(self) -> Collection[int]:
        return self.chosen

    def on_round(self, mail: Mail, changes: Changes) -> None:
        spanner = self.spanner
        own = {u: payload for u, (kind, _, payload) in mail.items() if kind == Kind.SKELETON}
        spanner.follow(changes, self.links)
        if own or spanner.has_news or spanner.due is not None:
            for receiver, payload in spanner.run(self.round, own).items():
                self.outbox.send(receiver, Signal(Kind.SKELETON, 0, payload))
            self.chosen = dict.fromkeys(spanner.output()["links"])
        super().on_round({u: signal for u, signal in mail.items() if u not in own}, changes)
        if spanner.due is not None:
            self.wake_in(1)
