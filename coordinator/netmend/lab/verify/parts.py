"""This module searches one part of a scope, which shares no state with the other parts."""

from __future__ import annotations

import gc
import math
import resource
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, count
from random import Random
from typing import Literal, NamedTuple

from netmend.errors import InputError
from netmend.lab.coverage import Coverage
from netmend.lab.fuzz.case import Case, Finding, run_case
from netmend.lab.fuzz.scope import Scope
from netmend.lab.verify.calls import Calls, Inputs
from netmend.lab.verify.cycles import endless_history
from netmend.lab.verify.deliveries import Deliveries
from netmend.lab.verify.explorer import Explorer, Failed, History, probe
from netmend.lab.verify.networks import Networks, Starts, news_in, with_seed
from netmend.lab.verify.node_states import NodeState
from netmend.lab.verify.question import Question
from netmend.lab.verify.rounds import LockStep
from netmend.lab.verify.scenarios import in_any_order, in_lock_step, last_messages
from netmend.lab.verify.scopes import Extent, allowed_by, assumptions, faults_of, weights_of
from netmend.lab.verify.space import UNLIMITED, Space
from netmend.lab.verify.stamps import Precision, TooCoarse
from netmend.lab.verify.verdicts import Verdicts
from netmend.model.graph import LiveGraph

_SEEDS_WITHOUT_NEWS, _MOST_SEEDS, _FEW_SEEDS = 200, 64, 4
_REPORT_EVERY_S, _FIRST_PROBE_S, _SLOW_S = 0.1, 0.3, 3
_MANY_WAYS, _MANY_STATES = 64, 100_000
"""If calls can fall in so many ways and the states are so many, the search is unlikely to end, and
most of its time goes to random histories."""
_LONG_QUEUE, _MOST_PROBED_CALLS = 16, 500


class Part(NamedTuple):
    question: Question
    extent: Extent
    place: int
    parts: int
    seconds: float
    memory_bytes: float = math.inf


@dataclass
class PartReport:
    """This says how far the search of one part has come."""

    states: int = 0
    transitions: int = 0
    is_over: bool = False
    is_complete: bool = False
    searched_length: float = 0
    """No history of the part that is shorter than this fails."""
    stopped_by: Literal["time", "memory", "interrupt", "failure"] | None = None
    growing: str | None = None
    assumptions: Sequence[str] = ()
    reached: set[str] = field(default_factory=set)
    finding: Finding | None = None
    story: Sequence[str] = ()
    length: float = math.inf
    """This is the length of the history that `finding` repeats."""
    rank: tuple[float, ...] = ()
    """Of several failing histories of one length, the one with the lowest rank is reported."""
    needs_clock: bool = False
    """The protocol uses the round as a clock, so its orders of delivery cannot be searched."""


Listener = Callable[[PartReport], float | None]
"""A listener is told of a part's progress. It returns the length beyond which no history matters
any more, or None to stop the search."""


def search_part(part: Part, listener: Listener = lambda _: math.inf) -> PartReport:
    """Search a part, and start again whenever the protocol turns out to need more precision."""
    deadline, precision = time.monotonic() + part.seconds, Precision()
    coverage = Coverage(part.question.template.protocols[0].loaded)
    while True:
        try:
            return _Search(part, precision, coverage, deadline, listener).run()
        except TooCoarse as error:
            precision = error.needed
        if not part.extent.lock_step and (precision.horizon > 0 or not precision.ranks):
            return PartReport(is_over=True, needs_clock=True)


def space_of(
    question: Question, scope: Scope, extent: Extent, precision: Precision, coverage: Coverage
) -> Space:
    plan, weights = Case(extent.nodes, {}).plan(question.template), weights_of(question)
    scope = replace(scope, template=plan)
    seeds = _seeds(scope, extent.nodes, Calls(plan, Precision().exact(), coverage), question)
    calls = Calls(
        plan, precision._replace(keeps_seed=precision.keeps_seed or not seeds[1:]), coverage
    )
    is_partial = scope.partial_sends and extent.lock_step and calls.spec.interruptible
    networks = Networks(scope, weights, is_partial)
    return Space(
        plan,
        Starts(scope, extent.nodes, weights, seeds),
        networks,
        calls,
        Verdicts(plan, calls, networks),
        UNLIMITED if extent.changes is None else extent.changes,
        extent.batch,
        question.after_build,
        scope.runs_once,
    )


def _seeds(scope: Scope, n: int, calls: Calls, question: Question) -> list[int]:
    """Try seeds until no new way appears in which the nodes can start, and keep one for each way.

    If there are too many ways, as when nodes keep a random number, keep the first few.
    """
    links = dict.fromkeys(combinations(range(n), 2), weights_of(question)[0])
    inputs = [dict.fromkeys(range(n), one) for one in dict.fromkeys(scope.inputs)] or [{}]
    graphs = [LiveGraph(Case(n, links, inputs=own).topology()) for own in inputs]
    starts = [
        (calls.nodes.number(NodeState(node)), news)
        for graph in graphs
        for node, news in enumerate(news_in(graph.start_events(), n))
    ]
    seeds: dict[object, int] = {}
    with_generators: set[object] = set()
    for seed in count(first := question.template.seed):
        given = (Inputs(down, (), with_seed(news, seed), clock=0) for down, news in starts)
        outcomes = tuple(map(calls.first_outcome, given))
        with_generators.add(outcomes)
        bodies = (calls.nodes.states[one.state].body for one in outcomes)
        attributes = tuple(body and body[1] for body in bodies)
        seeds.setdefault((attributes, tuple(one.sent for one in outcomes)), seed)
        if len(seeds) > _MOST_SEEDS:
            return list(range(first, first + _FEW_SEEDS))
        if seed - max(seeds.values()) >= (_SEEDS_WITHOUT_NEWS if calls.has_drawn else 0):
            break
    # Nodes that start alike but keep their generators, or set other timers, may differ later.
    further = range(first, first + _FEW_SEEDS) if len(with_generators) > len(seeds) else ()
    return sorted({*seeds.values(), *further})


class _Search:
    def __init__(
        self, part: Part, precision: Precision, coverage: Coverage, deadline: float, hear: Listener
    ) -> None:
        self._part, self._coverage, self._deadline, self._listener = part, coverage, deadline, hear
        self._scope = allowed_by(part.question)
        self._space = space = space_of(part.question, self._scope, part.extent, precision, coverage)
        self._faults = None if part.extent.lock_step else faults_of(part.question)
        self._model = LockStep(space) if self._faults is None else Deliveries(space, self._faults)
        self._explorer, self._report = Explorer(self._model), PartReport()
        self._pick = Random(f"{part.question.template.seed}/{part.place}")
        self._most_length = math.inf

    def run(self) -> PartReport:
        report, explorer = self._report, self._explorer
        try:
            self._search()
        except MemoryError:
            explorer.numbers.clear()
            report.stopped_by = "memory"
        if report.stopped_by in ("time", "memory"):
            report.growing = self._growing()
        report.is_over, report.reached = True, self._coverage.reached
        report.states, report.transitions = len(explorer.states), explorer.transitions
        question, extent = self._part.question, self._part.extent
        report.assumptions = list(assumptions(question, self._scope, extent, self._space))
        return report

    def _search(self) -> None:
        report, explorer = self._report, self._explorer
        started_s = time.monotonic()
        reported_s, probed_s, states_at_last_look = started_s, 0.0, 0
        for is_level_over in explorer.run(self._starts()):
            if is_level_over:
                report.searched_length = explorer.length - self._model.step_cost
                if len(explorer.ends) > 3 * states_at_last_look:
                    states_at_last_look = len(explorer.ends)
                    self._look_for_a_cycle()
            if (now_s := time.monotonic()) - reported_s > _REPORT_EVERY_S:
                probed_s += self._probe_for(self._time_for_probes(now_s - started_s) - probed_s)
                self._pause()
                reported_s = time.monotonic()
            # The failure's own length is searched too, so that it does not matter who came first.
            if explorer.length > min(report.length, self._most_length):
                report.stopped_by = report.stopped_by or "failure"
            if report.stopped_by:
                return
        if explorer.failure is not None:
            self._repeat(explorer.history(explorer.failure))
        else:
            self._look_for_a_cycle()
        report.searched_length = math.inf
        report.is_complete, report.stopped_by = (
            (False, "failure") if report.finding else (True, None)
        )

    def _time_for_probes(self, elapsed_s: float) -> float:
        """Return how much of the time so far should have gone to random histories.

        They reach deep failures sooner, but add nothing to what is verified. So they get little
        time in a scope that was asked for, and most of it where the search is unlikely to end.
        """
        elapsed_s -= _FIRST_PROBE_S
        if self._space.calls.most_ways >= _MANY_WAYS and len(self._explorer.states) > _MANY_STATES:
            return 0.9 * elapsed_s
        if self._report.finding or (elapsed_s > _SLOW_S and not self._part.question.nodes):
            return 0.5 * elapsed_s
        return min(0.2 * elapsed_s, 1 + 0.05 * elapsed_s)

    def _starts(self) -> Iterator[int]:
        return filter(self._is_own, range(self._space.starts.count))

    def _is_own(self, start: int) -> bool:
        return self._space.starts.group_of(start) % self._part.parts == self._part.place

    def _pause(self) -> None:
        """Report the progress, and stop if the listener, the time or the memory says so."""
        report, explorer = self._report, self._explorer
        # The states form no cycles of references, so the collector need not walk them again.
        gc.collect()
        gc.freeze()
        report.states, report.transitions = len(explorer.states), explorer.transitions
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        if (most_length := self._listener(report)) is None or time.monotonic() > self._deadline:
            report.stopped_by = "time"
        elif peak * (1 if sys.platform == "darwin" else 1024) > self._part.memory_bytes:
            report.stopped_by = "memory"
        else:
            self._most_length = most_length

    def _probe_for(self, seconds: float) -> float:
        """Follow random histories for about this long, and return how long that took."""
        started_s, space = time.monotonic(), self._space
        most_steps = max(space.calls.precision.patience, space.plan.rules.rounds or 0) + 1
        most_steps = most_steps if self._faults is None else _MOST_PROBED_CALLS
        while time.monotonic() - started_s < seconds:
            most = min(self._report.length, self._most_length) - 1
            start = self._pick.randrange(space.starts.count)
            if self._is_own(start) and (
                found := probe(self._model, start, self._pick, most, most_steps)
            ):
                self._repeat(found)
        return time.monotonic() - started_s

    def _look_for_a_cycle(self) -> None:
        if not self._space.plan.rules.rounds and (history := endless_history(self._explorer)):
            self._repeat(history)

    def _repeat(self, history: History) -> None:
        """Run a failing history on the real engine, and keep it if it is the shortest so far."""
        report, space, model = self._report, self._space, self._model
        if (history.length, history.rank) >= (report.length, report.rank):
            return
        if isinstance(model, Deliveries):
            assert self._faults is not None
            case, story = in_any_order(space, model, self._faults, history)
        else:
            case, story = in_lock_step(space, history)
        finding = run_case(case, template := self._part.question.template).finding
        precision, limit = space.calls.precision, space.plan.round_limit(space.starts.n**2)
        is_slow = history.transitions[-1][0] == Failed("unsettled")
        if finding is None and is_slow and precision.patience <= limit:
            raise TooCoarse(precision._replace(patience=8 * precision.patience))
        is_coarse = self._faults is None and space.calls.precision.horizon < math.inf
        if finding is None and (is_coarse or space.calls.has_stamps):
            raise TooCoarse(space.calls.precision.exact())
        if finding is None:
            raise InputError(
                f"{space.calls.name} cannot be searched: the engine does not repeat a failure, "
                "so the protocol depends on something besides its attributes, such as the "
                f"order of a set; the history was: {' / '.join(story)}"
            )
        if self._faults is None and finding.witness.kind != "timeout":
            story += last_messages(finding.case, template)
        report.finding, report.story = finding, story
        report.length, report.rank = history.length, history.rank

    def _growing(self) -> str | None:
        model, calls = self._model, self._space.calls
        if isinstance(model, Deliveries) and model.endpoints.longest_queue() >= _LONG_QUEUE:
            return "the mail on a link"
        if name := calls.nodes.growing(self._space.starts.n):
            return f"the attribute `{name}`"
        if calls.precision.horizon == math.inf:
            return "the round's number"
        return "the history of records" if self._space.verdicts.has_long_history() else None
