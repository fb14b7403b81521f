"""This module drives a protocol through a stage when the network is not in lock step.

`TimedTrack` serves a protocol that runs directly on ticks, and `PulsedTrack` serves one that runs
above a synchronizer.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from netmend.model.changes import Injection
from netmend.run.track import Track
from netmend_node.protocols.layers.layer import Span
from netmend_node.runtime.orders import Event, Order, Tally, earliest

_NEVER = 2**63
_NO_SPAN = Span()
_OrderFields = tuple[int, list[Event], bool, bool, Span | None, int]
"""These are the `round`, `events`, `new_stage`, `reset`, `span` and `until` of an order."""


class TimedTrack(Track):
    """This class drives a protocol through a stage in which each of its rounds is one
    network tick.
    """

    keeps_rounds = False

    def __init__(self, *common: Any, layers: tuple[str, ...], is_new: bool, is_free: bool) -> None:
        """`is_new` is true if the nodes have not yet been told to run these layers."""
        super().__init__(*common)
        self.layers: tuple[str, ...] = layers
        self._is_new, self._is_free = is_new, is_free
        self._conditions: list[Event] = []

    def set_conditions(self, events: Iterable[Event]) -> None:
        self._conditions += events

    def order(self, now: int) -> Order:
        round, events, new_stage, reset, span, until = self._order(now)
        events, self._conditions, self._is_new = [*events, *self._conditions], [], False
        is_scripted = self.limits.scripted_from is not None
        layers, link_epoch, is_sampled = self.layers, round + 1, self.is_sampled
        return Order(
            round,
            events,
            new_stage,
            reset,
            layers,
            span,
            until,
            link_epoch,
            is_sampled,
            is_scripted,
        )

    def _next_tick(self, now: int) -> int | None:
        return now if self._conditions or self._is_new else super()._next_tick(now)

    def _order(self, now: int) -> _OrderFields:
        events, new_stage, reset = self._news(now)
        limits, last = self.limits, self._deadline()
        if (last_round := limits.last_round) is not None:
            last = min(last, last_round)
        until = last + 1 if limits.until is None else min(limits.until, last + 1)
        # In free timing some hosts run ahead of `now`. The order is dated after the last tick that
        # any host ran, so that a later change never gets an earlier round.
        round = self.clock.first_tick + max(now, self.totals.ticks + (self._last_order >= 0))
        return round, events, new_stage, reset, None, self.clock.first_tick + until

    def _record_time(self, now: int, tally: Tally) -> None:
        totals, limits, traffic = self.totals, self.limits, tally.traffic
        totals.talkers = tally.talkers or totals.talkers
        if tally.failure and tally.failure.round is not None:
            self._record_round(tally.failure.round)
        if traffic is None:
            totals.ticks = max(totals.ticks, now)
            return
        totals.ticks = max(totals.ticks, now, traffic.last_tick - self.clock.first_tick)
        self._record_round(traffic.last_round)
        if traffic.longest_queue:
            totals.longest_queue = max(totals.longest_queue or (0, 0, 0), traffic.longest_queue)
        if not traffic.silenced:
            return
        is_late = limits.until is None and now > limits.last_injection + limits.mute_timeout
        if is_late and "reliable" in self.layers:
            totals.unsettled, totals.silenced = True, traffic.silenced

    def _record_round(self, round: int) -> None:
        self.totals.rounds = max(self.totals.rounds, self._told_at, round - self.clock.first_tick)


class PulsedTrack(TimedTrack):
    """This class drives a protocol whose rounds are simulated by a synchronizer, as pulses.

    The nodes run a span, which is a range of pulses, without further orders. A change is stamped
    with the pulse in which lock step would deliver it, and the span ends at that pulse. Once the
    links are quiet the change is delivered, and once they are quiet again the next span starts. A
    node runs at most one pulse a tick, so no node has passed a change's pulse when the change is
    made.
    """

    keeps_rounds = True

    def __init__(self, *common: Any, **timing: Any) -> None:
        super().__init__(*common, **timing)
        self._span = _NO_SPAN
        self._pulse = 0
        """This is the first pulse (simulated round) of the stage that has not run yet."""
        self._work, self.due = self.due, None
        """`_work` is the next pulse (simulated round) in which a node has mail or a wake-up."""
        self._landed: int | None = None
        """If changes were delivered for a simulated round that has yet to start, this is that
        round.
        """

    def next_round(self, now: int) -> int | None:
        """Return the next tick in which the protocol has work, or None if it has none.

        `--rounds` counts simulated rounds and not ticks, so `_next_pulse` applies that limit.
        """
        return None if self.totals.broken else self._next_tick(now)

    def restart(self, events: list[Event], now: int) -> None:
        super().restart(events, now)
        self._work = self._landed = None
        self.clock.wants_stage = False

    def is_overdue(self, now: int) -> bool:
        is_next = self.due is None and self._work is not None and self._work == self._next_pulse()
        return is_next and (self._work or 0) > self._deadline()

    def must_restart_after(self, crashes: Injection, now: int) -> bool:
        """Return whether the protocol must restart from nothing after real processes crashed.

        If any simulated round is pending, the neighbours would see the crash in different rounds,
        which no protocol expects.
        """
        return self._is_in_the_middle(crashes, now) or self._next_pulse() is not None

    def _is_busy(self) -> bool:
        return self._work is not None

    def _cut_short(self, last: int) -> None:
        self.totals.rounds = last = max(last, self.totals.rounds)
        self.clock.due = None if self._work is None else max(0, self._work - last - 1)
        self._held.shift(last + 1)

    def _next_tick(self, now: int) -> int | None:
        if self._conditions or self._is_new or self._reset:
            return now
        if self.due is not None:
            return self.due
        pulse = self._next_pulse()
        return None if pulse is None else max(now, pulse)

    def _next_pulse(self) -> int | None:
        if self._landed is not None:
            return self._landed
        if self._pulse == 0 and self.clock.wants_stage:
            return 0
        pulse, last = earliest([self._work, self._landing()]), self.limits.last_round
        return None if pulse is not None and last is not None and pulse > last else pulse

    def _landing(self) -> int | None:
        """Return the simulated round in which waiting changes can be delivered, if it is known."""
        if not self._held:
            return None
        first, last = max(self._held.first_round, self._pulse), self.limits.last_round
        if self.interruptible or self._work is None or first == 0:
            return first
        return last if last is not None and last >= first else None

    def _order(self, now: int) -> _OrderFields:
        events: list[Event] = []
        first_round, starts = self.clock.first_round, False
        if self.due is None and (pulse := self._next_pulse()) is not None and pulse <= now:
            if self._landed is None and pulse == self._landing():
                events, self._landed = self._release(pulse), pulse
            elif not self._is_new:
                is_batch = self._landed is not None and not self.interruptible
                self._span = Span(
                    first_round + pulse, _NEVER, is_batch or self._starts_stage(pulse)
                )
                self._pulse, self._landed, starts = max(self._pulse, pulse + 1), None, True
        reset, self._reset = self._reset, False
        tick = self.clock.first_tick + now
        return tick, events, starts, reset, self._present_span(), _NEVER

    def _present_span(self) -> Span:
        """Return the range of simulated rounds that the nodes may run without a further order."""
        first_round, limits = self.clock.first_round, self.limits
        if self._landed is not None or self._span == _NO_SPAN:
            closed = first_round + (self._landed or 0)
            return Span(closed, closed)
        ends = [self._deadline() + 1]
        if self._held and self.interruptible:
            ends.append(self._held.first_round)
        if (last := limits.last_round) is not None:
            ends.append(last if self._held and self._span.first < first_round + last else last + 1)
        if self._is_free and limits.until is not None:
            ends.append(limits.until)
        return Span(self._span.first, first_round + min(ends), self._span.new_stage)

    def _record_time(self, now: int, tally: Tally) -> None:
        super()._record_time(now, tally)
        pulse = tally.traffic and tally.traffic.next_pulse
        self._work = None if pulse is None else max(0, pulse - self.clock.first_round)

    def _record_round(self, round: int) -> None:
        if (following := round - self.clock.first_round + 1) > self._pulse:
            self._pulse = following
        self.totals.rounds = self._pulse - 1 if self._pulse else 0
