"""This module detects a link whose queue of messages never drains.

A node takes one message from each link in a tick. So once a queue has formed on a link that is sent
a message in every tick, every later message is late, however fast the link has become.
"""

from __future__ import annotations

from collections.abc import Iterable

Queue = tuple[int, int, int]
"""A queue is described by the number of messages that wait in it, their sender and their
receiver."""

TICKS_BETWEEN_LOOKS = 8
_LOOKS = 6


class QueueWatch:
    """This finds queues that persist. A node with a queue runs in every tick, so sampling is
    enough."""

    def __init__(self) -> None:
        self._seen: dict[int, dict[tuple[int, int], tuple[int, int]]] = {}
        """For each node and link, this holds the first and the last tick of the current series of
        samples that all found a queue."""

    def lasting(self, node: int, now: int, queues: Iterable[Queue]) -> list[Queue]:
        """Record a sample of a node's queues, and return those that each of the last few samples
        found."""
        before, seen, lasting = self._seen.pop(node, {}), {}, []
        for length, sender, receiver in queues:
            first, last = before.get((sender, receiver), (now, now))
            first = first if now - last <= TICKS_BETWEEN_LOOKS else now
            seen[sender, receiver] = first, now
            if now - first >= _LOOKS * TICKS_BETWEEN_LOOKS:
                lasting.append((length, sender, receiver))
        if seen:
            self._seen[node] = seen
        return lasting
