"""This module defines the track, which drives one protocol through one stage.

A track keeps the protocol's clock, the changes that wait to be delivered to it, and its counts.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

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
    """This holds one protocol's counts, outputs and failures for one stage."""

    rounds: int = 0
    ticks: int = 0
    messages: int = 0
    carried: int = 0
    """This counts all messages on the links, including those that layers send for themselves."""
    size_bytes: int = 0
    largest_bytes: int = 0
    checksum: int = 0
    counters: Counter[str] = field(default_factory=Counter)
    restarted: bool = False
    failure: Failure | None = None
    unsettled: bool = False
    silenced: tuple[int, int] | None = None
    """If a muted link keeps the stage from ending, this is its sender and its receiver."""
    longest_queue: tuple[int, int, int] | None = None
    """If a link's message queue would not drain, this is its length, sender and receiver."""
    talkers: Sequence[int] = ()
    """These are a few of the nodes that ran last. They are named if the stage never gets quiet."""
    timers: Sequence[tuple[int, str]] = ()
    """These are a few of the timers that were pending when the stage ended, with their nodes."""
    warnings: set[str] = field(default_factory=set)
    violation: Witness | None = None
    """This describes the first violation of the protocol's invariant in the stage."""
    packed_outputs: dict[int, bytes] = field(default_factory=dict)

    @property
    def broken(self) -> bool:
        return self.unsettled or self.failure is not None


@dataclass
class StageLimits:
    """These limits say how long a stage may go on."""

    rounds: int = 0
    ticks: int = 0
    """This is the stage's limit in ticks. It replaces `rounds` if a protocol's rounds are ticks."""
    mute_timeout: int = 0
    """A stage fails if a muted link is still being retried this many ticks after the last
    change.
    """
    longest_delay: int = 1
    """This is an estimate of the most ticks that a message takes to arrive."""
    length: int | None = None
    """This is the value of `--rounds`: the round after which a stage ends even if it is
    not quiet.
    """
    last_injection: int = 0
    last_change: int = 0
    """`--max-rounds` counts from this round. A script's commands and steps do not move it."""
    scripted_from: int | None = None
    """If the stage scripts single deliveries, it does so from this round on."""
    until: int | None = None
    """This is the round at which the coordinator will next stop, for example to make a change.

    It is None if the stage is running to its end.
    """

    @property
    def last_round(self) -> int | None:
        """Return the round with which `--rounds` ends the stage, or None if no such end applies
        yet.

        A stage always goes on at least until its last change.
        """
        is_ending = self.length is not None and self.until is None
        return max(self.length or 0, self.last_injection) if is_ending else None


@dataclass
class Clock:
    """A clock holds a protocol's round and tick numbers, and its pending work, between stages."""

    first_round: int = 0
    """This is the round number that the protocol sees in round 0 of the stage."""
    first_tick: int = 0
    wants_stage: bool = False
    is_broken: bool = False
    due: int | None = None
    """If `--rounds` cut a stage short, this is the next stage's first round with leftover work."""
    backlog: Backlog = field(default_factory=Backlog)


class Track:
    """A track drives one protocol through one stage, and decides when it is told of changes.

    This base class serves lock step, where a tick is a round.
    """

    layers: tuple[str, ...] | None = None
    keeps_rounds = True
    """This is true if the protocol's rounds and messages are the same as in lock step."""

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
        """This is the protocol's own bound on the stage's rounds. It is 0 until the default limit
        is reached.
        """
        self.began_busy = clock.due is not None
        """This is true if `--rounds` ended the previous stage while the protocol was busy."""
        self.was_interrupted = False
        """This is true if `--rounds` forced changes on the protocol before it was quiet."""
        self.serial, self.interruptible = spec.serial, spec.interruptible
        self.is_static = spec.static
        self.is_sampled = False
        self.due = clock.due
        """This is the next tick of the stage in which the protocol has mail or a wake-up."""
        self._held = clock.backlog
        self._told_at = 0
        """This is the round of the stage in which the protocol was last told of a change."""
        self.waiting: deque[int] = deque()
        """For each change in the backlog, this is its place among the changes of the stage."""
        self.deliveries: list[tuple[int, int]] = []
        """Each pair says that the changes up to a place reached the protocol in a tick."""
        self._last_order = -2
        self._reset = False

    def hold(self, events: list[Event], reached: Collection[int], now: int) -> None:
        """Queue the events of one change until the protocol can be told of them.

        If the change is a crash, `reached` lists the neighbours that still get the node's last
        mail.
        """
        if reached and self.interruptible:
            later = now + (1 if self.keeps_rounds else self.limits.longest_delay)
            self._held.add_partial_crash(events, reached, now, later)
        else:
            self._held.add(events, now)

    def set_conditions(self, events: Iterable[Event]) -> None:
        """Pass slows, mutes and pauses to the hosts at once. Lock step has none, and
        ignores this.
        """

    def restart(self, events: list[Event], now: int) -> None:
        """Drop the protocol's pending work, and have its nodes start from nothing with `events`."""
        self._held = self.clock.backlog = Backlog()
        self._held.add(events, now)
        self.due, self._reset, self.totals.restarted = None, True, True

    def next_round(self, now: int) -> int | None:
        """Return the next round in which the protocol has work, or None if its stage is over."""
        if self.totals.broken:
            return None
        due, last = self._next_tick(now), self.limits.last_round
        return None if due is not None and last is not None and due > last else due

    def is_overdue(self, now: int) -> bool:
        return now > self._deadline()

    def allow_for_own_bound(self, rounds: int, now: int) -> None:
        """Raise the stage's round limit to the protocol's own bound, if that lets the
        stage go on.
        """
        before = self._own_bound
        self._own_bound = rounds if self.keeps_rounds else rounds * self.limits.longest_delay
        if self.is_overdue(now) or not self._corrections.make(Correction.OWN_BOUND):
            self._own_bound = before

    def time_allowed(self) -> int:
        return self._deadline() - self._last_change()

    def order(self, now: int) -> Order:
        """Return the order that tells the hosts to run tick `now`, with any changes that
        are due.
        """
        events, new_stage, reset = self._news(now)
        tick = self.clock.first_tick + now
        return Order(tick, events, new_stage, reset, samples_outputs=self.is_sampled)

    def note_deliveries(self, order: Order) -> None:
        """Take note of the changes that this order has taken out of the backlog."""
        while len(self.waiting) > self._held.changes:
            self.deliveries.append((self.waiting.popleft(), order.round - self.clock.first_tick))

    def record(self, now: int, tally: Tally) -> None:
        """Add the counts that the hosts reported for tick `now` to the stage's totals."""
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
        """End the stage for this protocol, and advance its clock to the start of the next stage."""
        totals, clock, last = self.totals, self.clock, self.limits.last_round
        clock.is_broken, clock.due = totals.broken, None
        if last is not None and not totals.broken and self._has_leftovers():
            self._cut_short(last)
        clock.first_tick += totals.ticks + 1
        clock.first_round = (
            clock.first_round + totals.rounds + 1 if self.keeps_rounds else clock.first_tick
        )

    def must_restart_after(self, crashes: Injection, now: int) -> bool:
        """Return whether the protocol must restart from nothing after real processes crashed.

        Unlike an injected change, a real crash cannot be postponed until the protocol is quiet.
        """
        return not self.interruptible and self._is_in_the_middle(crashes, now)

    def _news(self, now: int) -> tuple[list[Event], bool, bool]:
        """Take the events of tick `now`, and say whether it starts a stage and resets the nodes."""
        events = self._release(now) if self._held and self._takes_events(now) else []
        # A protocol that is not `interruptible` sees each batch of changes as a new stage.
        new_stage = (bool(events) and not self.interruptible) or self._starts_stage(now)
        reset, self._reset = self._reset, False
        return events, new_stage, reset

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
        """End the stage at round `last`, and carry the remaining work over to the next stage."""
        self.totals.rounds = self.totals.ticks = last = max(last, self.totals.ticks)
        self.clock.due = None if self.due is None else max(0, self.due - last - 1)
        self._held.shift(last + 1)

    def _is_in_the_middle(self, crashes: Injection, now: int) -> bool:
        """Return whether real crashes find the protocol busy, or are too many for a serial one."""
        # If dead nodes missed their round, the protocol may look quiet although it has not
        # finished.
        cut_short = bool(crashes.halted) and max(self._last_order, 0) == now - 1
        too_many = self.serial and bool(self._held or crashes.changes[1:])
        return self.due is not None or cut_short or too_many

    def _record_time(self, now: int, tally: Tally) -> None:
        self.totals.rounds = self.totals.ticks = now
        self.totals.talkers = tally.talkers

    def _release(self, now: int) -> list[Event]:
        """Take the changes that are due from the queue, and return the events to deliver.

        A `serial` protocol gets one change at a time, except in the last round of `--rounds`.
        """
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
        """Return the last round in which the protocol may be busy without failing the stage.

        If a change had to wait, the limit counts from the round in which the protocol was told of
        it.
        """
        limit = self.limits.rounds if self.keeps_rounds else self.limits.ticks
        return max(self._last_change() + limit, min(self._own_bound, _LATEST_DEADLINE))

    def _last_change(self) -> int:
        return max(self.limits.last_change, self._told_at)

    def _takes_events(self, now: int) -> bool:
        """Return whether the protocol can be told of changes in round `now`.

        A busy protocol that is not `interruptible` is told only in a stage's first or last round.
        """
        return self.interruptible or self.due is None or now in (0, self.limits.last_round)
