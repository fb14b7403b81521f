"""This module queues the changes that a protocol has not been told of yet."""

from __future__ import annotations

from bisect import bisect_right, insort
from collections.abc import Collection
from dataclasses import dataclass
from operator import attrgetter

from netmend_node.runtime.orders import Event, EventKind


@dataclass
class _Held:
    """This holds the events of one change, with the first round in which they may be delivered."""

    round: int
    events: list[Event]
    crashed_node: int | None = None
    """If these events are the delayed second part of a crash, this is the node that crashed."""


class Backlog:
    """This is the queue of changes that wait to be delivered to one protocol, sorted by round."""

    def __init__(self) -> None:
        self._held: list[_Held] = []
        self._partial_crashes = 0

    def __bool__(self) -> bool:
        return bool(self._held)

    @property
    def first_round(self) -> int:
        return self._held[0].round

    @property
    def changes(self) -> int:
        """Count the changes that wait. The second part of a crash is not another change."""
        return len(self._held) - self._partial_crashes

    def add(self, events: list[Event], now: int) -> None:
        if self._partial_crashes:
            events = [*self._cut_short(events, now), *events]
        insort(self._held, _Held(now, events), key=attrgetter("round"))

    def add_partial_crash(
        self, crash: list[Event], reached: Collection[int], now: int, later: int
    ) -> None:
        """Queue a crash in which the node's last mail arrives only at the `reached` neighbours.

        The other links go down in round `now`. The links to the `reached` neighbours stay up until
        round `later`, so that the mail can arrive.
        """
        (node, _, _), *told = crash
        at_once: list[Event] = [(node, EventKind.PARTIAL_CRASH, None)]
        for other in (event[0] for event in told if event[0] not in reached):
            at_once += _link_down(node, other)
        self.add(at_once, now)
        rest = [crash[0], *(event for event in told if event[0] in reached)]
        insort(self._held, _Held(later, rest, node), key=attrgetter("round"))
        self._partial_crashes += 1

    def release(self, now: int, only_one: bool) -> list[Event]:
        """Remove the changes that are due by `now`, or only the first, and return their events."""
        count = self.count_due(now)
        if only_one:
            count = min(count, 1)
        released, self._held = self._held[:count], self._held[count:]
        self._partial_crashes -= sum(one.crashed_node is not None for one in released)
        return [event for one in released for event in one.events]

    def count_due(self, now: int) -> int:
        return bisect_right(self._held, now, key=attrgetter("round"))

    def shift(self, rounds: int) -> None:
        """Subtract `rounds` from each waiting change's round, so that it counts from the next
        stage.
        """
        for one in self._held:
            one.round = max(0, one.round - rounds)

    def _cut_short(self, events: list[Event], now: int) -> list[Event]:
        """Return the events that close a partial crash's links early, if `events` start or stop an
        end.

        A partial crash keeps some links up for the node's last mail. The true graph has lost those
        links already, so the events of later changes do not mention them.
        """
        kinds = (EventKind.START, EventKind.STOP, EventKind.PARTIAL_CRASH)
        concerned, first = {node for node, event_kind, _ in events if event_kind in kinds}, []
        for held in self._held:
            if held.crashed_node is None or held.round <= now or not held.events:
                continue
            stop, *told = held.events
            for other in (event[0] for event in told if event[0] in concerned):
                first += _link_down(held.crashed_node, other)
            held.events = [stop, *(event for event in told if event[0] not in concerned)]
            if held.crashed_node in concerned:
                first, held.events = first + held.events, []
        return first


def _link_down(u: int, v: int) -> list[Event]:
    return [(u, EventKind.LINK, (v, None)), (v, EventKind.LINK, (u, None))]
