"""Notices a link whose queue never drains.

A node takes one message from each link in a tick. So once a queue has formed on a link that is
sent a message in every tick, every later message is late, however fast the link has become.
"""

from __future__ import annotations

from collections.abc import Iterable

Queue = tuple[int, int, int]
"""How many messages wait, their sender and their receiver."""

TICKS_BETWEEN_LOOKS = 8
_LOOKS = 6


class QueueWatch:
    """A node with a queue runs in every tick, so it is enough to look now and then."""

    def __init__(self) -> None:
        self._seen: dict[int, dict[tuple[int, int], tuple[int, int]]] = {}
        """By node and link: the first and the last tick of the looks that found a queue."""

    def lasting(self, node: int, now: int, queues: Iterable[Queue]) -> list[Queue]:
        """Those of a node's queues that have been there at each of the last few looks."""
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
