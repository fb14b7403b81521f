"""The `compose` command validates a run's options as `up` would, and writes the Compose file that
starts the run in containers.
"""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Option

from netmend.cli.job import inputs_of, plan_from, topology_from
from netmend.cli.options import Deadline, LogLevel, ProtocolOptions, TopologyOptions
from netmend.containers.build_context import build_context
from netmend.containers.compose import ComposeFile
from netmend.containers.configs import embedded_columns
from netmend.engines.deployment import Deployment
from netmend.pictures.recording import MAX_NODES
from netmend.store.exports import require_writable, write_file


def compose(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    workers: Annotated[
        int | None, Option(metavar="W", help="Share the nodes among W containers, not one each.")
    ] = None,
    deadline: Deadline = Deployment.deadline_s,
    log_level: LogLevel = None,
    base: Annotated[
        str | None,
        Option(metavar="IMAGE", help="Build on this image, with Python and your programs."),
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write to FILE, not to stdout.")
    ] = None,
) -> None:
    """Your topology and protocol files are copied into the Compose file. A file that is printed is
    meant for the working directory. To write one for another directory, use -o.
    """
    deployment = Deployment("mqtt", workers, deadline_s=deadline, log_level=log_level)
    # What a protocol's file prints while it loads must not end up in the YAML.
    with redirect_stdout(sys.stderr):
        plan = plan_from(topology_from(topology), protocols, topology.seed, "mqtt")
    flags = _coordinator_flags(topology, protocols.with_rules(**embedded_columns(plan)), deployment)
    file = ComposeFile(plan, workers, flags, web=len(plan.topology.names) <= MAX_NODES, base=base)
    if output is None:
        sys.stdout.buffer.write(file.text(build_context(Path.cwd())).encode())
        sys.stdout.buffer.flush()
        return
    require_writable(output, inputs_of(topology, protocols))
    write_file(output, file.text(build_context(output.parent)))


def _coordinator_flags(
    topology: TopologyOptions, protocols: ProtocolOptions, deployment: Deployment
) -> list[str]:
    """Return the flags for the coordinator's container, leaving out options at their defaults."""
    options = [
        ("seed", topology.seed, TopologyOptions.seed),
        # A topology file is copied with its chosen weights, so it needs no --weight. A topohub key
        # or a generator is loaded again in the container, and does need it.
        ("weight", None if Path(topology.topology or "").exists() else topology.weight, None),
        ("deadline", deployment.deadline_s, Deployment.deadline_s),
        ("log-level", deployment.log_level, None),
    ]
    flags = [f"--{name}={value}" for name, value, default in options if value != default]
    return [*flags, *protocols.words()]
