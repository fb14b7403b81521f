"""The changes that a protocol has yet to be told, each with the first round that it may be."""

from __future__ import annotations

from bisect import insort
from collections.abc import Collection
from dataclasses import dataclass
from operator import attrgetter

from netmend_node.runtime.orders import Event, Happening


@dataclass
class _Held:
    round: int
    events: list[Event]
    fallen: int | None = None
    """The node whose crash this completes, once its last mail is in."""


class Backlog:
    def __init__(self) -> None:
        self._held: list[_Held] = []
        self._falls = 0

    def __bool__(self) -> bool:
        return bool(self._held)

    @property
    def first_round(self) -> int:
        return self._held[0].round

    def add(self, events: list[Event], now: int) -> None:
        if self._falls:
            events = [*self._cut_short(events, now), *events]
        insort(self._held, _Held(now, events), key=attrgetter("round"))

    def add_fall(self, crash: list[Event], reached: Collection[int], now: int, later: int) -> None:
        """A crash in two parts. The links to those that are `reached` stay up for their mail."""
        (node, _, _), *told = crash
        at_once: list[Event] = [(node, Happening.FALL, None)]
        for other in (event[0] for event in told if event[0] not in reached):
            at_once += _link_down(node, other)
        self.add(at_once, now)
        rest = [crash[0], *(event for event in told if event[0] in reached)]
        insort(self._held, _Held(later, rest, node), key=attrgetter("round"))
        self._falls += 1

    def release(self, now: int, only_one: bool) -> list[Event]:
        count = 0
        while (
            count < len(self._held) and self._held[count].round <= now and not (only_one and count)
        ):
            count += 1
        released, self._held = self._held[:count], self._held[count:]
        self._falls -= sum(one.fallen is not None for one in released)
        return [event for one in released for event in one.events]

    def count_due(self, now: int) -> int:
        return sum(one.round <= now for one in self._held)

    def shift(self, rounds: int) -> None:
        """For the next stage."""
        for one in self._held:
            one.round = max(0, one.round - rounds)

    def _cut_short(self, events: list[Event], now: int) -> list[Event]:
        """The graph has lost those links already, so later changes do not mention them."""
        kinds = (Happening.START, Happening.STOP, Happening.FALL)
        concerned, first = {node for node, happening, _ in events if happening in kinds}, []
        for fall in self._held:
            if fall.fallen is None or fall.round <= now or not fall.events:
                continue
            stop, *told = fall.events
            for other in (event[0] for event in told if event[0] in concerned):
                first += _link_down(fall.fallen, other)
            fall.events = [stop, *(event for event in told if event[0] not in concerned)]
            if fall.fallen in concerned:
                first, fall.events = first + fall.events, []
        return first


def _link_down(u: int, v: int) -> list[Event]:
    return [(u, Happening.LINK, (v, None)), (v, Happening.LINK, (u, None))]
