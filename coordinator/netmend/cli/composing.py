"""`compose`: checks a run as `up` would, and writes the Compose file that starts it."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from pathlib import Path

from netmend.cli.job import inputs_of, plan_from, topology_from
from netmend.cli.options import ProtocolOptions, TopologyOptions
from netmend.containers.compose import ComposeFile
from netmend.containers.image import build_context
from netmend.exports import require_writable, writing
from netmend.launch import DEFAULT_DEADLINE_S, Deployment


def compose(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    deployment: Deployment,
    output: Path | None,
) -> None:
    with redirect_stdout(sys.stderr):  # What a protocol's file prints is no part of the YAML.
        plan = plan_from(topology_from(topology), protocols, topology.seed)
    flags = _coordinator_flags(topology, protocols, deployment)
    file = ComposeFile(plan, plan.topology.source, deployment.workers, flags)
    if output is None:
        sys.stdout.buffer.write(file.text(build_context(Path.cwd())).encode())
        sys.stdout.buffer.flush()
        return
    require_writable(output, inputs_of(topology, protocols))
    with writing(output):
        output.write_text(file.text(build_context(output.parent)), encoding="utf-8")


def _coordinator_flags(
    topology: TopologyOptions, protocols: ProtocolOptions, deployment: Deployment
) -> list[str]:
    """Those that differ from their defaults."""
    options = [
        ("seed", topology.seed, TopologyOptions.seed),
        # A file travels with the weights that were chosen; a key or generator is read anew.
        ("weight", None if Path(topology.topology or "").exists() else topology.weight, None),
        *(("set", setting, None) for setting in protocols.settings or ()),
        ("bandwidth", protocols.bandwidth, ProtocolOptions.bandwidth),
        ("max-rounds", protocols.max_rounds, None),
        ("deadline", deployment.deadline_s, DEFAULT_DEADLINE_S),
        ("log-level", deployment.log_level, None),
    ]
    return [f"--{name}={value}" for name, value, default in options if value != default]
