"""This module defines the coordinator, which applies changes and returns each stage's result.

Every front end, such as the console or the Python API, runs its stages through the coordinator.
"""

from __future__ import annotations

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from typing import Any

from netmend.engines.base import Engine
from netmend.errors import InputError
from netmend.model.changes import Batch, Change, Injection, Step, as_batch, batch_text, changes_in
from netmend.model.corrections import Corrections
from netmend.model.plan import Plan
from netmend.results import Message, StageResult
from netmend.run.outage import Outage, recoveries
from netmend.run.recorded_failure import RecordedFailure
from netmend.run.stage_checker import Checking, StageChecker
from netmend.run.synchronizer import OpenStage
from netmend.run.tracks import Tracks
from netmend.run.watchers import Watchers
from netmend.store.journal import Entry, JournalWriter
from netmend_node.text import name_list, named_output, quote


class Coordinator:
    """The coordinator holds the true graph, to inject changes and to check the nodes' outputs.

    It never computes anything for a node. Threads that share it take `lock` around each command, so
    changes apply one at a time.
    """

    def __init__(self, plan: Plan, engine: Engine, journal: JournalWriter | None = None) -> None:
        self.plan, self.engine, self.graph = plan, engine, plan.graph()
        self.names = self.graph.names
        self._checkers = {one.name: StageChecker(one, plan, self.graph) for one in plan.protocols}
        self.structures = {name: one.structure for name, one in self._checkers.items()}
        self.storages = {name: one.storage for name, one in self._checkers.items()}
        self.lock = threading.RLock()
        self.checking: Checking = True
        self.latest: StageResult | None = None
        self.finished: OpenStage | None = None
        """This is the stage that finished most recently. Its result is in `latest`."""
        self.stage: OpenStage | None = None
        """This is the stage in progress. It stays open between commands while a user steps."""
        self.watchers = Watchers(list(self._checkers), self.names)
        if journal:
            self.watchers.entries.append(journal.append)
        self._tracks = Tracks(plan, self.graph)
        self._outage = Outage(engine)
        self._stage_count, self._digest, self._has_erased = 0, "", False
        self.batch_count = 0
        """So many batches have been queued."""
        self._command: list[Change | Step] = []
        self._queued: deque[Change | Step] = deque()
        """These are the changes and steps of the current stage whose round has not come yet."""

    @property
    def is_timed(self) -> bool:
        """Return whether the run uses ticks or free timing in place of lock-step rounds."""
        return self._tracks.is_timed

    def start(self, history: Iterable[Entry] = (), opening: Batch = ()) -> StageResult:
        self.begin(history, opening)
        return self.finish()

    def begin(self, history: Iterable[Entry] = (), opening: Batch = ()) -> None:
        """Open the stage in which all nodes start from nothing.

        `history` holds the journal entries of a run that is being resumed, and their changes are
        applied to the network first. Without a history, the changes of `opening` are made during
        the stage.
        """
        for entry in history:
            self._restore(entry)
        for node in self._outage.absent.intersection(self.graph.joined):
            self._outage.revive(node)
        back, self._outage.lost = self._outage.lost, set()
        if self._stage_count:
            opening = recoveries(back)
        stage = self._open(opening)
        at_once = changes_in(list(takewhile(lambda item: isinstance(item, Change), opening)))
        self._inject(stage, at_once)
        self._rebuild(stage)
        self._queued = deque(opening[len(at_once) :])

    def apply(self, batch: Batch) -> StageResult:
        self.check(batch)
        self.feed(batch)
        return self.finish()

    def check(self, batch: Batch) -> None:
        """Raise `InputError` if the batch is impossible.

        If the batch recovers a node whose process died, this method starts a new process for it.
        """
        self.plan.check(batch, self.graph)
        if self.stage and self._tracks.would_change(batch):
            raise InputError("this needs a layer, which cannot be put in now; first continue")
        if (node := self._outage.first_unrecoverable(batch)) is not None:
            name = quote(self.names[node])
            raise InputError(f"{name} has no process; it rejoins once one is started for it")

    def feed(self, batch: Batch) -> None:
        """Make a validated batch's changes in the current stage or a new one, and leave it open."""
        self.queue(batch)
        self._play()

    def queue(self, batch: Batch) -> None:
        """Queue a validated batch, so that each change is made when its round comes.

        The batch replaces any changes that were still queued.
        """
        if self.stage and not batch:
            return
        if self.stage and not self._queued and self.stage.is_closed():
            self.finish()
        if stage := self.stage:
            so_far = [*(one for one in stage.injections if not one.real), Injection(stage.now, [])]
            self._command = list(as_batch(so_far, with_last_step=True))
            self._tracks.prepare(batch)
        else:
            self._open(batch)
        self._command += batch
        self.batch_count += 1
        self._queued = deque(batch)

    def step(self, rounds: int, awaits_unmute: bool = False) -> None:
        """Run a number of rounds of the current stage, exactly as they would run without stepping.

        A stage usually fails if a link that `mute` has silenced keeps it from ending. With
        `awaits_unmute` it waits instead, because the user may still type `unmute`.
        """
        assert self.stage is not None
        pause = self.stage.now + rounds
        stage, is_free = self._play(pause), self.plan.rules.network.is_free
        if stage.now >= pause:
            return
        stage.limits.until = None
        last = stage.limits.last_round
        if last is None:
            changed = (one.round for one in stage.injections if one.changes)
            last = max(changed, default=0) + stage.limits.ticks
        if pause <= last and (is_free or (awaits_unmute and self.graph.conditions.muted)):
            self._wait_until(stage, pause)
        # Free timing runs on without a pause here, because its pauses must be recorded in the
        # journal, and a recorded pause would lengthen the stage.
        else:
            stage.advance(pause=None if is_free else pause)

    def idle_until(self) -> int:
        """Return a round before which nothing happens in the open stage, as late as is known."""
        assert self.stage is not None
        if self._queued or self.plan.rules.network.is_free:
            return 0
        return self.stage.next_work() or 0

    def is_stage_over(self) -> bool:
        assert self.stage is not None
        return not self._queued and self.stage.is_over()

    def finish(self) -> StageResult:
        """Run the current stage to its end, check and record it, and return its result."""
        stage = self._play()
        stage.finish()
        saved = {name: text for name, one in self.storages.items() if (text := one.end_stage())}
        sums = sorted(track.totals.checksum for track in stage.tracks)
        self._digest = hashlib.sha256(f"{self._digest} {sums}".encode()).hexdigest()
        results = {
            name: checker.result(stage, track, not self.is_wiped_out() and self.checking)
            for (name, checker), track in zip(self._checkers.items(), stage.tracks, strict=True)
        }
        changes = [item.text(self.names) for item in as_batch(stage.injections)]
        self.latest = result = StageResult(
            stage.number, changes, stage.seconds, self._digest, results, stage.faults
        )
        races = self.engine.take_races()
        if self.watchers.entries:
            command, lost = batch_text(self._command, self.names) or None, sorted(self._outage.lost)
            entry = Entry(command, stage.rebuilt, stage.injections, lost, result.to_json(), races)
            entry = entry._replace(corrections=sorted(stage.corrections.made), saved=saved)
            entry, self._has_erased = entry._replace(wiped=self._has_erased), False
            for keep in list(self.watchers.entries):
                keep(entry)
        self.finished, self.stage, self._command = stage, None, []
        self._stage_count += 1
        for listener in list(self.watchers.stage):
            listener(result)
        return result

    def repeat(self, entry: Entry, edited: Container[str] = (), checks: bool = True) -> StageResult:
        """Replay a recorded stage, with each real crash at the same node and in the same round.

        A recorded failure is reported even if it does not recur, unless the protocol's name is in
        `edited`.
        """
        injections, results = list(entry.injections), entry.result["protocols"]
        self.checking = checks and any(one["checked"] for one in results.values())
        if entry.wiped:
            self.wipe_storage()
        stage = self._open(as_batch(injections), Corrections(entry.corrections))
        stage.recorded_failures = {
            number: RecordedFailure(one)
            for number, (name, one) in enumerate(zip(self._checkers, results.values(), strict=True))
            if not one["ok"] and name not in edited
        }
        self.engine.follow(entry.races)
        if entry.rebuilt:
            if injections and not (injections[0].real or injections[0].round):
                stage.inject(injections.pop(0))
            self._rebuild(stage)
        stage.repeat(injections)
        stage.faults = list(entry.result.get("faults", ()))
        return self.finish()

    def wipe_storage(self) -> None:
        """Erase all storage, history and past decisions. The next stage must restart every node."""
        for checker in self._checkers.values():
            self._has_erased |= bool(checker.storage.by_node or checker.storage.history)
            checker.storage.wipe()
            if checker.invariant_checker:
                self._has_erased = True
                checker.invariant_checker.forget_history()

    def is_wiped_out(self) -> bool:
        """Return whether processes have died and no live node is left, so nothing can be
        checked.
        """
        return bool(self._outage.lost) and len(self.graph.crashed) == len(self.names)

    def absorb_faults(self) -> None:
        """If no stage is open, run a stage for processes that died, and one for those that
        returned.
        """
        if self.stage is not None:
            return
        if self.engine.has_losses():
            self._open()
            self.finish()
        self._outage.absent.difference_update(self.engine.take_returns())
        if back := sorted(self._outage.lost - self._outage.absent):
            stage = self._open()
            stage.faults.append(f"{name_list([self.names[node] for node in back])} rejoined")
            self._inject(stage, recoveries(back))
            self.finish()

    def outputs(self, protocol: str) -> dict[str, Any]:
        """Return a map from each live node's name to its output, in the form used for JSON."""
        return {
            self.names[node]: self.output(protocol, node)
            for node in sorted(self.structures[protocol].outputs)
        }

    def output(self, protocol: str, node: int) -> Any:
        chosen = next(one for one in self.plan.protocols if one.name == protocol)
        output = self.structures[protocol].outputs.get(node)
        return named_output(output, chosen.configured.node_fields, self.names)

    @contextmanager
    def watching(self, listener: Callable[[Sequence[Message]], Any]) -> Iterator[None]:
        """Pass every message to `listener` during the `with` block, even in a stage
        already open.
        """
        self.watchers.messages.append(listener)
        try:
            yield
        finally:
            self.watchers.messages.remove(listener)

    def _open(self, batch: Batch = (), corrections: Corrections | None = None) -> OpenStage:
        self._tracks.prepare(batch)
        checkers = self._checkers.values()
        self.stage = OpenStage(
            self._stage_count,
            self.graph,
            self.engine,
            self._tracks,
            self._outage,
            self.watchers,
            [checker.invariant_checker for checker in checkers],
            [checker.meter for checker in checkers],
            list(self.storages.values()),
            [checker.own_bound for checker in checkers],
            bool(self.checking),
            corrections or Corrections(),
        )
        return self.stage

    def _play(self, pause: int | None = None) -> OpenStage:
        """Make the queued changes, each in its round, but stop before round `pause`."""
        stage, queued = self.stage, self._queued
        assert stage is not None
        while queued and (pause is None or stage.now < pause):
            changes: list[Change] = []
            while queued and isinstance(item := queued.popleft(), Change):
                changes.append(item)
            self._inject(stage, changes)
            if isinstance(item, Change):
                break
            until = stage.now + item.rounds
            if pause is None or until <= pause:
                self._wait_until(stage, until)
                continue
            queued.appendleft(Step(until - pause))
            if self.plan.rules.network.is_free:
                self._wait_until(stage, pause)
            else:
                stage.advance(until, pause)
        return stage

    def _wait_until(self, stage: OpenStage, until: int) -> None:
        """Run the stage up to round `until`.

        Outside lock step, or with `--rounds`, the wait can affect the run, so it is recorded for
        the journal as an injection without changes.
        """
        stage.advance(until)
        if self.is_timed or self.plan.rules.rounds:
            stage.inject(Injection(stage.now, []))

    def _rebuild(self, stage: OpenStage) -> None:
        if stage.number:
            stage.faults.append("the coordinator resumed from its journal")
        stage.start_nodes(restarted=stage.number > 0)
        for checker in self._checkers.values():
            checker.forget()

    def _inject(self, stage: OpenStage, changes: Sequence[Change]) -> None:
        if possible := self._outage.possible(changes):
            stage.inject(Injection(stage.now, possible))
            for listener in self.watchers.changes:
                listener(possible)

    def _restore(self, entry: Entry) -> None:
        """Apply a journal entry to the graph and the clocks, without running any node."""
        changes = changes_in(as_batch(entry.injections))
        self._tracks.prepare(changes)
        effects = list(map(self.graph.apply, changes))
        results = (entry.result["protocols"][name] for name in self._checkers)
        self._tracks.skip_recorded_stage(
            (one["rounds"], one.get("ticks", one["rounds"])) for one in results
        )
        self._tracks.allow_for(effects)
        for storage in self.storages.values() if entry.wiped else ():
            storage.wipe()
        for name, text in entry.saved.items():
            self.storages[name].restore(text)
        self._outage.lost, self._digest = set(entry.lost), entry.result["digest"]
        self._stage_count += 1
