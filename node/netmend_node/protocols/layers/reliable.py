"""This layer provides reliable FIFO links on top of links that lose, duplicate and reorder
messages.

Invariant  Within one epoch of a link, from when it comes up until it fails, the protocol at one end
           is handed a prefix of what the protocol at the other end has sent. The sender keeps each
           payload until it is acknowledged.
Messages   Frame carries at most one numbered payload,
           and says how many payloads the sender has received.
Bound      A message costs two frames, and two more for each frame that is lost. No node knows the
           delay. So an acknowledgement echoes the time of the frame that it answers, and a sender
           that hears nothing waits ever longer before it retries.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NamedTuple

from netmend_node.protocol import NO_CHANGES, Changes, Mail
from netmend_node.protocols.layers.layer import Layer

_FIRST_PATIENCE_TICKS = 16


class Frame(NamedTuple):
    """These are the fields of a frame. Most frames are made as plain tuples, which is faster."""

    number: int | None
    payload: Any
    received: int
    """The frame's sender has received every payload with a lower number than this."""
    sent_at: int
    echo: int | None
    """If this frame acknowledges a payload, this is that payload's `sent_at`, to time the round
    trip."""


class Reliable(Layer):
    __slots__ = ("backed_up", "busy", "channels")

    def __init__(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.busy: dict[int, Channel] = {}
        self.backed_up = False
        """This is true if the previous call left payloads that are ready for the protocol."""

    def on_round(self, mail: Mail, changes: Changes) -> None:
        now, guest, channels, busy = self._lane.round, self.guest, self.channels, self.busy
        if changes is not NO_CHANGES:
            for neighbour in changes.lost:
                del channels[neighbour]
                busy.pop(neighbour, None)
            channels.update((neighbour, Channel()) for neighbour in changes.gained)
            guest.follow(changes, self.links)
        payloads, takes_batches = {}, guest.takes_batches
        is_direct = not (self.backed_up or takes_batches)
        for sender, (number, payload, received, sent_at, echo) in mail.items():
            busy[sender] = channel = channels[sender]
            if echo is not None or received > channel.acknowledged:
                channel.acknowledge(received, echo, now)
            if number is None:
                continue
            channel.echo = sent_at
            if is_direct and number == channel.received and not channel.early:
                payloads[sender], channel.received = payload, number + 1
            else:
                channel.put_in_order(number, payload)
                if is_direct and channel.ready:
                    payloads[sender] = channel.ready.pop(0)
        if not is_direct:
            for neighbour in sorted(busy):
                if ready := busy[neighbour].ready:
                    payloads[neighbour] = _joined(ready) if takes_batches else ready.pop(0)
        is_due = guest.must_run or (guest.due is not None and guest.due <= now)
        if payloads or is_due or changes is not NO_CHANGES:
            for receiver, payload in guest.run(now, payloads, changes.new_stage).items():
                busy[receiver] = channel = channels[receiver]
                if takes_batches and channel.unsent:
                    channel.unsent[-1] += payload
                else:
                    channel.unsent.append(payload)
        self._transmit(now)
        if guest.wants_stage:
            self._lane.wants_stage = True

    def queues(self) -> Iterator[tuple[int, int, int]]:
        """Yield the length, the sender and the receiver of each queue of payloads at this node."""
        for neighbour, channel in self.busy.items():
            if channel.unsent:
                yield len(channel.unsent), self.id, neighbour
            if channel.ready:
                yield len(channel.ready), neighbour, self.id

    @classmethod
    def describe(cls, message: Any, describe_payload: Callable[[Any], str]) -> str:
        number, payload, received, *_ = message
        return f"ack {received}" if number is None else f"#{number} {describe_payload(payload)}"

    def _transmit(self, now: int) -> None:
        """Send the next frame on each link, and ask to be woken when one has more to do.

        An overdue retry of the oldest payload comes first, then a new payload, then a bare
        acknowledgement.
        """
        wake_at, sent, idle, self.backed_up = self.guest.due, self.sent, [], False
        for neighbour, channel in self.busy.items():
            in_flight = channel.in_flight
            if in_flight and now >= channel.retry_at:
                sent[neighbour] = channel.retry(now)
            elif channel.unsent:
                if not in_flight:
                    channel.retry_at = now + channel.patience
                number = channel.acknowledged + len(in_flight)
                in_flight.append(payload := channel.unsent.pop(0))
                sent[neighbour] = number, payload, channel.received, now, channel.echo
            elif channel.echo is not None:
                sent[neighbour] = None, None, channel.received, now, channel.echo
            channel.echo = None
            if channel.ready:
                wake_at, self.backed_up = now + 1, True
            elif channel.unsent:
                wake_at = now + 1
            elif not in_flight:
                idle.append(neighbour)
            elif wake_at is None or channel.retry_at < wake_at:
                wake_at = channel.retry_at
        for neighbour in idle:
            del self.busy[neighbour]
        self._lane.due = wake_at


def _joined(batches: list[Any]) -> tuple[Any, ...]:
    """Empty a queue of batches, and return all their messages as one batch."""
    messages = tuple(chain.from_iterable(batches))
    batches.clear()
    return messages


class Channel:
    """This is the reliable layer's state at one end of a link, from when the link comes up until it
    fails."""

    __slots__ = (
        *("acknowledged", "in_flight", "patience", "retry_at", "tries", "unsent"),
        *("early", "echo", "ready", "received"),
    )

    def __init__(self) -> None:
        self.unsent: list[Any] = []
        self.in_flight: list[Any] = []
        """These payloads have been sent, and are not yet acknowledged."""
        self.acknowledged = self.tries = self.retry_at = 0
        self.patience = _FIRST_PATIENCE_TICKS
        self.received = 0
        self.early: dict[int, Any] = {}
        self.ready: list[Any] = []
        self.echo: int | None = None

    def acknowledge(self, received: int, echo: int | None, now: int) -> None:
        if echo is not None:
            # The retry timeout rises fast and falls slowly, since delays vary and a needless retry
            # costs two frames.
            measured, decayed = (now - echo) * 5 // 4 + 1, self.patience * 15 // 16
            self.patience = measured if measured > decayed else decayed
        if received > self.acknowledged:
            del self.in_flight[: received - self.acknowledged]
            self.acknowledged, self.tries, self.retry_at = received, 0, now + self.patience

    def put_in_order(self, number: int, payload: Any) -> None:
        """Keep a payload until those before it have come, unless it is a duplicate."""
        if number > self.received:
            self.early[number] = payload
        elif number == self.received:
            self.ready.append(payload)
            self.received += 1
            while self.received in self.early:
                self.ready.append(self.early.pop(self.received))
                self.received += 1

    def retry(self, now: int) -> Frame:
        """Return a frame that repeats the oldest payload in flight."""
        self.tries += 1
        self.retry_at = now + self.patience * (4 + self.tries**2) // 4
        return Frame(self.acknowledged, self.in_flight[0], self.received, now, self.echo)
