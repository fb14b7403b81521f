"""This module turns command-line options into a validated job, before any process starts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from netmend.cli.options import (
    BrokerOptions,
    ClusterOptions,
    OutputOptions,
    ProtocolOptions,
    RunOptions,
    ScriptOptions,
    TopologyOptions,
    TraceOptions,
)
from netmend.cli.pictures import require_possible
from netmend.display.screen import Screen
from netmend.engines.deployment import Deployment
from netmend.errors import InputError
from netmend.model.changes import joiners_in
from netmend.model.names import Names
from netmend.model.plan import Plan
from netmend.model.topology import Topology
from netmend.model.words import whole_number
from netmend.run.script import Script
from netmend.run.selection import make_plan
from netmend.scenario.churn import Churn
from netmend.scenario.files import read_scenario
from netmend.scenario.inputs import read_inputs
from netmend.store.journal import JOURNAL_FILE
from netmend.topology import Reading, load_topology, notices
from netmend_node.loader import Loaded
from netmend_node.text import quote

if TYPE_CHECKING:
    from netmend.scenario.trace import Trace


@dataclass(frozen=True)
class Job:
    """A job holds all that a run needs: what runs, which changes happen, where, and what is
    shown.
    """

    plan: Plan
    script: Script
    deployment: Deployment
    run_dir: Path | None
    output: OutputOptions
    trace: Trace | None = None


def make_job(
    options: RunOptions, default_engine: str = "memory", loaded: Sequence[Loaded] = ()
) -> Job:
    """Validate the options and build the job. If `loaded` holds protocols, the job uses them
    instead of loading the protocols that the options name.
    """
    topology, protocols, cluster = options.topology, options.protocols, options.cluster
    script, trace = options.script, options.trace
    inputs = inputs_of(topology, protocols, script, trace)
    require_possible(options.output, [*inputs, *stored_in(cluster.run_dir)])
    is_free = protocols.rules().network.is_free
    deployment = deployment_from(cluster, options.broker, "mqtt" if is_free else default_engine)
    if sum(given is not None for given in (script.scenario, script.churn, trace.trace)) > 1:
        raise InputError("give only one of --scenario, --churn and --trace")
    recorded = trace_from(topology, trace)
    network = _announced(recorded.topology) if recorded else topology_from(topology)
    plan = plan_from(
        network, protocols, topology.seed, deployment.engine, loaded, topology.encoding
    )
    stages = script_from(script, plan, topology.encoding)
    if script.scenario and (
        joiners := sum(len(joiners_in(one)) for one in (stages.opening, *stages.batches))
    ):
        plan = plan.with_rules(replace(plan.rules, spare=plan.rules.spare + joiners))
    if recorded:
        plan.check([change for batch in recorded.batches for change in batch])
        stages = replace(stages, batches=recorded.batches, length=len(recorded.batches))
        for notice in recorded.notices(plan):
            _say_once(f"{network.source}: {notice}")
    return Job(plan, stages, deployment, cluster.run_dir, options.output, recorded)


def inputs_of(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    script: ScriptOptions | None = None,
    trace: TraceOptions | None = None,
) -> list[str | Path | None]:
    """Return every option value that may name an input file, so that no output overwrites one."""
    changes = [script.scenario if script else None, trace.trace if trace else None]
    return [topology.topology, *(protocols.protocols or ()), protocols.inputs, *changes]


def stored_in(run_dir: Path | None) -> list[Path]:
    """Return the paths of a run directory and its journal, so that no output overwrites them."""
    return [run_dir, run_dir / JOURNAL_FILE] if run_dir else []


def topology_from(options: TopologyOptions) -> Topology:
    return _announced(quiet_topology_from(options))


def quiet_topology_from(options: TopologyOptions) -> Topology:
    """Load the topology without printing its notices, for a caller that shows them itself."""
    if options.topology is None:
        raise InputError("give a TOPOLOGY: a file, a topohub key or a generator such as grid:8x8")
    return load_topology(options.topology, seed=options.seed, reading=_reading_from(options))


def _announced(topology: Topology) -> Topology:
    for notice in notices(topology):
        _say_once(f"{topology.source}: {notice}")
    return topology


@cache
def _say_once(notice: str) -> None:
    """Print each distinct notice only once, since `compare` loads its topology for each seed."""
    Screen().notice(notice)


def _reading_from(options: TopologyOptions) -> Reading:
    return Reading(**{field.name: getattr(options, field.name) for field in fields(Reading)})


def trace_from(topology: TopologyOptions, options: TraceOptions) -> Trace | None:
    """Read the trace that `--trace` names, if any.

    `--format` and `--weight` apply to the topology if one is given, and otherwise to the trace.
    """
    if options.trace is None:
        if options.window is not None:
            raise InputError("--window needs a --trace")
        return None
    from netmend.scenario.trace import read_trace

    if topology.topology is None:
        return read_trace(options.trace, options.window, _reading_from(topology))
    reading = Reading(encoding=topology.encoding)
    return read_trace(options.trace, options.window, reading, quiet_topology_from(topology))


def plan_from(
    topology: Topology,
    options: ProtocolOptions,
    seed: int,
    engine: str = "memory",
    loaded: Sequence[Loaded] = (),
    encoding: str | None = None,
) -> Plan:
    rules = options.rules()
    rules.network.require_engine(engine)
    if options.inputs:
        inputs = read_inputs(options.inputs, Names(topology.names), encoding, _say_once)
        topology = replace(topology, inputs=inputs)
    sources = loaded or options.protocols or ()
    plan = make_plan(topology, sources, settings_from(options), seed, rules)
    for notice in plan.notices:
        _say_once(f"{topology.source}: {notice}")
    return plan


def settings_from(options: ProtocolOptions) -> dict[str, str]:
    settings = {}
    for setting in options.settings or ():
        name, equals, value = setting.partition("=")
        if not (name and equals):
            raise InputError(f"--set takes NAME=VALUE, not {quote(setting)}")
        settings[name] = value
    return settings


def script_from(options: ScriptOptions, plan: Plan, encoding: str | None = None) -> Script:
    if options.check not in ("every", "full", "final", "off"):
        raise InputError(f"--check is every, full, final or off, not {quote(options.check)}")
    if options.scenario:
        opening, batches = read_scenario(options.scenario, plan, encoding)
        return Script(batches, len(batches), options.check, opening)
    if not options.churn:
        if options.churn is None and (options.churn_kind or options.batch):
            raise InputError("--churn-kind and --batch need --churn N")
        return Script(check=options.check)
    count = whole_number(str(options.churn), "--churn", 10**9)
    kind = plan.churn_kind(options.churn_kind)
    return Script(Churn(plan.topology, plan.seed, count, kind, options.batch), count, options.check)


def deployment_from(cluster: ClusterOptions, broker: BrokerOptions, default: str) -> Deployment:
    wants_mqtt = cluster.workers is not None or broker.broker or cluster.remote
    return Deployment(
        engine=cluster.engine or ("mqtt" if wants_mqtt else default),
        workers=cluster.workers,
        broker=broker.broker,
        ca_file=broker.ca_file,
        password_file=broker.password_file,
        remote=cluster.remote,
        run_name=broker.run_name,
        deadline_s=cluster.deadline,
        connect_timeout_s=broker.connect_timeout,
        log_level=cluster.log_level,
    )
