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
    """These are the fields of a frame. The layer makes frames as plain tuples, which is faster."""

    number: int | None
    payload: Any
    received: int
    """The frame's sender has received every payload with a lower number than this."""
    sent_at: int
    echo: int | None
    """If this frame acknowledges a payload, this is that payload's `sent_at`, to time the round
    trip."""


class Reliable(Layer):
    __slots__ = ("backed_up", "busy", "channels", "next_retry", "retries")

    def __init__(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.busy: dict[int, Channel] = {}
        """These channels have something to send or to hand over. Those that only wait are not
        here."""
        self.retries: dict[int, int] = {}
        """For each link with payloads in flight, this is the tick in which to send one again."""
        self.next_retry: int | None = None
        self.backed_up = False
        """This is true if the previous call left payloads that are ready for the protocol."""

    def on_round(self, mail: Mail, changes: Changes) -> None:
        now, guest, channels, busy = self._lane.round, self.guest, self.channels, self.busy
        if changes is not NO_CHANGES:
            for neighbour in changes.lost:
                del channels[neighbour]
                busy.pop(neighbour, None)
                self.retries.pop(neighbour, None)
            channels.update((neighbour, Channel()) for neighbour in changes.gained)
            guest.follow(changes, self.links)
        payloads, takes_batches = {}, guest.takes_batches
        is_direct = not (self.backed_up or takes_batches)
        for sender, (number, payload, received, sent_at, echo) in mail.items():
            busy[sender] = channel = channels[sender]
            if echo is not None:
                # The retry timeout rises fast and falls slowly, since delays vary and a needless
                # retry costs two frames.
                measured, decayed = (now - echo) * 5 // 4 + 1, channel.patience * 15 // 16
                channel.patience = measured if measured > decayed else decayed
            if received > channel.acknowledged:
                del channel.in_flight[: received - channel.acknowledged]
                channel.acknowledged, channel.tries = received, 0
                if channel.in_flight:
                    self.retries[sender] = now + channel.patience
                else:
                    self.retries.pop(sender, None)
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
    def describe(cls, message: Frame, describe_payload: Callable[[Any], str]) -> str:
        number, payload, received, *_ = message
        return f"ack {received}" if number is None else f"#{number} {describe_payload(payload)}"

    def _transmit(self, now: int) -> None:
        """Send the next frame on each link, and ask to be woken when one has more to do.

        An overdue retry of the oldest payload comes first, then a new payload, then a bare
        acknowledgement.
        """
        busy, retries, sent = self.busy, self.retries, self.sent
        if self.next_retry is not None and self.next_retry <= now:
            for neighbour, tick in retries.items():
                if tick <= now:
                    busy[neighbour] = self.channels[neighbour]
        self.busy, self.backed_up = {}, False
        for neighbour, channel in busy.items():
            in_flight = channel.in_flight
            if in_flight and now >= retries[neighbour]:
                channel.tries += 1
                retries[neighbour] = now + channel.patience * (4 + channel.tries**2) // 4
                number, payload = channel.acknowledged, in_flight[0]
                sent[neighbour] = number, payload, channel.received, now, channel.echo
            elif channel.unsent:
                if not in_flight:
                    retries[neighbour] = now + channel.patience
                number = channel.acknowledged + len(in_flight)
                in_flight.append(payload := channel.unsent.pop(0))
                sent[neighbour] = number, payload, channel.received, now, channel.echo
            elif channel.echo is not None:
                sent[neighbour] = None, None, channel.received, now, channel.echo
            channel.echo = None
            if channel.ready:
                self.busy[neighbour], self.backed_up = channel, True
            elif channel.unsent:
                self.busy[neighbour] = channel
        self.next_retry = retry = min(retries.values()) if retries else None
        due = now + 1 if self.busy else self.guest.due
        self._lane.due = retry if due is None or (retry is not None and retry < due) else due


def _joined(batches: list[Any]) -> tuple[Any, ...]:
    """Empty a queue of batches, and return all their messages as one batch."""
    messages = tuple(chain.from_iterable(batches))
    batches.clear()
    return messages


class Channel:
    """This is the reliable layer's state at one end of a link, from when the link comes up until it
    fails."""

    __slots__ = (
        *("acknowledged", "in_flight", "patience", "tries", "unsent"),
        *("early", "echo", "ready", "received"),
    )

    def __init__(self) -> None:
        self.unsent: list[Any] = []
        self.in_flight: list[Any] = []
        """These payloads have been sent, and are not yet acknowledged."""
        self.acknowledged = self.tries = 0
        self.patience = _FIRST_PATIENCE_TICKS
        self.received = 0
        self.early: dict[int, Any] = {}
        self.ready: list[Any] = []
        self.echo: int | None = None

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
