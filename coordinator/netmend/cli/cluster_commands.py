"""The commands for clusters that span hosts or containers."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from netmend.cli.options import BrokerOptions, Protocols, RunDir, with_groups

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
