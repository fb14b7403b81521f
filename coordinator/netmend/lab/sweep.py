"""This module fails every link, node or pair of links in turn, each from the same settled state."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import networkx as nx

from netmend.engines.deployment import Deployment
from netmend.errors import InputError
from netmend.lab.forks import in_forks
from netmend.lab.pool import LocalPool, Pool
from netmend.model.changes import Change
from netmend.model.measures import flat_measures
from netmend.model.plan import Plan
from netmend.results import ProtocolResult, StageResult
from netmend.run.coordinator import Coordinator
from netmend.run.launch import launch
from netmend.scenario.differences import every_crash, every_failure
from netmend_node.runtime.programs.adapter import command_of
from netmend_node.text import quote

MAX_FAILURES = 1_000_000
_PARTS_FOR_A_SLOT = 3
Failure = Sequence[Change]


class Outcome(NamedTuple):
    """An outcome holds one failure of a sweep, and the stage in which the protocols repaired it."""

    failure: Failure
    cut_off: int
    """This counts the live nodes that the failure separated from the largest remaining part of
    their component.
    """
    stage: StageResult

    @property
    def rounds(self) -> int:
        return max(result.rounds for result in self.stage.protocols.values())

    @property
    def ticks(self) -> int:
        """Return the ticks that the slowest protocol took. Unlike rounds, ticks mean the same for
        every protocol. In lock step, a tick is a round.
        """
        return max(result.ticks for result in self.stage.protocols.values())

    @property
    def overhead_messages(self) -> int:
        return sum(result.overhead_messages for result in self.stage.protocols.values())

    @property
    def failed(self) -> list[str]:
        return [name for name, result in self.stage.protocols.items() if not result.ok]

    def figure(self, column: str) -> float:
        """Return the greatest value that any protocol has in a column of `figures_of`."""
        return max(figures_of(one).get(column, 0) for one in self.stage.protocols.values())

    @property
    def changed(self) -> int:
        return sum(len(one.added) + len(one.removed) for one in self.stage.protocols.values())


def figures_of(result: ProtocolResult) -> dict[str, float]:
    """Return the figures by which a protocol's repairs can be ranked."""
    costs = {"rounds": result.rounds, "ticks": result.ticks, "messages": result.messages}
    return flat_measures(result) | costs


def ranked(outcomes: Sequence[Outcome], column: str | None) -> list[Outcome]:
    """Return the outcomes with the worst first. Those that failed a check lead.

    Without a column, they are then ranked by nodes cut off, by the ticks to settle if those were
    measured, by ticks and by links changed.
    """

    def badness(one: Outcome) -> tuple[float, ...]:
        usual = one.cut_off, one.figure("settled"), one.ticks, one.changed
        return not one.stage.ok, one.figure(column) if column else 0, *usual

    return sorted(outcomes, key=badness, reverse=True)


def failures(plan: Plan, what: str) -> list[Failure]:
    if what == "nodes":
        return [[crash] for crash in every_crash(plan.topology)]
    if what not in ("links", "pairs"):
        raise InputError(f"--fail is links, nodes or pairs, not {quote(what)}")
    links = every_failure(plan.topology)
    size = 2 if what == "pairs" else 1
    plan.check(links)
    if (count := math.comb(len(links), size)) > MAX_FAILURES:
        raise InputError(f"that makes {count:,} failures, and the limit is {MAX_FAILURES:,}")
    return list(combinations(links, size))


def sweep(
    settled: Coordinator, batches: Sequence[Failure], pool: Pool, on_done: Callable[..., Any]
) -> list[Outcome]:
    """Try each failure on the settled network, and return the outcomes in the same order."""

    def on_part(place: int, outcomes: Sequence[Outcome]) -> None:
        for _ in outcomes:
            on_done()

    if isinstance(pool, LocalPool):
        return _outcomes(settled, batches, on_done)
    size = max(1, math.ceil(len(batches) / (_PARTS_FOR_A_SLOT * pool.slots)))
    parts = [batches[first : first + size] for first in range(0, len(batches), size)]
    by_part = pool.run(lambda part: partial(_afresh, settled.plan, part), parts, on_part)
    return [outcome for part in by_part for outcome in part]


def _afresh(plan: Plan, batches: Sequence[Failure]) -> list[Outcome]:
    """Let a new copy of the network settle on a Dask worker, and try these failures on it."""
    with launch(plan, Deployment()) as coordinator:
        coordinator.start()
        return _outcomes(coordinator, batches, lambda *_: None, cores=1)


def _outcomes(
    settled: Coordinator, batches: Sequence[Failure], on_done: Callable[..., Any], cores: int = 0
) -> list[Outcome]:
    parts = nx.connected_components(settled.graph.view())
    home = {v: number for number, part in enumerate(parts) for v in part}

    def outcome(batch: Failure) -> Outcome:
        if not any(command_of(one.configured) for one in settled.plan.protocols):
            return outcome_in(settled, batch)
        # A fork does not copy a program's processes, so each failure needs a run of its own.
        with launch(settled.plan, Deployment()) as own:
            own.start()
            return outcome_in(own, batch)

    def outcome_in(coordinator: Coordinator, batch: Failure) -> Outcome:
        stage, graph = coordinator.apply(batch), coordinator.graph.view()
        largest: dict[int, int] = {}
        for part in nx.connected_components(graph):
            origin = home[next(iter(part))]
            largest[origin] = max(largest.get(origin, 0), len(part))
        return Outcome(batch, len(graph) - sum(largest.values()), stage)

    return in_forks(outcome, batches, on_done, cores)
