"""This module runs the rounds of a stage, injects its changes, and detects when it is quiet.

Each protocol has a `Track` with its own round numbers, so its messages and counts are the same
whichever protocols run beside it. Within a stage the tracks move together, tick by tick, and ticks
in which none has work are skipped. In lock step a tick is a round.
"""

from __future__ import annotations

import time
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from netmend.engines.base import Engine
from netmend.model.changes import Injection
from netmend.model.corrections import Corrections
from netmend.model.graph import Effect, Link, LiveGraph, Replaced
from netmend.model.stable_storage import StableStorage
from netmend.run.outage import Outage
from netmend.run.recorded_failure import RecordedFailure
from netmend.run.track import Track
from netmend.run.tracks import Tracks
from netmend.run.watchers import Progress, Watchers
from netmend_node.runtime.links import effect_of
from netmend_node.runtime.orders import Event, EventKind, Order, Tally, Tick, earliest
from netmend_node.runtime.storage import Saved

if TYPE_CHECKING:
    from netmend.run.invariant_checker import InvariantChecker
    from netmend.run.measuring.meter import Meter
    from netmend.run.measuring.outputs import CurrentOutputs


class OpenStage:
    """This is a stage in progress. A caller injects changes and runs rounds, then calls
    `finish`.
    """

    def __init__(
        self,
        number: int,
        graph: LiveGraph,
        engine: Engine,
        tracks: Tracks,
        outage: Outage,
        watchers: Watchers,
        invariant_checkers: Sequence[InvariantChecker | None],
        meters: Sequence[Meter | None],
        storages: Sequence[StableStorage],
        own_bounds: Sequence[Callable[[OpenStage, Track], int]],
        judging: bool,
        corrections: Corrections,
    ) -> None:
        self.number = number
        self.now = 0
        """This is the first round of the stage that has not run yet."""
        self.seconds = 0.0
        self.injections: list[Injection] = []
        self.rebuilt = False
        """This is true if every node started from nothing in this stage."""
        self.faults: list[str] = []
        self.changed_nodes: set[int] = set()
        """These nodes crashed, recovered, or had a link or their state changed in this stage."""
        self.changed_links: set[Link] = set()
        self.effects: list[tuple[int, Effect]] = []
        """This lists each change of the stage as the round in which it was made and its effect.

        A change such as a partition has one entry for each of its links.
        """
        self.replaced: list[Replaced] = []
        """This lists the part of the graph that each change of the stage overwrote, as it was
        before.

        Slows, mutes and pauses have no entry.
        """
        self.corrections = corrections
        self.recorded_failures: Mapping[int, RecordedFailure] = {}
        """In a replay, this maps the index of each protocol that failed to its recorded failure."""
        self.tracks, self.limits = tracks.open(corrections), tracks.limits
        self._own_bounds, self._storages = own_bounds, storages
        self._allow_for = tracks.allow_for
        self._graph, self._engine = graph, engine
        self._outage, self._watchers = outage, watchers
        self._invariant_checkers, self._judging = invariant_checkers, judging
        self._meters = meters
        self.stepped_outputs: list[CurrentOutputs] = []
        """Once `Network.steps` has run a round, these follow each protocol's outputs."""
        self._news: list[Event] = []
        self._last_counted_change = 0
        for track in self.tracks:
            if track.clock.is_broken:
                self._restart(track, graph.start_events())

    def start_nodes(self, restarted: bool) -> None:
        """Start every live node from nothing, so that each protocol builds its result afresh."""
        events = self._graph.start_events()
        # The graph holds all that the changes of round 0 did, except for their requests.
        requests = effect_of(one for _, effect in self.effects for one in effect.events).requests
        events += [(v, EventKind.REQUEST, one) for v, own in requests.items() for one in own]
        self._news, self.rebuilt = list(events), True
        for track in self.tracks:
            self._restart(track, events)
            track.totals.restarted = restarted

    def inject(self, injection: Injection) -> None:
        """Apply the changes to the true graph, and queue their events for each protocol."""
        meters = list(filter(None, self._meters))
        for meter in meters:
            meter.reach(injection.round)
        effects = [one for made in injection.changes for one in self._graph.apply_in_parts(made)]
        for meter in meters:
            meter.note_changes(effects)
        for outputs in self.stepped_outputs:
            outputs.note_changes(effects)
        told = {place: one for place, one in enumerate(effects, len(self.effects)) if one.events}
        conditions = [event for effect in effects for event in effect.conditions]
        self.replaced += (effect.replaced for effect in effects if not effect.change.trait)
        self.injections.append(injection)
        self.effects += ((injection.round, effect) for effect in effects)
        self._move_limits(injection)
        self._allow_for(effects)
        for effect in told.values():
            self._news += effect.events
            self.changed_nodes.update(node for node, _, _ in effect.events)
            self.changed_links.update(effect.replaced.links)
        for track in self.tracks:
            track.set_conditions(conditions)
            if injection.real and track.must_restart_after(injection, self.now):
                self._restart(track, self._graph.start_events())
                track.waiting.append(len(self.effects) - 1)
            elif track.is_static and told:
                track.hold(self._graph.restart_events(), (), self.now)
                track.waiting.append(len(self.effects) - 1)
                track.totals.restarted = True
            else:
                for effect in told.values():
                    track.hold(effect.events, effect.delta.reached, self.now)
                track.waiting += told

    def landings(self, number: int) -> list[int | None]:
        """Return the tick in which each change of the stage took effect for one protocol.

        A protocol that is busy may be told of a change late, and one that has failed is never told,
        which gives None. A change of which no node hears keeps its place in the order.
        """
        deliveries, ticks = self.tracks[number].deliveries, list[int | None]()
        latest: int | None = 0
        for place, (made, effect) in enumerate(self.effects):
            if effect.events:
                found = bisect_left(deliveries, (place, 0))
                latest = deliveries[found][1] if found < len(deliveries) else None
            if effect.change.trait:
                ticks.append(made)
            else:
                ticks.append(None if latest is None else max(made, latest))
        return ticks

    def repeat(self, injections: Sequence[Injection]) -> None:
        """Replay a stage's recorded changes, running the rounds up to each one before making it."""
        for place, injection in enumerate(injections):
            # The recorded run could not foresee a real crash, so only a planned change sets the
            # round up to which the nodes are told to run.
            planned = (one.round for one in injections[place:] if not one.real)
            self.limits.until = next(planned, None)
            if injection.halted:
                self._run_until(injection.round - 1)
                self._engine.halt(injection.halted)
            self._run_until(injection.round)
            self.inject(injection)

    def advance(self, until: int | None = None, pause: int | None = None) -> None:
        """Run every round before `until`, or to the stage's end, but stop before round `pause`.

        A pause lets a user look at the stage. It is not recorded, and it cannot change the run.
        """
        self.limits.until = until
        self._run_until(earliest([until, pause]))

    def is_over(self) -> bool:
        """Return whether the stage is quiet, or has had all the rounds that `--rounds` allows."""
        return self.next_work() is None

    def next_work(self) -> int | None:
        """Return the next round in which a protocol has work, if no further change is made."""
        self.limits.until = None
        return earliest([track.next_round(self.now) for track in self.tracks])

    def is_closed(self) -> bool:
        """Return whether the stage has ended for good, so that a further change needs a new stage.

        That is so after the last round of `--rounds`, or once a muted link has failed the stage.
        """
        last = self.limits.last_round
        is_past_the_end = last is not None and self.now > last
        return is_past_the_end or any(track.totals.silenced for track in self.tracks)

    def finish(self) -> None:
        """Run until the stage is quiet and collect the outputs. Repeat if a process dies
        meanwhile.
        """
        while True:
            self.advance()
            self.collect_outputs()
            if not self.absorb_losses():
                break
        for number, recorded in self.recorded_failures.items():
            recorded.end(self.tracks[number].totals)
        for track in self.tracks:
            track.close()

    def collect_outputs(self) -> None:
        for track, outputs in zip(self.tracks, self._engine.outputs(), strict=True):
            track.totals.packed_outputs.update(outputs.packed)
            track.totals.warnings.update(outputs.warnings)
            track.totals.timers = outputs.timers
            if not track.totals.broken:
                track.totals.failure = outputs.failure

    def absorb_losses(self) -> bool:
        """Inject a crash for each node whose process has died, and return whether any process had.

        The crashes are made in the first round that has not run.
        """
        losses = self._engine.take_losses()
        if not losses:
            return False
        self.faults.extend(loss.reason for loss in losses)
        self._outage.absent.update(node for loss in losses for node in loss.nodes)
        crashes = self._outage.lose(sorted(self._outage.absent.intersection(self._graph.alive())))
        missed = (node for loss in losses if loss.missed_round for node in loss.nodes)
        halted = sorted(node for node in missed if node < len(self._graph.names))
        # The injection is made even if the graph already counts these nodes as crashed, because
        # they may still have been running a protocol that had not yet been told of the crash.
        self.inject(Injection(self.now, crashes, real=True, halted=halted))
        return True

    def _move_limits(self, injection: Injection) -> None:
        limits, now = self.limits, injection.round
        if any(change.restarts_limit for change in injection.changes):
            self._last_counted_change = now
        if limits.scripted_from is None and any(one.in_script for one in injection.changes):
            limits.scripted_from = now
        limits.last_injection = now
        limits.last_change = now if limits.scripted_from is None else self._last_counted_change

    def _restart(self, track: Track, events: list[Event]) -> None:
        track.restart(events, self.now)
        track.set_conditions(self._graph.conditions.events())

    def _run_until(self, until: int | None) -> None:
        started = time.perf_counter()
        while True:
            self.absorb_losses()
            due = [track.next_round(self.now) for track in self.tracks]
            soonest = earliest(due)
            if soonest is None or (until is not None and soonest >= until):
                break
            self._run_round(soonest, due)
        self.now = max(self.now, until or 0)
        self.seconds += time.perf_counter() - started

    def _run_round(self, now: int, due: Sequence[int | None]) -> None:
        orders: list[Order | None] = []
        watchers = self._watchers
        followed = zip(
            self.tracks, self._invariant_checkers, watchers.output_samples, due, strict=True
        )
        for number, (track, invariant_checker, sample_listeners, when) in enumerate(followed):
            if when == now and track.is_overdue(now):
                track.allow_for_own_bound(self._own_bounds[number](self, track), now)
                track.totals.unsettled = track.is_overdue(now)
            is_followed = self._meters[number] or self.stepped_outputs
            track.is_sampled = bool(invariant_checker or sample_listeners or is_followed)
            order = track.order(now) if when == now and not track.totals.unsettled else None
            if order and order.events and (storage := self._storages[number]).by_node:
                order = order._replace(events=storage.with_storage(order.events))
            orders.append(order)
            if order and track.waiting:
                track.note_deliveries(order)
        if not any(orders):
            return
        tick = Tick(self.number, now, orders, self._news, watchers.traced())
        if self._graph.joined and any(order and order.events for order in orders):
            tick = tick._replace(joined=self._graph.joined)
        self._news, self.now = [], now + 1
        tallies, saved = self._engine.run(tick), self._engine.take_saved()
        for number, (order, tally) in enumerate(zip(orders, tallies, strict=True)):
            if order is not None and tally is not None:
                self._record(number, now, order, tally, saved)
        for listener in watchers.round:
            listener(Progress(self.number, self.now, sum(t.totals.messages for t in self.tracks)))

    def _record(
        self, number: int, now: int, order: Order, tally: Tally, saved: Sequence[Saved]
    ) -> None:
        track = self.tracks[number]
        if recorded := self.recorded_failures.get(number):
            tally = recorded.cut(track.totals, now, tally)
        track.record(now, tally)
        if tally.trace:
            self._watchers.tell_messages(now, number, tally.trace)
        if tally.marks:
            for hear in list(self._watchers.marks[number]):
                hear(tally.marks)
        if tally.fates:
            for hear_fates in list(self._watchers.fates[number]):
                hear_fates(tally.fates)
        storage = self._storages[number]
        # A tick in which a node fails saves nothing, since other processes may have gone further.
        if saved and not tally.failure:
            for protocol, round, node, writes, records in saved:
                if protocol == number:
                    storage.keep(round, node, writes, records)
        # Under a synchronizer, some nodes may lag behind others until the links are quiet.
        is_level = order.span is None or track.due is None
        recorded_in = storage.sort_records() if storage.unsorted and is_level else ()
        if invariant_checker := self._invariant_checkers[number]:
            invariant_checker.follow(order, tally.output_samples)
            if is_level:
                is_judged = self._judging and not tally.failure
                invariant_checker.judge_rounds(track, order, recorded_in, is_judged)
        if meter := self._meters[number]:
            meter.note_tick(now, order, tally.output_samples)
        if self.stepped_outputs:
            self.stepped_outputs[number].note_tick(order, tally.output_samples)
        if tally.output_samples:
            for listener in list(self._watchers.output_samples[number]):
                listener(tally.output_samples)
