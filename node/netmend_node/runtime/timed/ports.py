"""One node's ends of its links. They keep the rules without which no protocol could cope:

1. Each life of a link has a number, and mail of another life than the present one is discarded.
2. Both ends are told of every life, in order, though not at the same time.
3. Mail that arrives before its receiver has been told of the life waits until it has.
4. Mail stays in order, unless the run says otherwise.

A node gets at most one notice and one message from each link in a call.
"""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from netmend_node.protocol import Weight
from netmend_node.protocols.layers.handover import Queues
from netmend_node.runtime.links import Links, Move, relink
from netmend_node.runtime.timed.medium import Medium

Letter = tuple[int, int, int, int, Any]
"""The tick of arrival, the sender, a number that rises on the link, its life, and the message."""
LinkClass = Callable[[Weight], Hashable]


class Notice(NamedTuple):
    due: int
    life: int | None
    moves: Sequence[Move]


class Port:
    __slots__ = ("changes", "known_life", "last_arrival", "letters", "life", "notices", "sent")

    def __init__(self, life: int | None) -> None:
        self.life = self.known_life = life
        """None while the link is down."""
        self.notices: list[Notice] = []
        self.letters: deque[Any] = deque()
        """Those that have arrived."""
        self.sent = self.changes = self.last_arrival = 0

    def is_open(self) -> bool:
        """Whether the link is up, and the node knows of this very life."""
        return self.life is not None and self.life == self.known_life


class Ports:
    __slots__ = ("_flying", "_medium", "_node", "_ports", "_waiting", "_wired")

    def __init__(self, node: int, links: Links, life: int, medium: Medium) -> None:
        self._node, self._medium = node, medium
        self._wired = dict(links)
        """The links as they are, whatever the node has been told."""
        self._ports = {neighbour: Port(life) for neighbour in links}
        self._flying: list[Letter] = []
        self._waiting: set[int] = set()
        """Neighbours whose port holds a notice or a letter."""

    def change(
        self, moves: Sequence[Move], now: int, life: int, link_class: LinkClass | None
    ) -> None:
        """A link whose weight moves to another class starts a new life."""
        wired = self._wired
        lost, gained, reweighted, *_ = relink(wired, moves)
        moved = [
            u
            for u, old in reweighted.items()
            if link_class and link_class(old) != link_class(wired[u])
        ]
        ended, begun = {*lost, *moved}, {*gained, *moved}
        for u in {*ended, *begun, *reweighted}:
            port = self._ports.setdefault(u, Port(None))
            if u in ended:
                self._end_life(u, port)
            if u in begun:
                port.life = life
            told: list[Move] = [(u, None)] if u in ended else []
            told += [(u, wired[u])] if u in wired else []
            due = now + self._medium.notice_delay(self._node, u, port.changes)
            port.changes += 1
            port.notices.append(Notice(due, port.life, told))
            self._waiting.add(u)

    def is_open(self, neighbour: int) -> bool:
        return self._ports[neighbour].is_open()

    def letters_for(self, receiver: int, message: Any, now: int) -> list[Letter]:
        """What becomes of a message that the node sends."""
        port, medium, sender = self._ports[receiver], self._medium, self._node
        if not port.is_open() or (medium.muted and (sender, receiver) in medium.muted):
            return []
        assert port.life is not None
        number, letters = port.sent, []
        port.sent += 1
        for copy, delay in enumerate(
            medium.delays(sender, receiver, number, self._wired[receiver])
        ):
            arrival = now + delay if medium.timing.reorder else self._in_order(port, now + delay)
            letters.append((arrival, sender, 2 * number + copy, port.life, message))
        return letters

    def accept(self, letter: Letter) -> bool:
        port = self._ports.get(letter[1])
        if port is None or port.life != letter[3]:
            return False
        heapq.heappush(self._flying, letter)
        return True

    def take(self, now: int) -> tuple[list[Move], dict[int, Any]]:
        """The news and the mail for one call."""
        flying, ports, waiting = self._flying, self._ports, self._waiting
        while flying and flying[0][0] <= now:
            _, sender, _, _, message = heapq.heappop(flying)
            ports[sender].letters.append(message)
            waiting.add(sender)
        moves: list[Move] = []
        mail = {}
        for u in sorted(waiting):
            port = ports[u]
            if port.letters and self._may_deliver(port):
                mail[u] = port.letters.popleft()
            if port.notices and port.notices[0].due <= now:
                _, port.known_life, told = port.notices.pop(0)
                moves += told
            if not (port.letters or port.notices):
                waiting.remove(u)
        return moves, mail

    def queues(self) -> Iterator[tuple[int, int, int]]:
        """The length, the sender and the receiver of each queue of mail that has arrived."""
        for u in self._waiting:
            if (port := self._ports[u]).letters and port.is_open():
                yield len(port.letters), u, self._node

    def drain(self) -> tuple[Links, list[Move], Queues]:
        """The links as they are, and all the news and mail that the node has not taken yet."""
        moves: list[Move] = []
        queues: Queues = {}
        for u in sorted(self._waiting):
            moves += (move for notice in self._ports[u].notices for move in notice.moves)
            if letters := self._ports[u].letters:
                queues[u] = deque((0, message) for message in letters)
        for arrival, sender, _, _, message in sorted(self._flying):
            queues.setdefault(sender, deque()).append((arrival, message))
        return self._wired, moves, queues

    def next_tick(self, now: int) -> int | None:
        """When there is next something to take. A time that has passed means at once."""
        due = self._flying[0][0] if self._flying else None
        for u in self._waiting:
            port = self._ports[u]
            own = now if port.letters and self._may_deliver(port) else port.notices[0].due
            if due is None or own < due:
                due = own
        return due

    def _end_life(self, neighbour: int, port: Port) -> None:
        port.life, port.last_arrival = None, 0
        self._discard_mail(neighbour, port)

    def _discard_mail(self, neighbour: int, port: Port) -> None:
        port.letters.clear()
        self._flying = sorted(letter for letter in self._flying if letter[1] != neighbour)

    @staticmethod
    def _in_order(port: Port, arrival: int) -> int:
        port.last_arrival = max(port.last_arrival, arrival)
        return port.last_arrival

    @staticmethod
    def _may_deliver(port: Port) -> bool:
        return port.is_open()
