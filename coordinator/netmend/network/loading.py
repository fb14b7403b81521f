"""This module turns the arguments of `Network` and `Network.from_trace` into a plan."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from netmend.model.changes import changes_in
from netmend.model.names import Names
from netmend.model.plan import Plan
from netmend.model.rules import OPTIONS, Rules
from netmend.network.live_run import Nodes
from netmend.run.selection import ProtocolSource, make_plan
from netmend.scenario.inputs import as_json, read_inputs
from netmend.topology import Reading, load_topology, notices

if TYPE_CHECKING:
    from netmend.scenario.trace import Trace


class TraceSource(NamedTuple):
    """`Network.from_trace` gives this to the constructor in place of a topology."""

    path: Path
    window: str | float | None
    topology: Any


def load(
    keywords: Mapping[str, Any], sources: Sequence[ProtocolSource]
) -> tuple[Plan, Nodes, Trace | None]:
    """`keywords` holds every argument of `Network`, by name."""
    rules = Rules.by_name({name: keywords[name] for name in OPTIONS})
    rules.network.require_engine(keywords["engine"])
    reading = Reading(**{one.name: keywords[one.name] for one in fields(Reading)})
    given, seed, inputs, trace = keywords["topology"], keywords["seed"], keywords["inputs"], None
    if isinstance(given, TraceSource):
        trace, given = _read_trace(given, seed, reading), given.topology
    loaded = trace.topology if trace else load_topology(given, seed=seed, reading=reading)
    nodes = Nodes(getattr(given, "nodes", ()), Names(loaded.names))
    if isinstance(inputs, Mapping):
        by_id = {nodes.id_of(node): as_json(value) for node, value in inputs.items()}
        loaded = replace(loaded, inputs=by_id)
    elif inputs is not None:
        warn = partial(warnings.warn, category=RuntimeWarning, stacklevel=4)
        loaded = replace(
            loaded, inputs=read_inputs(Path(inputs), nodes.names, reading.encoding, warn)
        )
    plan = make_plan(loaded, sources, keywords["parameters"], seed, rules)
    if trace:
        plan.check([change for batch in trace.batches for change in changes_in(batch)])
    for remark in (*notices(loaded), *plan.notices, *(trace.notices(plan) if trace else ())):
        warnings.warn(f"{loaded.source}: {remark}", RuntimeWarning, stacklevel=4 if trace else 3)
    return plan, nodes, trace


def _read_trace(source: TraceSource, seed: int, reading: Reading) -> Trace:
    from netmend.scenario.trace import read_trace

    window = None if source.window is None else str(source.window)
    if source.topology is None:
        return read_trace(source.path, window, reading)
    topology = load_topology(source.topology, seed=seed, reading=reading)
    return read_trace(source.path, window, Reading(encoding=reading.encoding), topology)
