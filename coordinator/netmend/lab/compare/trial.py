"""This module runs one trial of `compare`, in which the protocols share a network and its
changes.
"""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx

from netmend.engines.deployment import Deployment
from netmend.lab.compare.sequential_spanner import NAME, SequentialSpanner
from netmend.lab.compare.summary import Trial
from netmend.model.changes import changes_in
from netmend.model.measures import flat_measures
from netmend.model.plan import Plan, Selected
from netmend.model.stretch import stretch_for, stretch_of
from netmend.results import ProtocolResult, StageResult
from netmend.run.coordinator import Coordinator
from netmend.run.launch import launch
from netmend.run.script import Playback, Script


def trial(plan: Plan, script: Script, sequential: bool) -> dict[str, Trial]:
    with launch(plan, Deployment()) as coordinator:
        beside = SequentialSpanner(coordinator) if sequential else None
        batches = Playback(script)
        coordinator.checking = batches.checking
        stages, changes = [coordinator.start((), script.opening)], 0
        for batch in batches:
            # With --problem, stop at the first failure, since a protocol that hangs would hang
            # again in every stage.
            if plan.imposed and not stages[-1].ok:
                break
            coordinator.checking = batches.checking
            stages.append(coordinator.apply(batch))
            changes += sum(not change.trait for change in changes_in(batch))
        trials = {one.name: _trial(one, coordinator, stages, changes) for one in plan.protocols}
        if beside:
            trials[NAME] = _sequential_trial(beside, coordinator.graph.view(), changes)
        return trials


def _sequential_trial(spanner: SequentialSpanner, graph: nx.Graph, changes: int) -> Trial:
    figures = {"size": len(spanner.links), **stretch_of(graph, spanner.links)}
    if changes:
        figures["swapped"] = spanner.swapped / changes
    return Trial(figures, spanner.checked, spanner.failure)


def _trial(
    chosen: Selected, coordinator: Coordinator, stages: Sequence[StageResult], changes: int
) -> Trial:
    first, *later = results = [stage.protocols[chosen.name] for stage in stages]
    timed = ["ticks", "overhead_messages"] if coordinator.is_timed else []
    figures = {f"build_{key}": getattr(first, key) for key in ("rounds", "messages", *timed)}
    if changes:
        for key in ("rounds", "messages", "bytes", *timed):
            figures[key] = sum(getattr(result, key) for result in later) / changes
    figures |= _own_figures(results, changes)
    measured = [flat_measures(result) for result in later or results]
    for key in dict.fromkeys(key for one in measured for key in one):
        figures[key] = sum(one.get(key, 0) for one in measured) / len(measured)
    if any(result.size for result in results):
        links, graph = coordinator.structures[chosen.name].links(), coordinator.graph.view()
        figures.update(stretch_for(chosen.configured, graph, links), size=len(links))
        if changes:
            figures["swapped"] = sum(len(r.added) + len(r.removed) for r in later) / changes
    witnesses = (f"stage {n}: {r.witness.message}" for n, r in enumerate(results) if r.witness)
    warnings = [text for result in results for text in result.warnings]
    return Trial(figures, [result.checked for result in results], next(witnesses, None), warnings)


def _own_figures(results: Sequence[ProtocolResult], changes: int) -> dict[str, float]:
    """Return the figures for the protocol's own counters and, if they were asked for, its
    bounds.
    """
    first, *later = results
    figures: dict[str, float] = {f"build_counter_{key}": n for key, n in first.counters.items()}
    figures |= {f"build_bound_{key}": most for key, most in first.bounds.items() if key != "size"}
    if "size" in results[-1].bounds:
        figures["bound_size"] = results[-1].bounds["size"]
    if not changes:
        return figures
    for key in {key for one in later for key in one.counters}:
        figures[f"counter_{key}"] = sum(one.counters.get(key, 0) for one in later) / changes
    for key in ("rounds", "messages"):
        if all(key in one.bounds for one in later):
            figures[f"bound_{key}"] = sum(one.bounds[key] for one in later) / changes
    return figures
