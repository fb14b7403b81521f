"""Ports decide in which tick a node gets each message and each notice of a link's change.

Mail on a link stays in order, unless the run has `--reorder`. A node gets at most one notice and
one message from each link in a step, except that an actor gets all the messages that have arrived.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from typing import Any

from netmend_node.protocols.layers.handover import Queues
from netmend_node.runtime.channels import Channel, LinkClass, notices_of
from netmend_node.runtime.links import Links, LinkUpdate
from netmend_node.runtime.schedulers.medium import Medium

Envelope = tuple[int, int, int, int, Any]
"""An envelope is a message in flight. It holds the tick of arrival, the sender, a sequence number
on the link, the link's epoch, and the message."""
Outgoing = defaultdict[int, list[Envelope]]
"""This lists the envelopes that have been sent in a tick, by receiver."""
_NOTHING: list[Envelope] = []


class Port(Channel):
    """A port is a node's end of one link. It adds to `Channel` the ticks at which things are
    due. The messages that have `arrived` stay in their envelopes."""

    __slots__ = ("changes", "last_arrival", "notice_ticks", "sent")

    def __init__(self, epoch: int | None) -> None:
        # A large network has many ports, and most never queue mail, so they share an empty list.
        self.epoch = self.known_epoch = epoch
        self.notices, self.arrived = (), _NOTHING
        self.notice_ticks: tuple[int, ...] = ()
        """This lists the tick in which each of the channel's `notices` is due."""
        self.sent = self.changes = self.last_arrival = 0

    def queue(self, envelope: Envelope) -> None:
        if self.arrived:
            self.arrived.append(envelope)
        else:
            self.arrived = [envelope]


class Ports:
    """This holds one node's ports, one for each link, and the mail that is in flight to the
    node."""

    __slots__ = ("_flying", "_links", "_medium", "_node", "_ports", "_takes_all", "_waiting")

    def __init__(
        self, node: int, links: Links, epoch: int, medium: Medium, takes_all: bool = False
    ) -> None:
        """With `takes_all`, the mail is batches, and a step gets all of a link's as one."""
        self._node, self._medium, self._takes_all = node, medium, takes_all
        self._links = dict(links)
        """These are the node's true links, which the node itself may not have been told of yet."""
        self._ports = {neighbour: Port(epoch) for neighbour in links}
        self._flying: list[Envelope] = []
        """This heap holds the envelopes that are on their way to the node, by tick of arrival."""
        self._waiting: set[int] = set()
        """The ports of these neighbours hold a notice, or mail that has arrived."""

    def change(
        self, updates: Sequence[LinkUpdate], now: int, epoch: int, link_class: LinkClass | None
    ) -> None:
        for notice in notices_of(self._links, updates, link_class):
            u = notice.neighbour
            port = self._ports.setdefault(u, Port(None))
            port.post_notice(notice, epoch)
            if notice.ends_epoch:
                port.last_arrival = 0
                self._flying = sorted(one for one in self._flying if one[1] != u)
            port.notice_ticks += (now + self._medium.notice_delay(self._node, u, port.changes),)
            port.changes += 1
            self._waiting.add(u)

    def is_open(self, neighbour: int) -> bool:
        return neighbour in self._ports and self._ports[neighbour].is_open()

    def send(self, messages: Iterable[tuple[int, Any]], now: int, outgoing: Outgoing) -> None:
        """Add the envelopes for the node's messages to `outgoing`.

        A message that is lost has no envelope, and one that is duplicated has two.
        """
        medium, sender, ports, links = self._medium, self._node, self._ports, self._links
        for receiver, message in messages:
            port = ports[receiver]
            epoch, number = port.epoch, port.sent
            if epoch is None or epoch != port.known_epoch:
                continue
            if medium.muted and (sender, receiver) in medium.muted:
                continue
            port.sent = number + 1
            if not (delay := medium.delay(sender, receiver, number, links)):
                continue
            if (arrival := now + delay) >= port.last_arrival:
                port.last_arrival = arrival
            else:
                arrival = self._in_order(port, arrival)
            outgoing[receiver].append((arrival, sender, 2 * number, epoch, message))
            if medium.duplicate_limit and (
                delay := medium.delay_of_copy(sender, receiver, number, links)
            ):
                port.last_arrival = max(port.last_arrival, now + delay)
                arrival = self._in_order(port, now + delay)
                outgoing[receiver].append((arrival, sender, 2 * number + 1, epoch, message))

    def accept(self, envelope: Envelope) -> bool:
        """Put an envelope in flight to this node and return True, unless its link's epoch has
        ended."""
        port = self._ports.get(envelope[1])
        if port is None or port.epoch != envelope[3]:
            return False
        heappush(self._flying, envelope)
        return True

    def take(self, now: int) -> tuple[list[LinkUpdate], dict[int, Any]]:
        """Remove and return the link updates and the mail that the node gets in its step at
        `now`."""
        flying, waiting = self._flying, self._waiting
        mail: dict[int, Any] = {}
        is_sorted, previous = not waiting, -1
        while flying and flying[0][0] <= now:
            envelope = heappop(flying)
            sender = envelope[1]
            if sender in waiting:
                self._ports[sender].queue(envelope)
            elif sender not in mail:
                # Most mail finds nothing ahead of it at its port, which is therefore open.
                mail[sender] = envelope[4]
                if sender < previous:
                    is_sorted = False
                previous = sender
            elif self._takes_all:
                mail[sender] = (*mail[sender], *envelope[4])
            else:
                self._ports[sender].queue(envelope)
                waiting.add(sender)
        updates = self._take_waiting(now, mail) if waiting else []
        if not is_sorted and len(mail) > 1:
            mail = dict(sorted(mail.items()))
        return updates, mail

    def next_mail(self, now: int) -> Iterator[Envelope]:
        """Yield the envelopes whose messages `take` would return at `now`."""
        self._land(now)
        for u in sorted(self._waiting):
            if (port := self._ports[u]).has_mail():
                yield from port.arrived if self._takes_all else [port.arrived[0]]

    def pick(self, sender: int, place: int, now: int, copies_left: int) -> Envelope | None:
        """Return a waiting envelope by its place in the order of sending, from 1, or else None.

        In its place in the queue, this many copies of it are left.
        """
        self._land(now)
        port = self._ports.get(sender)
        if port is None or place > len(queue := port.arrived):
            return None
        at = sorted(range(len(queue)), key=[one[2] for one in queue].__getitem__)[place - 1]
        envelope: Envelope = queue[at]
        del queue[at]
        for _ in range(copies_left):
            queue.insert(at, envelope)
        self._forget_if_empty(sender)
        return envelope

    def pick_notice(self, neighbour: int) -> list[LinkUpdate] | None:
        """Remove and return the oldest notice about a link, or None if there is none."""
        port = self._ports.get(neighbour)
        if port is None or not port.notices:
            return None
        port.notice_ticks = port.notice_ticks[1:]
        updates = port.take_notice()
        self._forget_if_empty(neighbour)
        return updates

    def queues(self) -> Iterator[tuple[int, int, int]]:
        """Yield the length, the sender and the receiver of each queue of mail that has arrived."""
        for u in self._waiting:
            if self._ports[u].has_mail():
                yield len(self._ports[u].arrived), u, self._node

    def drain(self) -> tuple[Links, list[LinkUpdate], Queues]:
        """Return the node's true links, and all the link updates and mail that it has not yet
        taken."""
        updates: list[LinkUpdate] = []
        queues: Queues = {}
        for u in sorted(self._waiting):
            updates += (update for _, told in self._ports[u].notices for update in told)
            if arrived := self._ports[u].arrived:
                queues[u] = deque((0, envelope[4]) for envelope in arrived)
        for arrival, sender, _, _, message in sorted(self._flying):
            queues.setdefault(sender, deque()).append((arrival, message))
        return self._links, updates, queues

    def next_tick(self, now: int) -> int | None:
        """Return the next tick in which the node has mail or a notice. A past tick means at
        once."""
        due = self._flying[0][0] if self._flying else None
        if not self._waiting:
            return due
        for u in self._waiting:
            port = self._ports[u]
            if port.has_mail():
                return now
            if due is None or port.notice_ticks[0] < due:
                due = port.notice_ticks[0]
        return due

    def _take_waiting(self, now: int, mail: dict[int, Any]) -> list[LinkUpdate]:
        """Add the next message of each further port to `mail`, and return the updates that are
        due."""
        updates: list[LinkUpdate] = []
        for u in sorted(self._waiting):
            port = self._ports[u]
            arrived = port.arrived
            if u not in mail and port.has_mail():
                if self._takes_all:
                    mail[u] = tuple(data for one in arrived for data in one[4])
                    arrived.clear()
                else:
                    mail[u] = arrived.pop(0)[4]
            if port.notices and port.notice_ticks[0] <= now:
                port.notice_ticks = port.notice_ticks[1:]
                updates += port.take_notice()
            if not (arrived or port.notices):
                self._waiting.remove(u)
        return updates

    def _land(self, now: int) -> None:
        """Move the envelopes that are due to the queues of their ports."""
        flying = self._flying
        while flying and flying[0][0] <= now:
            envelope = heappop(flying)
            self._ports[envelope[1]].queue(envelope)
            self._waiting.add(envelope[1])

    def _forget_if_empty(self, neighbour: int) -> None:
        if not (self._ports[neighbour].arrived or self._ports[neighbour].notices):
            self._waiting.discard(neighbour)

    def _in_order(self, port: Port, arrival: int) -> int:
        """Return the tick of arrival of a message that would overtake an earlier one."""
        return arrival if self._medium.reorders else port.last_arrival
