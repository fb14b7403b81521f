"""An agenda records when each node must next run, so that a scheduler can skip idle time."""

from __future__ import annotations

import heapq


class Agenda:
    def __init__(self) -> None:
        self.time_of: dict[int, int] = {}
        self._nodes_at: dict[int, set[int]] = {}
        self._times: list[int] = []

    def put(self, node: int, time: int) -> None:
        """Schedule a node for this time, in place of any time that it had before."""
        nodes_at = self._nodes_at
        if node in self.time_of:
            nodes_at[self.time_of[node]].discard(node)
        self.time_of[node] = time
        if time in nodes_at:
            nodes_at[time].add(node)
        else:
            nodes_at[time] = {node}
            heapq.heappush(self._times, time)

    def clear(self, node: int) -> None:
        time = self.time_of.pop(node, None)
        if time is not None:
            self._nodes_at[time].discard(node)

    def take(self, now: int) -> list[int]:
        """Remove and return the nodes that are due at or before `now`."""
        due: list[int] = []
        while self._times and self._times[0] <= now:
            due += self._nodes_at.pop(heapq.heappop(self._times))
        for node in due:
            del self.time_of[node]
        return due

    def first(self) -> int | None:
        times = self._times
        while times and not self._nodes_at[times[0]]:
            del self._nodes_at[heapq.heappop(times)]
        return times[0] if times else None
