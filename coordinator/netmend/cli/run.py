"""The `run` command plays a scenario, a trace or churn to its end."""

from pathlib import Path
from typing import Annotated

from typer import Option

from netmend.cli.job import inputs_of, make_job, stored_in
from netmend.cli.options import RunOptions
from netmend.cli.session import TableFile, run_to_end
from netmend.errors import InputError
from netmend.store.exports import require_writable


def run(
    options: RunOptions,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a row for each stage and protocol.")
    ] = None,
    stretch: Annotated[
        bool, Option("--stretch", help="Give each row of --csv the stretch of its structure.")
    ] = False,
) -> int:
    """The protocols are bfs, spanner and mst unless -p names others. The engine is memory unless
    --engine, --workers or --broker asks for mqtt.
    """
    if stretch and not csv:
        raise InputError("--stretch adds a column to the table, so it needs --csv FILE")
    inputs = inputs_of(options.topology, options.protocols, options.script, options.trace)
    require_writable(csv, [*inputs, *stored_in(options.cluster.run_dir)])
    return run_to_end(make_job(options), TableFile(csv, stretch) if csv else None)
