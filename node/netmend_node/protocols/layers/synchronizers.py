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

from collections import deque
from collections.abc import Callable, Collection
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from netmend_node.protocol import NO_CHANGES, Changes, Mail
from netmend_node.protocols.layers.layer import Layer, Span
from netmend_node.protocols.spanner import Spanner


class Kind(IntEnum):
    """These are the kinds of a synchronizer's `Signal`. A kind j of 1 or more means exchange number
    j."""

    SKELETON = -2
    ACK = -1
    MAIL = 0


# These are plain ints because every signal is compared with them, and enum lookups are slow.
_SKELETON, _ACK, _MAIL = map(int, (Kind.SKELETON, Kind.ACK, Kind.MAIL))


class Signal(NamedTuple):
    """These are the fields of a signal. Most signals are made as plain tuples, which is faster."""

    kind: int
    pulse: int
    payload: Any = None


class Alpha(Layer):
    """This is the alpha synchronizer. A subclass may replace its skeleton, which here is every
    link."""

    __slots__ = (
        *("backlog", "exchange", "heard", "inboxes", "pulse"),
        *("riding", "skeleton", "unacknowledged"),
    )

    stretch: ClassVar[int] = 1

    def __init__(self) -> None:
        self.pulse = 0
        """This is the next pulse, or simulated round, that the node will run."""
        self.exchange: int | None = None
        """The node has begun this many exchanges for its latest pulse. It is None once all are
        over."""
        self.heard: dict[tuple[int, int], int] = {}
        """This counts the neighbours that have been heard from, for each pulse and exchange
        number."""
        self.inboxes: dict[int, dict[int, Any]] = {}
        """This holds the mail for the protocol above, by the pulse in which it is to be
        delivered."""
        self.riding: dict[int, Any] = {}
        """These payloads, by receiver, will be sent together with the pulse's first exchange."""
        self.unacknowledged = 0
        self.skeleton: Collection[int] = self.links
        self.backlog: dict[int, deque[tuple[int, int, Any]]] = {}
        """A link carries one signal in a call. Further ones wait here, by receiver."""

    @property
    def next_work(self) -> int | None:
        """This is the next pulse in which the protocol above has work, as far as this node
        knows."""
        return self.pulse if self.pulse in self.inboxes or self.guest.has_news else self.guest.due

    def on_round(self, mail: Mail, changes: Changes) -> None:
        span, heard, lane = self.runtime.span, self.heard, self._lane
        if self.pulse < span.first:
            self.pulse = span.first
        if changes is not NO_CHANGES:
            self.guest.follow(changes, self.links)
        for sender, (kind, pulse, payload) in mail.items():
            if payload is not None:
                self.inboxes.setdefault(pulse + 1, {})[sender] = payload
            if kind > _MAIL:
                exchange = pulse, kind
                heard[exchange] = heard.get(exchange, 0) + 1
            elif kind == _MAIL:
                self._signal(sender, (_ACK, pulse, None))
            else:
                self.unacknowledged -= 1
        if self.exchange is not None:
            self._exchange()
        may_run = self.exchange is None and self._may_run(span)
        if may_run:
            self._run_pulse(span)
            self._exchange()
            may_run = self.exchange is None and self._may_run(span)
        if self.backlog:
            self._send_backlog()
        if may_run:
            lane.due = lane.round + 1
        elif not lane.wants_stage:
            # For a synchronizer, this means to be woken when the next span of pulses starts.
            lane.wants_stage = self.next_work is not None or self.guest.wants_stage

    @classmethod
    def describe(cls, message: Any, describe_payload: Callable[[Any], str]) -> str:
        kind, pulse, payload = message
        if kind == _SKELETON:
            return "mends the synchronizer's spanner"
        if payload is not None:
            return f"pulse {pulse}: {describe_payload(payload)}"
        return f"pulse {pulse} " + ("ack" if kind == _ACK else f"safe {kind}/{cls.stretch}")

    def _signal(self, neighbour: int, signal: tuple[int, int, Any]) -> None:
        if neighbour in self.sent or neighbour in self.backlog:
            self.backlog.setdefault(neighbour, deque()).append(signal)
        else:
            self.sent[neighbour] = signal

    def _send_backlog(self) -> None:
        """Send the next waiting signal on each free link, and wake again if more are left."""
        for neighbour, queue in self.backlog.copy().items():
            if neighbour not in self.sent:
                self.sent[neighbour] = queue.popleft()
                if not queue:
                    del self.backlog[neighbour]
        if self.backlog:
            self.wake_in(1)

    def _may_run(self, span: Span) -> bool:
        """Return whether a node whose exchanges are over has reason and leave to run a pulse."""
        pulse = self.pulse
        if pulse >= span.until:
            return False
        greeted = span.new_stage and pulse == span.first and self.guest.wants_stage
        return (pulse, 1) in self.heard or self.next_work == pulse or greeted

    def _run_pulse(self, span: Span) -> None:
        pulse, skeleton = self.pulse, self.skeleton
        inbox = self.inboxes.pop(pulse, None)
        mail = dict(sorted(inbox.items())) if inbox else {}
        sent = self.guest.run(pulse, mail, span.new_stage and pulse == span.first)
        self.pulse, self.exchange = pulse + 1, 0
        for receiver, payload in sent.items():
            if receiver in skeleton:
                self.riding[receiver] = payload
            else:
                self.unacknowledged += 1
                self._signal(receiver, (_MAIL, pulse, payload))

    def _exchange(self) -> None:
        """Begin each further exchange for which all the neighbours have been heard."""
        pulse, exchange = self.pulse - 1, self.exchange
        while exchange is not None and not self.unacknowledged:
            if exchange:
                if self.heard.get((pulse, exchange), 0) < len(self.skeleton):
                    return
                self.heard.pop((pulse, exchange), None)
            self.exchange = exchange = None if exchange == self.stretch else exchange + 1
            if exchange is None:
                return
            if self.riding or self.sent or self.backlog:
                for neighbour in self.skeleton:
                    self._signal(neighbour, (exchange, pulse, self.riding.pop(neighbour, None)))
            else:
                self.sent = dict.fromkeys(self.skeleton, (exchange, pulse, None))


class OverSpanner(Alpha):
    """This synchronizer makes its exchanges over a spanner, and not over every link.

    The spanner is repaired as soon as links change, which happens only while no pulse runs.
    """

    __slots__ = ("spanner",)

    stretch = 3

    def __init__(self) -> None:
        super().__init__()
        self.spanner = self.runtime.helper(Spanner, self.id)
        self.skeleton = ()

    def on_round(self, mail: Mail, changes: Changes) -> None:
        spanner = self.spanner
        own = {u: payload for u, (kind, _, payload) in mail.items() if kind == _SKELETON}
        spanner.follow(changes, self.links)
        if own or spanner.has_news or spanner.due is not None:
            for receiver, payload in spanner.run(self.round, own).items():
                self._signal(receiver, Signal(_SKELETON, 0, payload))
            self.skeleton = dict.fromkeys(spanner.output()["links"])
        super().on_round({u: signal for u, signal in mail.items() if u not in own}, changes)
        if spanner.due is not None:
            self.wake_in(1)
