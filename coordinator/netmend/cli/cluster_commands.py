"""The commands for clusters that span hosts or containers."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from netmend.cli.options import (
    BrokerOptions,
    ClusterOptions,
    ProtocolOptions,
    Protocols,
    RunDir,
    TopologyOptions,
    with_groups,
)

app = Typer()


@app.command()
@with_groups
def worker(
    broker: BrokerOptions,
    node: Annotated[
        str | None, Option(metavar="NAME", help="Take the share with this node, and no other.")
    ] = None,
    protocols: Protocols = None,
    run_dir: RunDir = None,
    health_file: Annotated[
        Path | None, Option(metavar="FILE", help="Exists while the worker holds a share.")
    ] = None,
    quiet: Annotated[bool, Option("--quiet", help="Do not print the nodes' logs.")] = False,
) -> None:
    """Join a run from any machine, and host a share of its nodes.

    The worker runs no protocol file that -p does not name. Without --run it joins the first run
    on the broker that wants workers. Without --broker it joins the live run in --run-dir.
    """
    from netmend.cli import working

    working.work(broker, node, protocols or [], run_dir, health_file, quiet)


@app.command()
@with_groups
def compose(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    workers: Annotated[
        int | None, Option(metavar="W", help="Share the nodes among W containers, not one each.")
    ] = None,
    deadline: Annotated[
        float, Option(metavar="SECONDS", help="A container that is silent this long has crashed.")
    ] = ClusterOptions.deadline,
    log_level: Annotated[
        str | None, Option(metavar="off|info|debug", help="At debug, nodes log every message.")
    ] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help="Write it here, not to stdout.")
    ] = None,
) -> None:
    """Write a Compose file with a container for each node.

    Your topology and protocol files are copied into it. Printed, it is meant for the working
    directory; for another, use -o.
    """
    from netmend.cli import composing
    from netmend.launch import Deployment

    deployment = Deployment("mqtt", workers, deadline_s=deadline, log_level=log_level)
    composing.compose(topology, protocols, deployment, output)


@app.command()
def docker(
    action: Annotated[str, Argument(metavar="kill|pause|resume|start")],
    node: Annotated[str, Argument(metavar="NODE", help="The node's name, as in the console.")],
    project: Annotated[
        str | None,
        Option(
            metavar="NAME",
            envvar="COMPOSE_PROJECT_NAME",
            help="The Compose project; by default this directory's, or the only one.",
        ),
    ] = None,
) -> None:
    """Kill, pause, resume or start a node's container."""
    from netmend.containers import actions

    print(actions.act(action, node, project))
