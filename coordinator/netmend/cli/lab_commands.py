"""The commands that run many stages to answer a question."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option, Typer

from netmend.cli.options import (
    Html,
    Json,
    ProtocolOptions,
    ScriptOptions,
    TopologyOptions,
    TraceOptions,
    with_groups,
)

app = Typer()

Csv = Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")]


@app.command()
@with_groups
def fuzz(
    protocols: ProtocolOptions,
    seconds: Annotated[float, Option(metavar="N", help="How long to search.")] = 60,
    seed: Annotated[int, Option(metavar="N", help="Seeds the search.")] = 0,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where a failing case goes; by default below .netmend/."),
    ] = None,
    as_json: Json = False,
    html: Html = None,
) -> None:
    """Find a small case that breaks a protocol."""
    from netmend.cli import fuzzing

    raise Exit(fuzzing.fuzz(protocols, seconds, seed, out, as_json, html))


@app.command()
@with_groups
def compare(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    script: ScriptOptions,
    trace: TraceOptions,
    seeds: Annotated[int, Option(metavar="N", help="How many seeds, from --seed on.")] = 5,
    sequential: Annotated[
        bool, Option("--sequential", help="Set the sequential spanner beside the distributed.")
    ] = False,
    csv: Csv = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw it, as .png, .svg or .pdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure protocols side by side.

    The changes are 50 stages of churn, unless --churn, --scenario or --trace gives others.
    """
    from netmend.cli import comparing

    raise Exit(
        comparing.compare(topology, protocols, script, trace, seeds, sequential, csv, plot, as_json)
    )


@app.command()
@with_groups
def sweep(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    fail: Annotated[str, Option(metavar="links|nodes|pairs", help="What to fail.")] = "links",
    top: Annotated[
        int, Option(metavar="N", min=0, help="Rows to show, beyond those that partition.")
    ] = 10,
    csv: Csv = None,
    as_json: Json = False,
) -> None:
    """Fail each link, node or pair in turn, and rank them."""
    from netmend.cli import sweeping

    raise Exit(sweeping.sweep(topology, protocols, fail, top, csv, as_json))
