"""This module searches for a failing fuzz case.

The cases come in series of consecutive numbers. Within a series, a case may be a variant of an
earlier one. A case depends only on the seed and its own number, wherever and whenever it runs.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from random import Random
from typing import Any, NamedTuple

from netmend.lab.forks import core_count
from netmend.lab.fuzz.actions import batch_for, crash_chain, draw_actions
from netmend.lab.fuzz.case import (
    Case,
    Finding,
    Observer,
    Outcome,
    ProtocolWarning,
    run_case,
    running,
)
from netmend.lab.fuzz.networks import draw_network, draw_size
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.schedules import Adversary
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.variants import MomentRecorder, aimed, varied
from netmend.lab.pool import LocalPool, Pool
from netmend.model.changes import Batch, Change, Step
from netmend.model.graph import LiveGraph
from netmend.model.plan import Plan
from netmend.run.coordinator import Coordinator
from netmend.run.watchers import Progress

_CASES_IN_A_SERIES = 200
_LATER_CASES, _LATER_S = 100, 5
_SMALL_NODES, _RECENT = 8, 4
_VARIED, _AIMED, _AIMED_OFTEN = 0.3, 0.15, 0.25
"""These are the chances that a case varies a kept one, and that the next case aims a fault at it.
Faults are aimed more often at protocols with timeouts, whose moments chance seldom hits."""
_MOST_MESSAGES = 5000
"""A drawn case gets no further stage once it has sent so many messages and has had a change. One
large case of a talkative protocol would otherwise take as long as a hundred small ones."""
_SUSPECT_AFTER_S, _SUSPECT_AFTER_ROUNDS = 3, 300
_REPEAT_EVERY = 64
"""To detect nondeterminism, a case runs twice if its number is a multiple of this. So do cases 1,
2, 4, 8 and so on, and any case that fails.
"""
NOT_DETERMINISTIC = (
    "is not deterministic: two runs of one case differ, so a failure may not repeat; "
    "draw only from self.random, and read no clock or file"
)


@dataclass(frozen=True)
class Effort:
    """An effort counts the cases and the stages that a search has run."""

    cases: int = 0
    stages: int = 0

    def __add__(self, other: Effort) -> Effort:
        return Effort(self.cases + other.cases, self.stages + other.stages)


class _Part(NamedTuple):
    """This holds the result of a range of consecutive fuzz cases."""

    finding: Finding | None
    effort: Effort
    warnings: Sequence[ProtocolWarning] = ()
    reached: Set[str] = frozenset()


def search(
    scope: Scope,
    seed: int,
    seconds: float,
    most_cases: int | None,
    pool: Pool,
    runner: Runner,
    on_progress: Callable[[Effort], Any],
) -> tuple[Finding | None, Effort]:
    """Run cases until one fails or a limit is reached. Return the first failure and the effort.

    `runner` collects the warnings of the cases up to the failing one.
    """
    effort, deadline = Effort(), time.monotonic() + seconds
    end = most_cases or sys.maxsize

    def parts() -> Iterator[_Part]:
        """Run the first series in this process, if the pool is local, and the others in the
        pool."""
        start, slots = 0, pool.slots
        if isinstance(pool, LocalPool):
            slots = core_count()
            start = _CASES_IN_A_SERIES if slots > 1 else end
            here = cases(scope, seed, range(min(start, end)), runner, deadline)
            yield from (_Part(*one) for one in here)
        firsts = iter(range(start, end, _CASES_IN_A_SERIES))
        while time.monotonic() < deadline and (taken := list(islice(firsts, slots))):
            yield from pool.run(trial_for, taken, lambda *_: None)

    def trial_for(first: int) -> partial[_Part]:
        numbers = range(first, min(first + _CASES_IN_A_SERIES, end))
        return partial(_play_all, scope, seed, numbers, deadline - time.monotonic())

    for part in parts():
        effort += part.effort
        runner.note(part.warnings)
        runner.reached |= part.reached
        if part.finding:
            return part.finding, effort
        on_progress(effort)
    return None, effort


def later_findings(scope: Scope, seed: int, first: int, runner: Runner) -> Iterator[Finding]:
    """Yield the exceptions of a few more cases, since one that tiny cases meet may hide another."""
    numbers = range(first, first + _LATER_CASES)
    for finding, _ in cases(scope, seed, numbers, runner, time.monotonic() + _LATER_S):
        if finding and finding.witness.kind == "exception":
            yield finding


def _play_all(scope: Scope, seed: int, numbers: range, seconds: float) -> _Part:
    finding, effort, runner = None, Effort(), Runner(scope.template)
    for finding, more in cases(scope, seed, numbers, runner, time.monotonic() + seconds):
        effort += more
        if finding:
            break
    return _Part(finding, effort, runner.warnings, runner.reached)


def cases(
    scope: Scope,
    seed: object,
    numbers: range,
    runner: Runner,
    deadline: float,
    n: int | None = None,
) -> Iterator[tuple[Finding | None, Effort]]:
    """Run the cases with these numbers, on `n` nodes if that is given, and yield what each
    found."""
    series = _Series(scope, runner)
    for number in numbers:
        if number % _CASES_IN_A_SERIES == 0:
            series = _Series(scope, runner)
        random = Random(f"{seed}/{number}")
        outcome = series.play(random, n or draw_size(random, scope, number))
        is_sampled = number.bit_count() <= 1 or number % _REPEAT_EVERY == 0
        if (is_sampled or outcome.finding) and not _was_cut_short(outcome):
            runner.note(_differences(outcome, runner.run(outcome.case, scope.template)))
        yield outcome.finding, Effort(1, len(outcome.case.stages))
        if time.monotonic() > deadline:
            return


class _Series:
    """A series keeps the small cases that have reached new lines, or have had the longest repair
    so far for their number of nodes, as a protocol has on its way to counting to infinity."""

    def __init__(self, scope: Scope, runner: Runner) -> None:
        self._scope, self._runner = scope, runner
        self._kept: list[Case] = []
        self._reached: set[str] = set()
        self._most_rounds: dict[int, int] = {}
        self._last: Outcome | None = None

    def play(self, random: Random, n: int) -> Outcome:
        scope, last, variant = self._scope, self._last, None
        if last and last.moments:
            variant = aimed(random, scope, last.case, last.moments)
        elif self._kept and random.random() < _VARIED:
            # What was kept last was the hardest to reach.
            variant = varied(random, scope, random.choice(self._kept[-_RECENT:]))
        can_aim = scope.takes_steps or any(one.spec.tolerates for one in scope.template.protocols)
        is_small = (variant.n if variant else n) <= _SMALL_NODES
        is_watched = (
            can_aim
            and is_small
            and random.random() < (_AIMED_OFTEN if scope.has_timeouts else _AIMED)
        )

        def work(template: Plan) -> Outcome:
            recorders, own = list[MomentRecorder](), replace(scope, template=template)

            def watch(coordinator: Coordinator) -> None:
                recorders.extend([MomentRecorder(coordinator)] if is_watched else [])

            outcome = _cut_off(own, variant, watch) if variant else play(own, random, n, watch)
            return outcome._replace(moments=[one for r in recorders for one in r.moments])

        self._last = outcome = self._runner.run_noting_lines(work, scope.template, self._reached)
        self._reached |= outcome.reached
        case, stages = outcome.case, (one for own in outcome.behaviour.values() for one in own)
        # The last change may come late, and only the rounds after it show a long repair.
        batches = zip(stages, case.stages, strict=False)
        rounds = max(
            one.rounds - sum(step.rounds for step in batch if isinstance(step, Step))
            for one, batch in batches
        )
        is_record = case.is_calm and rounds > self._most_rounds.get(case.n, 0)
        if is_record:
            self._most_rounds[case.n] = rounds
        if (outcome.reached or is_record) and case.n <= _SMALL_NODES:
            self._kept.append(case)
        return outcome


def _was_cut_short(outcome: Outcome) -> bool:
    """Return whether a timeout or the limit on rounds ended the case.

    A second run of such a case would be slow, and might end at another point.
    """
    return outcome.finding is not None and outcome.finding.witness.kind in ("timeout", "unsettled")


def _differences(first: Outcome, second: Outcome) -> Iterator[ProtocolWarning]:
    """Yield a warning for each protocol that behaved differently in two runs of one case.

    Only the stages that both runs reached are compared, since any protocol's failure ends a run.
    """
    if _was_cut_short(second):
        return
    for name, stages in first.behaviour.items():
        pairs = zip(stages, second.behaviour[name], strict=False)
        # An output may be NaN, which does not equal itself, so the reprs are compared too.
        if any(one != other and repr(one) != repr(other) for one, other in pairs):
            yield ProtocolWarning(name, NOT_DETERMINISTIC)


def play(
    scope: Scope, random: Random, n: int, watch: Callable[[Coordinator], Any] = lambda _: None
) -> Outcome:
    """Draw a case and run it. Each stage is drawn from the structures that the last one left."""
    case, adversary = draw_network(random, scope, n), Adversary(random, scope)
    stages, opening = draw_actions(random, scope), list[Change | Step]()
    graph, in_build = LiveGraph(case.topology()), 0.85 if scope.has_timeouts else 0.4
    if scope.runs_once and scope.partial_sends and random.random() < 0.5:
        opening += crash_chain(random, graph, scope)
    elif scope.runs_once or (scope.takes_steps and random.random() < in_build):
        opening += batch_for(next(stages, []), graph, set(), scope, True)
    with_faults = adversary.add_faults(opening, sorted(case.links))
    case = replace(case, timing=adversary.timing, opening=with_faults)
    batches: list[Batch] = []
    with running(case, scope.template) as coordinator:
        cutoff, observer = _EarlyCutoff(scope), Observer(coordinator)
        watch(cutoff.watch(coordinator))
        stage, graph = coordinator.start((), case.opening), coordinator.graph
        for actions in () if scope.runs_once else stages:
            if not stage.ok or (batches and observer.messages > _MOST_MESSAGES):
                break
            used = {link for one in coordinator.structures.values() for link in one.links()}
            if batch := batch_for(actions, graph, used, scope):
                batches.append(
                    adversary.add_faults(batch, ((u, v) for u, v, _ in graph.live_links()))
                )
                stage = coordinator.apply(batches[-1])
    return cutoff.marked(observer.outcome(replace(case, batches=batches)))


def _cut_off(scope: Scope, case: Case, watch: Callable[[Coordinator], Any]) -> Outcome:
    """Run a given case, with the early cutoff that a drawn one has."""
    cutoff = _EarlyCutoff(scope)
    return cutoff.marked(run_case(case, scope.template, lambda one: watch(cutoff.watch(one))))


class _EarlyCutoff:
    """This watcher lowers the limit on rounds for a stage that has run for a long time.

    Slow nodes that never become quiet, such as programs, can take minutes to reach the usual limit.
    """

    def __init__(self, scope: Scope) -> None:
        rules = scope.template.rules
        self._is_allowed = scope.may_cut_off and not (rules.max_rounds or rules.rounds)
        self._has_fired, self._stage, self._deadline = False, -1, 0.0

    def watch(self, coordinator: Coordinator) -> Coordinator:
        if self._is_allowed:
            coordinator.watchers.round.append(partial(self._on_round, coordinator))
        return coordinator

    def marked(self, outcome: Outcome) -> Outcome:
        """Return the outcome, with a failure that the cutoff may have caused as a suspicion."""
        if outcome.finding and self._has_fired and outcome.finding.witness.kind == "unsettled":
            return outcome._replace(finding=outcome.finding._replace(is_suspicion=True))
        return outcome

    def _on_round(self, coordinator: Coordinator, progress: Progress) -> None:
        if progress.stage != self._stage:
            self._stage, self._deadline = progress.stage, time.monotonic() + _SUSPECT_AFTER_S
        elif progress.rounds > _SUSPECT_AFTER_ROUNDS and time.monotonic() > self._deadline:
            assert coordinator.stage is not None
            limits, self._has_fired = coordinator.stage.limits, True
            limits.rounds = limits.ticks = _SUSPECT_AFTER_ROUNDS
