"""The commands and their options. The work is in the modules beside this one."""

from typing import Annotated

from typer import Argument, Exit, Option, Typer

from netmend.cli import cluster_commands, lab_commands
from netmend.cli.options import (
    BrokerOptions,
    ClusterOptions,
    Html,
    Json,
    Outputs,
    ProtocolOptions,
    Protocols,
    RunDir,
    ScriptOptions,
    TopologyOptions,
    TraceOptions,
    WebOptions,
    with_groups,
)
from netmend_node import __version__

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"netmend {__version__}")
        raise Exit


@app.callback()
def netmend(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Run dynamic distributed graph algorithms, break their network, and check every repair.

    Start with: netmend demo
    """


@app.command()
@with_groups
def demo(cluster: ClusterOptions, broker: BrokerOptions, as_json: Json = False) -> None:
    """Abilene as real processes, repairing three structures."""
    from netmend.cli import running

    raise Exit(running.demo(cluster, broker, as_json))


@app.command()
@with_groups
def run(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    script: ScriptOptions,
    trace: TraceOptions,
    cluster: ClusterOptions,
    broker: BrokerOptions,
    as_json: Json = False,
    outputs: Outputs = False,
    html: Html = None,
) -> None:
    """Run a scenario, a trace or churn, and check each stage.

    The protocols are bfs, spanner and mst unless -p names others. The engine is memory unless
    --engine, --workers or --broker asks for mqtt.
    """
    from netmend.cli import running
    from netmend.cli.job import make_job

    job = make_job(topology, protocols, script, trace, cluster, broker, "memory", html)
    raise Exit(running.run(job, as_json, outputs))


@app.command()
@with_groups
def up(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    script: ScriptOptions,
    trace: TraceOptions,
    cluster: ClusterOptions,
    broker: BrokerOptions,
    web: WebOptions,
    as_json: Json = False,
    outputs: Outputs = False,
    html: Html = None,
    headless: Annotated[bool, Option("--headless", help="Wait for consoles to attach.")] = False,
) -> None:
    """Start a live cluster and its console.

    On a run directory that holds a journal, the run resumes.
    """
    from netmend.cli import live
    from netmend.cli.job import make_job

    job = make_job(topology, protocols, script, trace, cluster, broker, "mqtt", html)
    raise Exit(live.up(job, web, as_json, outputs, headless))


@app.command()
def console(run_dir: RunDir = None, as_json: Json = False) -> None:
    """Attach to a live cluster. Also reads commands from a pipe."""
    from netmend.cli import live

    raise Exit(live.attach(run_dir, as_json))


@app.command()
def logs(
    node: Annotated[str | None, Argument(metavar="[NODE]", help="By default, all nodes.")] = None,
    run_dir: RunDir = None,
    follow: Annotated[bool, Option("-f", "--follow", help="Keep printing new lines.")] = False,
    as_json: Json = False,
) -> None:
    """Show a node's log."""
    from netmend.cli import listings

    listings.logs(node, run_dir, follow, as_json)


@app.command()
def replay(
    run_dir: Annotated[str, Argument(metavar="RUN_DIR")],
    protocols: Protocols = None,
    until: Annotated[
        int | None, Option(metavar="STAGE", help="Stop after this stage, and open a console.")
    ] = None,
    as_json: Json = False,
    outputs: Outputs = False,
    html: Html = None,
) -> None:
    """Repeat a run from its journal, and compare digests.

    -p gives a protocol's file where it has moved since the run.
    """
    from netmend.cli import replaying

    raise Exit(replaying.replay(run_dir, protocols or [], until, as_json, outputs, html))


@app.command()
@with_groups
def info(topology: TopologyOptions, trace: TraceOptions, as_json: Json = False) -> None:
    """Describe a topology or a trace."""
    from netmend.cli import listings

    listings.info(topology, trace, as_json)


@app.command("protocols")
def list_protocols(as_json: Json = False) -> None:
    """List the protocols and their parameters."""
    from netmend.cli import listings

    listings.protocols(as_json)


@app.command()
def topologies(
    text: Annotated[
        str | None, Argument(metavar="[TEXT]", help="List keys that hold this.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the generators and the topohub networks."""
    from netmend.cli import listings

    listings.topologies(text, as_json)


app.add_typer(lab_commands.app)
app.add_typer(cluster_commands.app)
