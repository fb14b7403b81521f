"""This module cuts a trace into windows of equal duration, and finds what changes in each window.

A link is up in a window if it is up at any moment of that window. It has the last weight that the
trace gives it in the window.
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
    """The links that come up, change weight or go down in one window of a trace. A weight is None
    where the trace gives none."""

    up: dict[Link, Weight | None]
    down: list[Link]
    time: float = 0
    """The window starts at this time in seconds. For a snapshot, this is its number from 0."""


class _Span(NamedTuple):
    """A range of time windows in which a link is up. `first` and `last` are both included."""

    first: int
    last: int
    weight: Weight | None


def windows_of(recording: Recording, window_s: Time | None) -> list[LinkUpdates]:
    """Return the link updates of a trace's first window, and of each later window in which
    something changes."""
    clock = _clock(recording, window_s)
    windows: defaultdict[int, LinkUpdates] = defaultdict(lambda: LinkUpdates({}, []))
    for link, records in recording.records.items():
        records.sort(key=lambda record: clock.start if record.time is None else record.time)
        if not recording.has_events:
            spans = clock.of_contacts(records)
        else:
            spans = clock.between_events(records)
            if not records[0].comes_up:
                # If a link's first event is `down`, the event matters only when a separate topology
                # says that the link was up until then.
                windows[clock.first_from(records[0].time)].down.append(link)
        before = None
        for number, span in _transitions(spans).items():
            if span is None and number <= clock.last:
                windows[number].down.append(link)
            elif span and (before is None or span.weight not in (None, before.weight)):
                windows[number].up[link] = span.weight
            before = span
    return [
        windows[number]._replace(time=_seconds(clock.start + number * clock.window, recording))
        for number in sorted({0, *windows})
    ]


def _seconds(time: Time, recording: Recording) -> float:
    seconds = Fraction(time) / recording.ticks_per_s
    return int(seconds) if seconds.denominator == 1 or abs(seconds) > 2**53 else float(seconds)


class _Clock(NamedTuple):
    """Converts the times of a trace into the numbers of its windows, which count from 0."""

    start: Time
    window: Time
    last: int

    def number(self, time: Time | None) -> int:
        return 0 if time is None else (time - self.start) // self.window

    def first_from(self, time: Time | None) -> int:
        """Return the number of the first window that starts at this time or later."""
        return 0 if time is None else -((self.start - time) // self.window)

    def of_contacts(self, records: list[Record]) -> Iterator[_Span]:
        for time, end, comes_up, weight in records:
            if comes_up:
                first = self.number(time)
                last = self.last if end is None else first if end == time else self.number(end)
                yield _Span(first, last, weight)

    def between_events(self, records: list[Record]) -> Iterator[_Span]:
        """Yield the ranges of windows in which a link is up, given its `up` and `down` events.

        An `up` on a live link changes at most its weight. A `down` on a link that is already down
        changes nothing.
        """
        ups: list[Record] = []
        for record in records:
            if record.comes_up:
                ups.append(record)
            elif ups:
                # A window that starts exactly at the time of a `down` no longer has the link,
                # unless the link came up in that same window.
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
    """Divide a trace into windows of `window_s` seconds. By default, the windows are so short that
    no two different times of the trace fall into the same one."""
    ends = {record.end for record in all_records(recording.records)}
    starts = {record.time for record in all_records(recording.records)}
    times = sorted(time for time in starts | ends if time is not None) or [0]
    gaps, length = [later - time for time, later in pairwise(times)], times[-1] - times[0]
    if window_s is not None:
        window = exact(Fraction(window_s * recording.ticks_per_s))
    elif recording.has_events:
        # The window's length divides every gap between events, so that each event starts a window.
        # Otherwise a `down` could share a stage with the next event.
        scale = math.lcm(*{gap.denominator for gap in gaps})
        ticks = math.gcd(*(int(gap * scale) for gap in gaps)) or 1
        window = ticks if scale == 1 else Fraction(ticks, scale)
    else:
        window = min(gaps, default=1)
        # A link that is up from 0 to 30 and from 60 to 90 is up in every window of 30. In a table
        # such rows count whole steps, but JSON records give moments, so the pause gets a window.
        if recording.network.format == "json" and window != 1 and ends != starts:
            window = exact(Fraction(window, 2))
    # An interval without a start or an end reaches one window beyond all the times in the trace.
    start = times[0] - window * (None in starts)
    last = -(-length // window) if recording.has_events else length // window
    return _Clock(start, window, last + (None in starts) + (None in ends))


def _transitions(spans: Iterable[_Span]) -> dict[int, _Span | None]:
    """Map each window in which a link's state may change to the span that applies from then on, or
    to None if the link goes down. Where two spans overlap, the later one applies."""
    transitions: dict[int, _Span | None] = {}
    live: list[_Span] = []

    def end_those_before(window: float) -> None:
        while live and live[-1].last < window:
            after = live.pop().last + 1
            while live and live[-1].last < after:
                live.pop()
            transitions[after] = live[-1] if live else None

    for span in spans:
        end_those_before(span.first)
        live.append(span)
        transitions[span.first] = span
    end_those_before(math.inf)
    return transitions
