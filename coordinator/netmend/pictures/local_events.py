"""Turns the marks that nodes report into timers, mail to oneself, requests and records."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from netmend.pictures.looks import cut
from netmend_node.runtime.orders import Mark

TIMER_LANES = 3
_FATES = {"set": "replaced", "timer": "fired", "cancel": "cancelled"}


class LocalEvent(NamedTuple):
    """Describes something that happens within one node, and that uses no link."""

    node: int
    kind: str
    """The kind is "timer", "mail" (to the node itself), "request" or "record"."""
    text: str
    start: int | None
    """This is None if the timer was set, or the mail was sent, in an earlier stage."""
    end: int | None
    """This is None if the timer or the mail is still pending when the stage ends."""
    fate: str = ""
    """A timer ends "fired", "replaced", "cancelled" or "lost", and mail "arrived" or "lost"."""
    lane: int = 0
    """Events of one node and kind that would cover each other get different lanes."""


def local_events(marks: Iterable[Mark], crashes: Iterable[tuple[int, int]]) -> list[LocalEvent]:
    """Return a stage's events in the order of their starts. A crash is a tick and a node."""
    stops = [(tick, node, "stop", "") for tick, node in crashes]
    # A crash comes first in its tick, because a node that runs in that tick has already recovered.
    return list(_in_lanes(_paired(sorted([*stops, *marks], key=itemgetter(0, 1)))))


def _paired(marks: Iterable[Mark]) -> list[LocalEvent]:
    """Join the mark that starts a timer or a message with the mark that ends it."""
    events: list[LocalEvent] = []
    timers: defaultdict[int, dict[str, int]] = defaultdict(dict)
    mail: defaultdict[int, deque[int]] = defaultdict(deque)

    def add(kind: str, start: int | None, end: int | None = None) -> int:
        events.append(LocalEvent(node, kind, cut(text), start, end))
        return len(events) - 1

    def close(place: int, fate: str) -> None:
        events[place] = events[place]._replace(end=tick, fate=fate)

    for tick, node, kind, text in marks:
        if kind == "stop":
            for place in (*timers.pop(node, {}).values(), *mail.pop(node, ())):
                close(place, "lost")
        elif kind in _FATES:
            if text in timers[node]:
                close(timers[node].pop(text), _FATES[kind])
            elif kind != "set":
                close(add("timer", None), _FATES[kind])
            if kind == "set":
                timers[node][text] = add("timer", tick)
        elif kind == "to self":
            mail[node].append(add("mail", tick))
        elif kind == "from self":
            close(mail[node].popleft() if mail[node] else add("mail", None), "arrived")
        else:
            add(kind, tick, tick)
    return sorted(events, key=lambda one: -1 if one.start is None else one.start)


def _in_lanes(events: Iterable[LocalEvent]) -> Iterator[LocalEvent]:
    earlier: Counter[tuple[int, str, int | None]] = Counter()
    busy_until: defaultdict[int, list[float]] = defaultdict(lambda: [0] * TIMER_LANES)
    for event in events:
        if event.kind == "timer":
            waits = [max(until, event.start or 0) for until in busy_until[event.node]]
            lane = waits.index(min(waits))
            end = float("inf") if event.end is None else event.end
            busy_until[event.node][lane] = max(end, waits[lane])
        else:
            lane = earlier[key := (event.node, event.kind, event.start)]
            earlier[key] += 1
        yield event._replace(lane=lane)
