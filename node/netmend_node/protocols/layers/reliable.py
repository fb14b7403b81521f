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

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from netmend_node.protocol import Changes, Mail
from netmend_node.protocols.layers.layer import Layer, joined

_FIRST_PATIENCE_TICKS = 16


class Frame(NamedTuple):
    number: int | None
    payload: Any
    received: int
    """The frame's sender has received every payload with a lower number than this."""
    sent_at: int
    echo: int | None
    """If this frame acknowledges a payload, this is that payload's `sent_at`, to time the round
    trip."""


class Reliable(Layer):
    __slots__ = ("busy", "channels")

    def __init__(self) -> None:
        self.channels: dict[int, Channel] = {}
        self.busy: dict[int, Channel] = {}

    def on_round(self, mail: Mail, changes: Changes) -> None:
        now, guest, channels, busy = self.round, self.guest, self.channels, self.busy
        if changes:
            for neighbour in changes.lost:
                del channels[neighbour]
                busy.pop(neighbour, None)
            channels.update((neighbour, Channel()) for neighbour in changes.gained)
            guest.follow(changes, self.links)
        for sender, frame in mail.items():
            busy[sender] = channels[sender]
            channels[sender].receive(frame, now)
        take = joined if guest.takes_batches else deque.popleft
        payloads = {u: take(busy[u].ready) for u in sorted(busy) if busy[u].ready}
        for receiver, payload in guest.run(now, payloads, changes.new_stage).items():
            busy[receiver] = channel = channels[receiver]
            unsent = len(channel.unacknowledged) - (channel.launched - channel.acknowledged)
            if unsent and guest.takes_batches:
                channel.unacknowledged[-1] += payload
            else:
                channel.unacknowledged.append(payload)
        self._transmit(now)
        if guest.wants_stage:
            self.wake_next_stage()

    def queues(self) -> Iterator[tuple[int, int, int]]:
        """Yield the length, the sender and the receiver of each queue of payloads at this node."""
        for neighbour, channel in self.busy.items():
            if unsent := len(channel.unacknowledged) - (channel.launched - channel.acknowledged):
                yield unsent, self.id, neighbour
            if channel.ready:
                yield len(channel.ready), neighbour, self.id

    @classmethod
    def describe(cls, message: Any, describe_payload: Callable[[Any], str]) -> str:
        number, payload, received, *_ = message
        return f"ack {received}" if number is None else f"#{number} {describe_payload(payload)}"

    def _transmit(self, now: int) -> None:
        wake_at = self.guest.due
        for neighbour, channel in list(self.busy.items()):
            if frame := channel.next_frame(now):
                self.send(neighbour, frame)
            due = channel.due(now)
            if due is None:
                del self.busy[neighbour]
            elif wake_at is None or due < wake_at:
                wake_at = due
        if wake_at is None:
            self.cancel_wake()
        else:
            self.wake_in(wake_at - now)


class Channel:
    """This is the reliable layer's state at one end of a link, from when the link comes up until it
    fails."""

    __slots__ = (
        *("acknowledged", "launched", "patience", "retry_at", "tries", "unacknowledged"),
        *("early", "echo", "ready", "received"),
    )

    def __init__(self) -> None:
        self.unacknowledged: deque[Any] = deque()
        self.acknowledged = self.launched = self.tries = self.retry_at = 0
        self.patience = _FIRST_PATIENCE_TICKS
        self.received = 0
        self.early: dict[int, Any] = {}
        self.ready: deque[Any] = deque()
        self.echo: int | None = None

    def receive(self, frame: Frame, now: int) -> None:
        number, payload, received, sent_at, echo = frame
        if echo is not None:
            # The retry timeout rises fast and falls slowly, since delays vary and a needless retry
            # costs two frames.
            self.patience = max((now - echo) * 5 // 4 + 1, self.patience * 15 // 16)
        if received > self.acknowledged:
            for _ in range(received - self.acknowledged):
                self.unacknowledged.popleft()
            self.acknowledged, self.tries, self.retry_at = received, 0, now + self.patience
        if number is None:
            return
        self.echo = sent_at
        if number >= self.received:
            self.early[number] = payload
        while self.received in self.early:
            self.ready.append(self.early.pop(self.received))
            self.received += 1

    def next_frame(self, now: int) -> Frame | None:
        """Return the next frame to send on this link, if any.

        An overdue retry of the oldest payload comes first, then a new payload, then a bare
        acknowledgement.
        """
        echo, self.echo = self.echo, None
        in_flight = self.launched - self.acknowledged
        if in_flight and now >= self.retry_at:
            self.tries += 1
            self.retry_at = now + self.patience * (4 + self.tries**2) // 4
            place = 0
        elif in_flight < len(self.unacknowledged):
            if not in_flight:
                self.retry_at = now + self.patience
            self.launched += 1
            place = in_flight
        else:
            return None if echo is None else Frame(None, None, self.received, now, echo)
        number = self.acknowledged + place
        return Frame(number, self.unacknowledged[place], self.received, now, echo)

    def due(self, now: int) -> int | None:
        if self.ready or self.launched - self.acknowledged < len(self.unacknowledged):
            return now + 1
        return self.retry_at if self.unacknowledged else None
