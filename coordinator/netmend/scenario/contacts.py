"""Cuts the records of a trace into windows.

A link is up in a window if it is up at any moment of it, and has the last weight given in it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from netmend.model.graph import Link
from netmend.scenario.records import Record, Recording, all_records
from netmend.topology.formats.cells.times import Time, exact
from netmend_node import Weight


class LinkUpdates(NamedTuple):
    """What a window changes. A weight is None where the trace gives none."""

    up: dict[Link, Weight | None]
    down: list[Link]


class _Span(NamedTuple):
    """A link is up from the first window to the last, both included."""

    first: int
    last: int
    weight: Weight | None


def windows_of(recording: Recording, window_s: Time | None) -> list[LinkUpdates]:
    """The first window, and those in which something changes."""
    clock = _clock(recording, window_s)
    windows: defaultdict[int, LinkUpdates] = defaultdict(lambda: LinkUpdates({}, []))
    for link, records in recording.records.items():
        records.sort(key=lambda record: clock.start if record.time is None else record.time)
        if not recording.has_events:
            spans = clock.of_contacts(records)
        else:
            spans = clock.between_events(records)
            if not records[0].comes_up:
                # It changes nothing, unless a topology says that the link was up until then.
                windows[clock.first_from(records[0].time)].down.append(link)
        before = None
        for number, span in _turns(spans).items():
            if span is None and number <= clock.last:
                windows[number].down.append(link)
            elif span and (before is None or span.weight not in (None, before.weight)):
                windows[number].up[link] = span.weight
            before = span
    return [windows[number] for number in sorted({0, *windows})]


class _Clock(NamedTuple):
    start: Time
    window: Time
    last: int

    def number(self, time: Time | None) -> int:
        return 0 if time is None else (time - self.start) // self.window

    def first_from(self, time: Time | None) -> int:
        """The first window that starts at this time or later."""
        return 0 if time is None else -((self.start - time) // self.window)

    def of_contacts(self, records: list[Record]) -> Iterator[_Span]:
        for time, end, comes_up, weight in records:
            if comes_up:
                first = self.number(time)
                last = self.last if end is None else first if end == time else self.number(end)
                yield _Span(first, last, weight)

    def between_events(self, records: list[Record]) -> Iterator[_Span]:
        """An `up` on a live link changes at most its weight, and a `down` on a dead one nothing."""
        ups: list[Record] = []
        for record in records:
            if record.comes_up:
                ups.append(record)
            elif ups:
                # The link is down at the very time of its `down`, unless it only just came up.
                last = max(self.number(ups[0].time), self.first_from(record.time) - 1)
                yield from self._until(last, ups)
                ups = []
        yield from self._until(self.last, ups)

    def _until(self, last: int, ups: list[Record]) -> Iterator[_Span]:
        weight = None
        for record in ups:
            weight = weight if record.weight is None else record.weight
            if (first := self.number(record.time)) <= last:
                yield _Span(first, last, weight)


def _clock(recording: Recording, window_s: Time | None) -> _Clock:
    """By default, windows are so short that no two times of the trace share one."""
    ends = {record.end for record in all_records(recording.records)}
    starts = {record.time for record in all_records(recording.records)}
    times = sorted(time for time in starts | ends if time is not None) or [0]
    gaps, length = [later - time for time, later in pairwise(times)], times[-1] - times[0]
    if window_s is not None:
        window = exact(Fraction(window_s * recording.ticks_per_s))
    elif recording.has_events:
        # Each event starts a window, or a `down` would share a stage with the next event.
        scale = math.lcm(*{gap.denominator for gap in gaps})
        ticks = math.gcd(*(int(gap * scale) for gap in gaps)) or 1
        window = ticks if scale == 1 else Fraction(ticks, scale)
    else:
        window = min(gaps, default=1)
    # An open interval reaches one window beyond every time that is given.
    start = times[0] - window * (None in starts)
    last = -(-length // window) if recording.has_events else length // window
    return _Clock(start, window, last + (None in starts) + (None in ends))


def _turns(spans: Iterable[_Span]) -> dict[int, _Span | None]:
    """From which window on each span holds, or none. Of two that overlap, the later one does."""
    turns: dict[int, _Span | None] = {}
    live: list[_Span] = []

    def end_those_before(window: float) -> None:
        while live and live[-1].last < window:
            after = live.pop().last + 1
            while live and live[-1].last < after:
                live.pop()
            turns[after] = live[-1] if live else None

    for span in spans:
        end_those_before(span.first)
        live.append(span)
        turns[span.first] = span
    end_those_before(math.inf)
    return turns
