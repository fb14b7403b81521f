"""Drives the rounds of a stage: who has work, when changes land, and when it is quiet.

Each protocol has a track with its own round numbers, so its messages and counts are the same
whichever protocols run beside it. Within a stage the tracks move together, and rounds in which
none has work are skipped.
"""

from __future__ import annotations

import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any, NamedTuple

from netmend.changes import Batch, Change, Step, Verb
from netmend.engines.base import Engine
from netmend.graph import LiveGraph
from netmend_node.orders import Event, Failure, Order, SentMessage, Tally, Tick
from netmend_node.post import MODULUS


class Injection(NamedTuple):
    """Changes as they landed. A stage's injections are all that is needed to repeat it."""

    round: int
    changes: Sequence[Change]
    real: bool = False
    """Processes died. No protocol can make that wait."""
    halted: Sequence[int] = ()
    """The nodes among them that had already missed the round before."""


def as_batch(injections: Sequence[Injection]) -> Batch:
    batch: list[Change | Step] = []
    now = 0
    for injection in injections:
        if injection.changes:
            batch += [Step(injection.round - now)] if injection.round > now else []
            batch += injection.changes
            now = injection.round
    return batch


@dataclass
class Totals:
    """One protocol's counts in one stage."""

    rounds: int = 0
    messages: int = 0
    size_bytes: int = 0
    largest_bytes: int = 0
    checksum: int = 0
    counters: Counter[str] = field(default_factory=Counter)
    restarted: bool = False
    failure: Failure | None = None
    unsettled: bool = False
    talkers: Sequence[int] = ()
    packed_outputs: dict[int, bytes] = field(default_factory=dict)

    @property
    def broken(self) -> bool:
        return self.unsettled or self.failure is not None


@dataclass
class Track:
    """One protocol's clock, and the events that it has yet to be told."""

    interruptible: bool
    serial: bool
    first_round: int = 0
    """The protocol's round number in round 0 of the stage."""
    due: int | None = None
    """The next round of the stage with mail or a wake-up."""
    wants_stage: bool = False
    held: deque[list[Event]] = field(default_factory=deque)
    """The events of each change that waits."""
    fed_at: int = 0
    """The round of the stage in which it last got a change."""
    reset: bool = False
    totals: Totals = field(default_factory=Totals)

    def next_round(self, now: int) -> int | None:
        if self.totals.broken:
            return None
        if self.reset or (now == 0 and self.wants_stage) or (self.held and self._takes_events()):
            return now
        return self.due

    def order(self, now: int) -> Order:
        events: list[Event] = []
        while self.held and self._takes_events() and not (self.serial and events):
            events += self.held.popleft()
            self.fed_at = now
        # To a protocol that changes must wait for, each batch of them is a stage.
        new_stage = now == 0 or (bool(events) and not self.interruptible)
        reset, self.reset = self.reset, False
        return Order(self.first_round + now, events, new_stage, reset)

    def record(self, now: int, tally: Tally) -> None:
        totals = self.totals
        totals.rounds, totals.failure = now, tally.failure
        self.due = None if tally.next_round is None else tally.next_round - self.first_round
        self.wants_stage = tally.wants_stage
        totals.talkers = tally.talkers
        if tally.counters:
            totals.counters.update(tally.counters)
        if tally.messages:
            totals.messages += tally.messages
            totals.size_bytes += tally.size_bytes
            totals.largest_bytes = max(totals.largest_bytes, tally.largest_bytes)
            round_key = _round_key(self.first_round + now)
            totals.checksum = (totals.checksum + round_key * tally.checksum) % MODULUS

    def restart(self, events: list[Event]) -> None:
        self.held, self.due, self.reset = deque([events]), None, True
        self.totals.restarted = True

    def is_upset_by(self, crashes: Injection, now: int) -> bool:
        """Whether it cannot take real crashes, which wait for no one."""
        if self.interruptible:
            return False
        # Nodes that missed their round may have left it silent but unfinished.
        cut_short = bool(crashes.halted) and self.totals.rounds == now - 1
        too_many = self.serial and bool(self.held or crashes.changes[1:])
        return self.due is not None or cut_short or too_many

    def _takes_events(self) -> bool:
        return self.interruptible or self.due is None


class Stage:
    """A stage in progress. Inject changes, advance some rounds, inject more, then finish."""

    def __init__(
        self, number: int, graph: LiveGraph, engine: Engine, tracks: Sequence[Track], limit: int
    ) -> None:
        self.number = number
        self.now = 0
        """The first round that has not run."""
        self.max_rounds = limit
        self.seconds = 0.0
        self.injections: list[Injection] = []
        self.rebuilt = False
        """Every node started blank in this stage."""
        self.faults: list[str] = []
        self.absent: set[int] = set()
        self.lost: set[int] = set()
        self.on_round: Callable[[Stage], Any] | None = None
        self.on_messages: Callable[[int, int, Sequence[SentMessage]], Any] | None = None
        self.is_watched: Callable[[], bool] = bool
        """Whether anyone listens to `on_messages` now. Listing messages is slow."""
        self.tracks = tracks
        self._graph, self._engine = graph, engine
        self._news: list[Event] = []
        for track in tracks:
            broken, track.totals, track.fed_at = track.totals.broken, Totals(), 0
            if broken:
                track.restart(graph.start_events())

    def start_nodes(self, restarted: bool) -> None:
        """Build every structure from nothing."""
        events = self._graph.start_events()
        self._news, self.rebuilt = list(events), True
        for track in self.tracks:
            track.restart(events)
            track.totals.restarted = restarted

    def inject(self, injection: Injection) -> None:
        told = [events for change in injection.changes if (events := self._graph.apply(change))]
        self.injections.append(injection)
        self._news += (event for events in told for event in events)
        for track in self.tracks:
            if injection.real and track.is_upset_by(injection, self.now):
                track.restart(self._graph.start_events())
            else:
                track.held.extend(told)

    def repeat(self, injection: Injection) -> None:
        """Run up to a recorded injection, and make it again."""
        if injection.halted:
            self.advance(injection.round - 1)
            self._engine.halt(injection.halted)
        self.advance(injection.round)
        self.inject(injection)

    def advance(self, until: int | None = None) -> None:
        """Run every round before `until`, or until all is quiet."""
        started = time.perf_counter()
        while True:
            self.absorb_losses()
            due = [track.next_round(self.now) for track in self.tracks]
            soonest = min((when for when in due if when is not None), default=None)
            if soonest is None or (until is not None and soonest >= until):
                break
            self._run_round(soonest, due)
        self.now = max(self.now, until or 0)
        self.seconds += time.perf_counter() - started

    def is_quiet(self) -> bool:
        return all(track.next_round(self.now) is None for track in self.tracks)

    def finish(self) -> None:
        """Run until quiet and collect the outputs, again if a process dies meanwhile."""
        while True:
            self.advance()
            self.collect_outputs()
            if not self.absorb_losses():
                break
        for track in self.tracks:
            track.first_round += track.totals.rounds + 1
            track.due = None

    def collect_outputs(self) -> None:
        for track, outputs in zip(self.tracks, self._engine.outputs(), strict=True):
            track.totals.packed_outputs.update(outputs.packed)
            if not track.totals.broken:
                track.totals.failure = outputs.failure

    def absorb_losses(self) -> bool:
        """Turn dead processes into crashes, in the first round that has not run."""
        losses = self._engine.take_losses()
        if not losses:
            return False
        self.faults.extend(loss.reason for loss in losses)
        self.absent.update(node for loss in losses for node in loss.nodes)
        nodes = sorted(self.absent - self._graph.crashed)
        self.lost.update(nodes)
        halted = sorted(node for loss in losses if loss.missed_round for node in loss.nodes)
        crashes = [Change(Verb.CRASH, (node,)) for node in nodes]
        # A node that was told to crash may still be running a protocol that had not heard yet.
        self.inject(Injection(self.now, crashes, real=True, halted=halted))
        return True

    def _run_round(self, now: int, due: Sequence[int | None]) -> None:
        last_injection = self.injections[-1].round if self.injections else 0
        working = [track for track, when in zip(self.tracks, due, strict=True) if when == now]
        # A change that had to wait gets the whole allowance.
        if stuck := [t for t in working if now - max(last_injection, t.fed_at) > self.max_rounds]:
            for track in stuck:
                track.totals.unsettled = True
            return
        orders = [
            track.order(now) if when == now else None
            for track, when in zip(self.tracks, due, strict=True)
        ]
        news, self._news = self._news, []
        tallies = self._engine.run(Tick(self.number, now, orders, news, self.is_watched()))
        self.now = now + 1
        for number, (track, tally) in enumerate(zip(self.tracks, tallies, strict=True)):
            if tally is not None:
                track.record(now, tally)
                if self.on_messages and tally.trace:
                    self.on_messages(now, number, tally.trace)
        if self.on_round:
            self.on_round(self)


def _round_key(round_number: int) -> int:
    return int.from_bytes(blake2b(b"%d" % round_number, digest_size=8).digest(), "little")
