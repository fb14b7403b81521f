"""An outbox keeps a queue on each link, for protocols that send more than one round can carry."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from typing import Any

from netmend_node import Protocol


class Outbox:
    """An outbox sends one message per link and round, in order. Call `flush` last in each round.

    A pipelined broadcast is `send_all(children, item)` for each item at the root, and the same at
    every node that receives one: k items reach depth d in k + d - 1 rounds.
    """

    __slots__ = ("_backlog", "_node", "_used")

    def __init__(self, node: Protocol) -> None:
        # `_used` and `_backlog` are None while empty, since an idle node's containers are slow to
        # fetch from memory.
        self._node = node
        self._used: set[int] | None = None
        self._backlog: dict[int, deque[Any]] | None = None

    def send(self, neighbour: int, message: Any) -> None:
        used, backlog = self._used, self._backlog
        if (used and neighbour in used) or (backlog and neighbour in backlog):
            self.defer(neighbour, message)
            return
        if used:
            used.add(neighbour)
        else:
            self._used = {neighbour}
        self._node.send(neighbour, message)

    def send_all(self, neighbours: Iterable[int], message: Any) -> None:
        for neighbour in neighbours:
            self.send(neighbour, message)

    def defer(self, neighbour: int, message: Any) -> None:
        """Queue a message without sending it yet, so the link stays free for `send_first` until
        `flush`."""
        self._backlog = self._backlog or {}
        self._backlog.setdefault(neighbour, deque()).append(message)

    def send_first(self, neighbour: int, message: Any) -> None:
        """Send a message in this round, ahead of the queue. The link must not have been used
        yet."""
        self._used = self._used or set()
        self._used.add(neighbour)
        self._node.send(neighbour, message)

    def discard(self) -> None:
        """Drop all the messages that are still queued."""
        self._backlog = None

    def flush(self) -> None:
        """Send the next queued message on each free link.

        While messages remain queued, this calls `wake_in(1)`, which replaces the node's own
        wake-up.
        """
        if self._backlog is not None:
            self._send_from(self._backlog)
        self._used = None

    def _send_from(self, backlog: dict[int, deque[Any]]) -> None:
        for neighbour, queue in backlog.items():
            if neighbour not in (self._used or ()):
                self._node.send(neighbour, queue.popleft())
        self._backlog = {other: queue for other, queue in backlog.items() if queue} or None
        if self._backlog:
            self._node.wake_in(1)
