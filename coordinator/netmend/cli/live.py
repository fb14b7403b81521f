"""`up` and `console`: a cluster that stays up, and the way to attach to it."""

from __future__ import annotations

import shlex
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from netmend.console.client import Client
from netmend.console.server import Address, ConsoleServer
from netmend.display import plain
from netmend.errors import ClusterError
from netmend.rundir import live_runs, read_live_file

if TYPE_CHECKING:
    from netmend.cli.job import Job

_HISTORY_FILE = "console-history"


def up(job: Job, as_json: bool, with_outputs: bool, headless: bool) -> int:
    from netmend.cli.report import Report
    from netmend.cli.running import played

    report = Report(as_json, with_outputs)
    report.streaming = headless  # With a console, JSON output is its answers alone.
    with played(job, report, live=True) as run:
        coordinator = run.coordinator
        coordinator.checking = job.script.check != "off"
        if not headless:
            report.unfollow()
            run.notices.listeners.clear()
        with closing(
            ConsoleServer(coordinator, run.directory, coordinator.engine.way_in())
        ) as server:
            run.notices.listeners.append(server.notify)
            where = shlex.quote(str(run.directory))
            report.screen.aside(
                [plain(f"ready; attach with: netmend console --run-dir {where}", "dim")]
            )
            status = 0 if headless else converse(server, as_json, run.directory / _HISTORY_FILE)
            if headless:
                server.stopping.wait()
            server.raise_failure()
    return 1 if report.failed_count else status


def converse(server: ConsoleServer, as_json: bool, history_file: Path | None) -> int:
    """Run a console on this process's own server, whose errors are known here first hand."""
    status = 0
    with suppress(ClusterError):
        status = Client(server.address, as_json, server.stopping).converse(history_file)
    server.raise_failure()
    return status


def attach(run_dir: Path | None, as_json: bool) -> int:
    run_dir = run_dir or next(live_runs(), None)
    if run_dir is None:
        raise ClusterError("no run is live here; start one with netmend up, or give --run-dir")
    live = read_live_file(run_dir)
    return Client(Address(live["port"], live["token"]), as_json).converse(run_dir / _HISTORY_FILE)
