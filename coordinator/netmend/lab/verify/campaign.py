"""This module decides which scopes are searched when, and gathers their reports into an answer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal

from netmend.engines.capacity import memory_bytes
from netmend.errors import InputError
from netmend.lab.forks import core_count
from netmend.lab.pool import open_pool
from netmend.lab.verify.parts import Part, PartReport, search_part
from netmend.lab.verify.question import Answer, Question, ScopeReport
from netmend.lab.verify.scopes import Extent, allowed_by, extents_of
from netmend.lab.verify.workers import Worker, listen_to

_SHORTENING_S = 8
"""After a failure is found, the search looks this long for a shorter one, or one with fewer
nodes."""
_GOODBYE_S = 3
_ALWAYS_TRIED_NODES = 4
_SPARE_PROCESSES = 3
"""Slow scopes go on beside the next ones, in at most this many more processes than cores."""
_CLOCK = "uses the round's number as a clock, so it cannot be searched in every order of delivery"


def run_search(
    question: Question,
    scheduler: str | None,
    notify: Callable[[str], Any],
    on_progress: Callable[[Sequence[ScopeReport]], Any],
) -> Answer:
    campaign = _Campaign(question, notify, on_progress)
    try:
        campaign.run_on_dask(scheduler) if scheduler else campaign.run_here()
    except KeyboardInterrupt:
        campaign.is_interrupted = True
    finally:
        campaign.end_workers()
    return campaign.answer()


class _Run:
    """This is the search of one scope."""

    def __init__(self, extent: Extent) -> None:
        self.extent, self.started_s = extent, time.monotonic()
        self.ended_s: float | None = None
        self.workers: list[Worker] = []
        self.results: list[PartReport] = []
        """These are the reports of the parts that ran on Dask."""
        self.is_stopping = False

    @property
    def reports(self) -> list[PartReport]:
        return self.results or [worker.report for worker in self.workers]

    @property
    def is_complete(self) -> bool:
        return bool(self.reports) and all(report.is_complete for report in self.reports)

    @property
    def length(self) -> float:
        return min((report.length for report in self.reports), default=math.inf)

    def stop(self) -> None:
        for worker in () if self.is_stopping else self.workers:
            worker.tell(None)
        self.is_stopping = True

    def summary(self, cause: Literal["time", "interrupt", "failure"]) -> ScopeReport:
        """`cause` is why the campaign has stopped any part that it has stopped."""
        reports, summary = self.reports, ScopeReport(*self.extent, complete=self.is_complete)
        summary.states = sum(report.states for report in reports)
        summary.transitions = sum(report.transitions for report in reports)
        summary.seconds = (self.ended_s or time.monotonic()) - self.started_s
        sentences = (one for report in reports for one in report.assumptions)
        summary.assumptions = list(dict.fromkeys(sentences))
        if not summary.complete and self.ended_s:
            is_full = any(report.stopped_by == "memory" for report in reports)
            summary.stopped_by = "memory" if is_full and cause != "failure" else cause
        if summary.stopped_by in ("time", "memory"):
            summary.growing = next(filter(None, (report.growing for report in reports)), None)
        return summary


class _Campaign:
    def __init__(
        self,
        question: Question,
        notify: Callable[[str], Any],
        on_progress: Callable[[Sequence[ScopeReport]], Any],
    ) -> None:
        self._question, self._notify, self._on_progress = question, notify, on_progress
        self._waiting = extents_of(question, allowed_by(question))
        self._runs: list[_Run] = []
        self._workers: list[Worker] = []
        self._deadline = time.monotonic() + question.seconds
        self._cores = core_count()
        self.is_interrupted = False

    def run_here(self) -> None:
        failed_s = math.inf
        while self._workers or (self._waiting and not self._best()):
            now_s = time.monotonic()
            if now_s > min(self._deadline, failed_s + _SHORTENING_S):
                break
            if best := self._best():
                failed_s = min(failed_s, now_s)
                self._narrow_to(best)
            elif not self._start_next(now_s) and not self._workers:
                break
            listen_to(self._workers, 0.1 if self._workers else 0)
            self._take_stock()

    def run_on_dask(self, scheduler: str) -> None:
        """Search one scope after another. While climbing, each gets a third of the time left."""
        with open_pool(scheduler, self._notify, self._question.seconds) as pool:
            while not self._best() and (extent := self._next_extent()):
                left_s = self._deadline - time.monotonic()
                if left_s < min(1, self._question.seconds / 2):
                    return
                seconds = left_s / 3 if self._waiting else left_s
                count = pool.slots
                parts = [Part(self._question, extent, k, count, seconds) for k in range(count)]
                self._waiting.remove(extent)
                self._runs.append(run := _Run(extent))
                run.results = pool.run(lambda part: partial(search_part, part), parts, lambda *_: 0)
                self._take_stock()

    def end_workers(self) -> None:
        """Ask the workers for their last reports, and end them."""
        for run in self._runs:
            run.stop()
        deadline = time.monotonic() + _GOODBYE_S
        try:
            with suppress(KeyboardInterrupt, InputError):
                while self._workers and time.monotonic() < deadline:
                    listen_to(self._workers, 0.1)
        finally:
            for worker in self._workers:
                worker.end()
        for run in self._runs:
            run.ended_s = run.ended_s or time.monotonic()

    def answer(self) -> Answer:
        best, scopes = self._best(), self._summaries()
        reached = {line for run in self._runs for report in run.reports for line in report.reached}
        if best is None:
            is_verified = any(scope.complete for scope in scopes)
            return Answer("verified" if is_verified else "incomplete", scopes, reached=reached)
        found = min(best.reports, key=lambda report: (report.length, report.rank))
        is_shortest = all(report.searched_length >= found.length for report in best.reports)
        return Answer("failed", scopes, found.finding, found.story, is_shortest, reached)

    def _summaries(self) -> list[ScopeReport]:
        cause: Any = "failure" if self._best() else "interrupt" if self.is_interrupted else "time"
        return [run.summary(cause) for run in self._runs]

    def _best(self) -> _Run | None:
        """Return the scope with the smallest failure so far, if there is any."""
        failed = [run for run in self._runs if run.length < math.inf]
        return min(failed, key=lambda run: (run.extent.nodes, run.length), default=None)

    def _narrow_to(self, best: _Run) -> None:
        """Go on only where a smaller failure may be: in the same scope, or with fewer nodes."""
        for run in self._runs:
            if run is best:
                for worker in (one for one in run.workers if one in self._workers):
                    worker.tell(best.length)
            elif run.extent.nodes >= best.extent.nodes:
                run.stop()

    def _start_next(self, now_s: float) -> bool:
        """Start the next scope if a core is free, or if the scopes that hold the cores are slow."""
        seconds, running = self._question.seconds, [run for run in self._runs if not run.ended_s]
        fresh = [run for run in running if now_s - run.started_s < max(seconds / 10, 3)]
        if sum(one in self._workers for run in fresh for one in run.workers) >= self._cores:
            return False
        if (extent := self._next_extent()) is None:
            return False
        if len(self._workers) >= self._cores + _SPARE_PROCESSES - 1:
            # The slowest scope makes way once it has had a good share of the time.
            if now_s - running[0].started_s > seconds / 5:
                running[0].stop()
            return False
        self._waiting.remove(extent)
        self._runs.append(run := _Run(extent))
        processes = self._cores + (0 if self._question.nodes else _SPARE_PROCESSES)
        memory = 0.7 * memory_bytes() / processes
        for place in range(self._cores):
            part = Part(self._question, extent, place, self._cores, self._deadline - now_s, memory)
            run.workers.append(Worker(part, self._workers))
        return True

    def _next_extent(self) -> Extent | None:
        """Return the cheapest scope that has at most one node more than a complete one.

        Networks of up to four nodes get their turn anyway, since many faults need that many.
        """
        sizes = [run.extent.nodes + 1 for run in self._runs if run.is_complete]
        most = max([_ALWAYS_TRIED_NODES, *sizes])
        for extent in self._waiting:
            smaller = [run for run in self._runs if run.extent[1:] == extent[1:]]
            is_near = extent.nodes <= most or all(run.is_complete for run in self._runs)
            # Any number of changes in lock step is tried only once a few have been covered.
            fewer = (run for run in self._runs if run.extent == extent._replace(changes=2))
            is_near &= extent.changes is not None or all(run.is_complete for run in fewer)
            if is_near and sum(not run.is_complete for run in smaller) < 3:
                return extent
        return None

    def _take_stock(self) -> None:
        for run in [run for run in self._runs if not run.ended_s]:
            if all(report.is_over for report in run.reports):
                run.ended_s = time.monotonic()
            if any(report.needs_clock for report in run.reports):
                name = self._question.template.protocols[0].name
                if self._question.nodes:
                    raise InputError(f"{name} {_CLOCK}; give --lock-step")
                if not all(extent.lock_step for extent in self._waiting):
                    self._notify(f"{name} {_CLOCK}")
                run.stop()
                self._runs.remove(run)
                self._waiting = [extent for extent in self._waiting if extent.lock_step]
        self._on_progress(self._summaries())
