"""This module gives fuzz cases adversarial timing. It adds a slow link, a node that learns of a
change late, a burst of loss, or random delay and loss that follow from the seed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from random import Random
from typing import Any

from netmend.lab.fuzz.scope import Scope
from netmend.model.changes import Batch, Change, batch_from, timeline_of
from netmend.model.changes.kinds import Mute, Pause, Slow, Unmute
from netmend.model.graph import Link, LiveGraph

SEEDED: dict[str, Sequence[Any]] = {
    "delay": ("1..2", "1..4", "1..12"),
    "notice": ("0..2", "0..8"),
    "reorder": (True,),
    "loss": (0.05, 0.3),
    "duplicate": (0.1, 0.5),
}
"""This maps each timing trait to the values that the fuzzer tries for the trait's option."""
_TICKS: Sequence[int] = (2, 3, 5, 9, 30)
_LONG_DELAYS, _LONG_TICKS = ("1..40", "1..60", "1..100"), (25, 45, 70)
"""Messages that are so late outlast the timeouts of most protocols."""
LATE_TICKS = (3, 12, 45)
_Timeline = list[tuple[int, Change]]


class Adversary:
    """An adversary chooses the timing faults of one fuzz case. It adds to the user's timing only
    the traits that some protocol claims to tolerate.
    """

    def __init__(self, random: Random, scope: Scope) -> None:
        self._random, self.timing = random, scope.template.rules.network
        traits, self._ticks = _traits_of(scope), _TICKS
        self._faults: list[Callable[[_Timeline, tuple[int, ...], int], _Timeline]] = []
        self._one_slow_link: int | None = None
        """If this is set, one link takes so many ticks throughout, and the others are fast."""
        free, roll = sorted(traits - self.timing.traits), random.random()
        long_ticks = _LONG_TICKS if scope.has_timeouts else _TICKS
        # Faults hide each other, so most cases have only one of two plain kinds.
        if "delay" in traits and roll < 0.28:
            self._one_slow_link = random.choice(long_ticks)
        elif "delay" in free and roll < 0.68:
            delay = random.choice(_LONG_DELAYS if scope.has_timeouts else SEEDED["delay"])
            self.timing = replace(
                self.timing, delay=delay, reorder="reorder" in traits or self.timing.reorder
            )
        elif traits:
            added = [one for one in free if random.random() < 0.5]
            self.timing = replace(self.timing, **{one: random.choice(SEEDED[one]) for one in added})
            if random.random() < 0.6:
                self._faults += [self._slow, self._slow, self._late] if "delay" in traits else []
                self._faults += [self._burst] if "loss" in traits else []
            self._ticks = random.choice((_TICKS, long_ticks))

    def add_faults(self, batch: Batch, links: Iterable[Link]) -> Batch:
        """Return the batch with random timing faults on some of `links`, which are the links that
        are live before the batch.
        """
        if not (links := list(links)):
            return batch
        if ticks := self._one_slow_link:
            self._one_slow_link = None
            return [Slow(self._random.choice(links), ticks), *batch]
        if not self._faults:
            return batch
        random, timeline = self._random, timeline_of(batch)
        for link in random.sample(links, min(len(links), random.randrange(4))):
            ends, ticks = link[:: random.choice((1, -1))], random.choice(self._ticks)
            timeline = random.choice(self._faults)(timeline, ends, ticks)
        return _batch(timeline)

    def _slow(self, timeline: _Timeline, ends: tuple[int, ...], ticks: int) -> _Timeline:
        return [(0, Slow(ends, ticks)), *timeline]

    def _late(self, timeline: _Timeline, ends: tuple[int, ...], ticks: int) -> _Timeline:
        moments = [(when, change.nodes or ends) for when, change in timeline]
        when, nodes = self._random.choice([*moments, *moments, (0, ends)])
        return [(when, Pause((self._random.choice(nodes),), ticks)), *timeline]

    def _burst(self, timeline: _Timeline, ends: tuple[int, ...], ticks: int) -> _Timeline:
        return _with_burst(timeline, ends, self._random.choice((0, 0, 1, 2, 4)), ticks)


def _traits_of(scope: Scope) -> set[str]:
    timing, claims = (
        scope.template.rules.network,
        (p.spec.tolerates for p in scope.template.protocols),
    )
    return set(timing.traits if timing.bare else ()).union(*claims)


def aimed_fault(random: Random, scope: Scope, batch: Batch, tick: int, ends: Link) -> Batch | None:
    """Return the batch with one message late or lost, or None if the scope allows neither."""
    traits = sorted(_traits_of(scope) & {"delay", "loss"})
    ticks = random.choice((*_TICKS, *(_LONG_TICKS if scope.has_timeouts else ())))
    if not traits:
        return None
    return with_one_fault(batch, tick, ends, ticks if random.choice(traits) == "delay" else None)


def with_one_fault(batch: Batch, tick: int, ends: Link, ticks: int | None) -> Batch:
    """Return the batch, with what a link is given in one tick taking `ticks`, or lost for None."""
    start, end = (Mute(ends), Unmute(ends)) if ticks is None else (Slow(ends, ticks), Slow(ends, 0))
    # The fault starts after the tick's other changes, since one of them may add the link.
    return _batch([(tick + 1, end), *timeline_of(batch), (tick, start)])


def without_link_faults(batch: Batch) -> Batch:
    kept = (one for one in timeline_of(batch) if not isinstance(one[1], Slow | Mute | Unmute))
    return _batch(list(kept))


def explicit_forms(batch: Batch, trait: str, n: int, links: Sequence[Link]) -> Iterator[Batch]:
    """Yield variants of the batch that each add one slow link, pause or burst of loss, which may
    cause the same failure as the random trait did.
    """
    timeline = timeline_of(batch)
    for ticks in LATE_TICKS:
        if trait == "delay":
            yield from ([Slow(link, ticks), *batch] for link in links)
        if trait in ("delay", "notice"):
            for when, node in product(sorted({when for when, _ in timeline}), range(n)):
                yield _batch([(when, Pause((node,), ticks)), *timeline])
        if trait == "loss":
            for link in (*links, *(link[::-1] for link in links)):
                yield _batch(_with_burst(timeline, link, 0, ticks))


def end_mutes(graph: LiveGraph) -> list[Change]:
    """Unmute every muted link of the graph, and return those changes."""
    return [graph.apply(Unmute(ends)).change for ends in sorted(graph.conditions.muted)]


def _with_burst(timeline: _Timeline, ends: tuple[int, ...], wait: int, ticks: int) -> _Timeline:
    return [(wait, Mute(ends)), (wait + ticks, Unmute(ends)), *timeline]


def _batch(timeline: _Timeline) -> Batch:
    return batch_from(sorted(timeline, key=lambda one: one[0]))
