"""One protocol's way through a stage: its clock, the changes that wait for it, and its counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from netmend.model.changes import Injection
from netmend.model.corrections import Correction, Corrections
from netmend.results import Witness
from netmend.run.backlog import Backlog
from netmend_node.runtime.orders import MODULUS, Event, Failure, Order, Tally, earliest
from netmend_node.runtime.post import round_key
from netmend_node.runtime.spec import ProtocolSpec

_LATEST_DEADLINE = 2**60


@dataclass
class Totals:
    """One protocol's counts in one stage."""

    rounds: int = 0
    ticks: int = 0
    messages: int = 0
    carried: int = 0
    """The messages on the links, those of the layers too."""
    size_bytes: int = 0
    largest_bytes: int = 0
    checksum: int = 0
    counters: Counter[str] = field(default_factory=Counter)
    restarted: bool = False
    failure: Failure | None = None
    unsettled: bool = False
    silenced: tuple[int, int] | None = None
    """The muted link that keeps the stage from ending."""
    longest_queue: tuple[int, int, int] | None = None
    """The length, the sender and the receiver of a link's queue that would not drain."""
    talkers: Sequence[int] = ()
    warnings: set[str] = field(default_factory=set)
    violation: Witness | None = None
    """The first breach of its invariant."""
    sampled_outputs: dict[int, Any] = field(default_factory=dict)
    """The outputs in mid-stage, for whoever steps through it."""
    packed_outputs: dict[int, bytes] = field(default_factory=dict)

    @property
    def broken(self) -> bool:
        return self.unsettled or self.failure is not None


@dataclass
class StageLimits:
    """How long a stage may go on."""

    rounds: int = 0
    ticks: int = 0
    """The same, for a protocol whose rounds are ticks."""
    mute_timeout: int = 0
    """The ticks after which a muted link that is still being tried will be tried for ever."""
    longest_delay: int = 1
    """The most ticks that a message takes."""
    length: int | None = None
    """The round with which a stage ends, quiet or not."""
    last_injection: int = 0
    until: int | None = None
    """When the coordinator will look again, unless the stage is running to its end."""

    @property
    def last_round(self) -> int | None:
        """A stage goes on at least until its last change."""
        is_ending = self.length is not None and self.until is None
        return max(self.length or 0, self.last_injection) if is_ending else None


@dataclass
class Clock:
    """What a protocol's track hands on from stage to stage."""

    first_round: int = 0
    """The protocol's round number in round 0 of the stage."""
    first_tick: int = 0
    wants_stage: bool = False
    is_broken: bool = False
    due: int | None = None
    """The round of the next stage that has work left over, if `--rounds` cut this one short."""
    backlog: Backlog = field(default_factory=Backlog)


class Track:
    """In lock step, where a tick is a round."""

    layers: tuple[str, ...] | None = None
    keeps_rounds = True
    """Whether its rounds and messages are those of lock step."""

    def __init__(
        self,
        spec: ProtocolSpec,
        clock: Clock,
        limits: StageLimits,
        corrections: Corrections,
        restart_events: Callable[[], list[Event]],
    ) -> None:
        self.clock, self.limits, self.totals = clock, limits, Totals()
        self._corrections, self._restart_events = corrections, restart_events
        self._needs_quiet = spec.needs_quiet
        self._own_bound = 0
        """The protocol's bound on this stage's rounds, once the default limit has been reached."""
        self.began_busy = clock.due is not None
        """Whether `--rounds` had cut the stage before this one short."""
        self.was_interrupted = False
        """Whether `--rounds` made it take changes that it would otherwise have waited with."""
        self.serial, self.interruptible = spec.serial, spec.interruptible
        self.is_static = spec.static
        self.is_sampled = False
        self.due = clock.due
        """The next tick of the stage with mail or a wake-up."""
        self._held = clock.backlog
        self._told_at = 0
        """The round of the stage in which it last got a change."""
        self._last_order = -2
        self._reset = False

    def hold(self, events: list[Event], reached: Collection[int], now: int) -> None:
        """One change. If it is a crash, its last mail may have `reached` some."""
        if reached and self.interruptible:
            later = now + (1 if self.keeps_rounds else self.limits.longest_delay)
            self._held.add_partial_crash(events, reached, now, later)
        else:
            self._held.add(events, now)

    def set_conditions(self, events: Iterable[Event]) -> None:
        """They wait for nothing. Lock step has no use for them."""

    def restart(self, events: list[Event], now: int) -> None:
        self._held = self.clock.backlog = Backlog()
        self._held.add(events, now)
        self.due, self._reset, self.totals.restarted = None, True, True

    def next_round(self, now: int) -> int | None:
        """None if the stage holds no more for it."""
        if self.totals.broken:
            return None
        due, last = self._next_tick(now), self.limits.last_round
        return None if due is not None and last is not None and due > last else due

    def is_overdue(self, now: int) -> bool:
        return now > self._deadline()

    def allow_for_own_bound(self, rounds: int, now: int) -> None:
        """Let an overdue stage go on, if the protocol states that it may take this many rounds."""
        before = self._own_bound
        self._own_bound = rounds if self.keeps_rounds else rounds * self.limits.longest_delay
        if self.is_overdue(now) or not self._corrections.make(Correction.OWN_BOUND):
            self._own_bound = before

    def time_allowed(self) -> int:
        return self._deadline() - self._last_change()

    def order(self, now: int) -> Order:
        events = self._release(now) if self._held and self._takes_events(now) else []
        # To a protocol that changes must wait for, each batch of them is a stage.
        new_stage = (bool(events) and not self.interruptible) or self._starts_stage(now)
        reset, self._reset = self._reset, False
        tick = self.clock.first_tick + now
        return Order(tick, events, new_stage, reset, samples_outputs=self.is_sampled)

    def record(self, now: int, tally: Tally) -> None:
        totals, first_tick = self.totals, self.clock.first_tick
        self._last_order, totals.failure = now, tally.failure
        self.due = None if tally.next_round is None else tally.next_round - first_tick
        self.clock.wants_stage = tally.wants_stage
        self._record_time(now, tally)
        if tally.counters:
            totals.counters.update(tally.counters)
        if carried := tally.traffic.carried if tally.traffic else tally.messages:
            totals.carried += carried
            key = round_key(first_tick + now)
            totals.checksum = (totals.checksum + key * tally.checksum) % MODULUS
        if tally.messages:
            totals.messages += tally.messages
            totals.size_bytes += tally.size_bytes
            totals.largest_bytes = max(totals.largest_bytes, tally.largest_bytes)

    def close(self) -> None:
        """Move the clock on to the next stage."""
        totals, clock, last = self.totals, self.clock, self.limits.last_round
        clock.is_broken, clock.due = totals.broken, None
        if last is not None and not totals.broken and self._has_leftovers():
            self._cut_short(last)
        clock.first_tick += totals.ticks + 1
        clock.first_round = (
            clock.first_round + totals.rounds + 1 if self.keeps_rounds else clock.first_tick
        )

    def must_restart_after(self, crashes: Injection, now: int) -> bool:
        """Whether it cannot take real crashes, which wait for no one."""
        return not self.interruptible and self._is_in_the_middle(crashes, now)

    def _next_tick(self, now: int) -> int | None:
        if self._reset or (now == 0 and self.clock.wants_stage):
            return now
        if not self._held:
            return self.due
        if self._takes_events(now):
            return earliest([self.due, max(now, self._held.first_round)])
        last = self.limits.last_round
        return earliest([self.due, None if last is None or last < now else last])

    def _has_leftovers(self) -> bool:
        return self._is_busy() or bool(self._held)

    def _cut_short(self, last: int) -> None:
        self.totals.rounds = self.totals.ticks = last = max(last, self.totals.ticks)
        self.clock.due = None if self.due is None else max(0, self.due - last - 1)
        self._held.shift(last + 1)

    def _is_in_the_middle(self, crashes: Injection, now: int) -> bool:
        # Nodes that missed their round may have left it silent but unfinished.
        cut_short = bool(crashes.halted) and max(self._last_order, 0) == now - 1
        too_many = self.serial and bool(self._held or crashes.changes[1:])
        return self.due is not None or cut_short or too_many

    def _record_time(self, now: int, tally: Tally) -> None:
        self.totals.rounds = self.totals.ticks = now
        self.totals.talkers = tally.talkers

    def _release(self, now: int) -> list[Event]:
        """The changes that were made by then, or the first of them if they come one by one."""
        is_last = now == self.limits.last_round
        is_crowded = self.serial and is_last and self._held.count_due(now) > 1
        events = self._held.release(now, self.serial and not is_last)
        if not events:
            return events
        self._told_at = now
        if not (self.interruptible or self.is_static) and (self._is_busy() or is_crowded):
            if self._honours_needs_quiet():
                self._held.release(now, only_one=False)
                self.totals.restarted = True
                return self._restart_events()
            self.was_interrupted = not self._needs_quiet
        return events

    def _starts_stage(self, now: int) -> bool:
        if now == 0 and self.began_busy and self.clock.wants_stage and not self.interruptible:
            return not self._honours_needs_quiet()
        return now == 0

    def _honours_needs_quiet(self) -> bool:
        return self._needs_quiet and self._corrections.make(Correction.NEEDS_QUIET)

    def _is_busy(self) -> bool:
        return self.due is not None

    def _deadline(self) -> int:
        """A change that had to wait gets the whole limit, from the round in which it was told."""
        limit = self.limits.rounds if self.keeps_rounds else self.limits.ticks
        return max(self._last_change() + limit, min(self._own_bound, _LATEST_DEADLINE))

    def _last_change(self) -> int:
        return max(self.limits.last_injection, self._told_at)

    def _takes_events(self, now: int) -> bool:
        """One that is never quiet gets its changes at the two ends of a stage."""
        return self.interruptible or self.due is None or now in (0, self.limits.last_round)
