"""The `run` command plays a scenario, a trace or churn to its end."""

from netmend.cli.job import make_job
from netmend.cli.options import RunOptions
from netmend.cli.session import run_to_end


def run(options: RunOptions) -> int:
    """The protocols are bfs, spanner and mst unless -p names others. The engine is memory unless
    --engine, --workers or --broker asks for mqtt.
    """
    return run_to_end(make_job(options))
