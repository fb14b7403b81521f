"""This module searches for a failing fuzz case. A case depends only on the seed and its own number,
wherever and whenever it runs.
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

from netmend.lab.fuzz.actions import batch_for, crash_chain, draw_actions
from netmend.lab.fuzz.case import Case, Finding, Observer, Outcome, ProtocolWarning, running
from netmend.lab.fuzz.networks import draw_network
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.schedules import Adversary
from netmend.lab.fuzz.scope import Scope
from netmend.lab.pool import LocalPool, Pool
from netmend.model.changes import Batch, Change, Step
from netmend.model.graph import LiveGraph
from netmend.model.plan import Plan
from netmend.run.coordinator import Coordinator
from netmend.run.watchers import Progress

_CASES_IN_A_TRIAL = 200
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
    is_local = isinstance(pool, LocalPool)
    end = most_cases or sys.maxsize
    firsts = iter(range(0, end, 1 if is_local else _CASES_IN_A_TRIAL))

    def trial_for(first: int) -> partial[_Part]:
        numbers = range(first, min(first + _CASES_IN_A_TRIAL, end))
        return partial(_play_all, scope, seed, numbers, deadline - time.monotonic())

    while taken := list(islice(firsts, 1 if is_local else pool.slots)):
        if is_local:
            parts = [_Part(*_play_case(scope, seed, taken[0], runner))]
        else:
            parts = pool.run(trial_for, taken, lambda *_: None)
        for part in parts:
            effort += part.effort
            runner.note(part.warnings)
            runner.reached |= part.reached
            if part.finding:
                return part.finding, effort
        on_progress(effort)
        if time.monotonic() > deadline:
            break
    return None, effort


def _play_all(scope: Scope, seed: int, numbers: range, seconds: float) -> _Part:
    finding, effort, deadline = None, Effort(), time.monotonic() + seconds
    runner = Runner(scope.template)
    for number in numbers:
        finding, more = _play_case(scope, seed, number, runner)
        effort += more
        if finding or time.monotonic() > deadline:
            break
    return _Part(finding, effort, runner.warnings, runner.reached)


def _play_case(
    scope: Scope, seed: int, number: int, runner: Runner
) -> tuple[Finding | None, Effort]:
    def draw_and_run(template: Plan) -> Outcome:
        return play(replace(scope, template=template), Random(f"{seed}/{number}"))

    is_sampled = number.bit_count() <= 1 or number % _REPEAT_EVERY == 0
    outcome = runner.run_noting_lines(draw_and_run, scope.template)
    if (is_sampled or outcome.finding) and not _was_cut_short(outcome):
        runner.note(_differences(outcome, runner.run(outcome.case, scope.template)))
    return outcome.finding, Effort(1, len(outcome.case.stages))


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


def play(scope: Scope, random: Random) -> Outcome:
    """Draw a case and run it. Each stage is drawn from the structures that the last one left."""
    case, adversary = draw_network(random, scope), Adversary(random, scope.template)
    stages, opening = draw_actions(random, scope), list[Change | Step]()
    if scope.runs_once:
        graph, actions, stages = LiveGraph(case.topology()), next(stages, []), iter(())
        if scope.partial_sends and random.random() < 0.5:
            opening += crash_chain(random, graph, scope)
        else:
            opening += batch_for(actions, graph, set(), scope, True)
    elif any(one.spec.interruptible for one in scope.template.protocols):
        opening += _changes_during_build(case, scope)
    with_faults = adversary.add_faults(opening, sorted(case.links))
    case = replace(case, timing=adversary.timing, opening=with_faults)
    batches: list[Batch] = []
    with running(case, scope.template) as coordinator:
        cutoff, observer = _EarlyCutoff(coordinator), Observer(coordinator)
        if scope.may_cut_off and not (
            scope.template.rules.max_rounds or scope.template.rules.rounds
        ):
            coordinator.watchers.round.append(cutoff)
        stage, graph = coordinator.start((), case.opening), coordinator.graph
        for actions in stages:
            if not stage.ok:
                break
            used = {link for one in coordinator.structures.values() for link in one.links()}
            if batch := batch_for(actions, graph, used, scope):
                batches.append(
                    adversary.add_faults(batch, ((u, v) for u, v, _ in graph.live_links()))
                )
                stage = coordinator.apply(batches[-1])
    outcome = observer.outcome(replace(case, batches=batches))
    if outcome.finding and cutoff.has_fired and outcome.finding.witness.kind == "unsettled":
        return outcome._replace(finding=outcome.finding._replace(is_suspicion=True))
    return outcome


def _changes_during_build(case: Case, scope: Scope) -> Batch:
    """Return changes for stage 0 in one of three cases, and none in the others."""
    random = Random(f"opening/{case.seed}")
    actions = next(draw_actions(random, scope), []) if random.randrange(3) == 0 else []
    return batch_for(actions, LiveGraph(case.topology()), set(), scope, True)


class _EarlyCutoff:
    """This watcher lowers the limit on rounds for a stage that has run for a long time.

    Slow nodes that never become quiet, such as programs, can take minutes to reach the usual limit.
    """

    def __init__(self, coordinator: Coordinator) -> None:
        self.has_fired = False
        self._coordinator, self._deadline = coordinator, 0.0
        self._stage = -1

    def __call__(self, progress: Progress) -> None:
        if progress.stage != self._stage:
            self._stage, self._deadline = progress.stage, time.monotonic() + _SUSPECT_AFTER_S
        elif progress.rounds > _SUSPECT_AFTER_ROUNDS and time.monotonic() > self._deadline:
            assert self._coordinator.stage is not None
            limits, self.has_fired = self._coordinator.stage.limits, True
            limits.rounds = limits.ticks = _SUSPECT_AFTER_ROUNDS
