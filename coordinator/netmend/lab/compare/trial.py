"""This module runs one trial of `compare`, in which the protocols share a network and its
changes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import Any

import networkx as nx

from netmend.engines.deployment import Deployment
from netmend.lab.compare.sequential_spanner import NAME, SequentialSpanner
from netmend.lab.compare.summary import Trial
from netmend.model.changes import changes_in
from netmend.model.graph import Link, restricted
from netmend.model.plan import Plan, Selected
from netmend.model.weights import Ruler
from netmend.results import ProtocolResult, StageResult
from netmend.run.coordinator import Coordinator
from netmend.run.launch import launch
from netmend.run.script import Playback, Script

_LINKS_MEASURED = 2000
_MOST_STRETCH = 10**300
"""A stretch above this limit is not reported, because its sum over the seeds might overflow."""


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


def stretch_of(
    graph: nx.Graph, links: Iterable[Link], root: int | None = None, weight: str | None = None
) -> dict[str, float]:
    """Return the stretch, which is the worst ratio of distance in the structure to true distance.

    Distances are measured from the root if there is one, and otherwise between the ends of a sample
    of links. The result is empty if the stretch is not finite.
    """
    structure = restricted(graph, links)
    if root is None:
        others = sorted(link for link in graph.edges if not structure.has_edge(*link))
        pairs = Random(0).sample(others, min(len(others), _LINKS_MEASURED))
        measure = Ruler(w for *_, w in graph.edges(data=weight)).length if weight else None
        lengths = [[_length(one, u, v, measure) for one in (structure, graph)] for u, v in pairs]
    elif root in graph:
        depths, truth = (nx.shortest_path_length(one, root) for one in (structure, graph))
        lengths = [[depths.get(node), distance] for node, distance in truth.items()]
    else:
        return {}
    if any(through is None or through > true * _MOST_STRETCH for through, true in lengths):
        return {}
    return {"stretch": max((through / true for through, true in lengths if true), default=1)}


def _length(graph: nx.Graph, u: int, v: int, measure: Callable[..., int] | None) -> Any:
    try:
        return nx.shortest_path_length(graph, u, v, measure)
    except nx.NetworkXNoPath:
        return None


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
    if any(result.size for result in results):
        protocol, links = chosen.configured, coordinator.structures[chosen.name].links()
        root = getattr(protocol, "root", 0) if "bfs" in (protocol.problem or "") else None
        weight = "weight" if getattr(protocol, "weighted", False) else None
        figures.update(stretch_of(coordinator.graph.view(), links, root, weight), size=len(links))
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
