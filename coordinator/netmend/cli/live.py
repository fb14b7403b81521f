"""`up` and `console`: a cluster that stays up, and the way to attach to it."""

from __future__ import annotations

import shlex
import socket
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from netmend.cli.options import WebOptions
from netmend.console.client import Client
from netmend.console.server import Address, ConsoleServer
from netmend.display import plain
from netmend.errors import ClusterError
from netmend.rundir import live_runs, read_live_file

if TYPE_CHECKING:
    from netmend.cli.job import Job

_HISTORY_FILE = "console-history"


def up(job: Job, web: WebOptions, as_json: bool, with_outputs: bool, headless: bool) -> int:
    from netmend.cli.report import Report
    from netmend.cli.running import played

    report = Report(as_json, with_outputs)
    report.streaming = headless  # With a console, JSON output is its answers alone.
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(web))
        run = stack.enter_context(played(job, report, live=True, watched=bool(listener)))
        coordinator = run.coordinator
        coordinator.checking = job.script.check != "off"
        if not headless:
            report.unfollow()
            run.notices.listeners.clear()
        server = ConsoleServer(coordinator, run.directory, coordinator.engine.way_in())
        stack.callback(server.close)
        run.notices.listeners.append(server.notify)
        if listener and run.recording is not None:
            from netmend.web.guard import run_token
            from netmend.web.server import Dashboard

            token, names = run_token(run.directory), coordinator.names
            page = Dashboard(listener, web.web_host, token, run.recording, names, server.answer)
            stack.callback(page.close)
            report.screen.aside([plain(f"dashboard: {page.url}", "bold")])
        where = shlex.quote(str(run.directory))
        report.screen.aside(
            [plain(f"ready; attach with: netmend console --run-dir {where}", "dim")]
        )
        status = 0 if headless else converse(server, as_json, run.directory / _HISTORY_FILE)
        if headless:
            server.stopping.wait()
        server.raise_failure()
    return 1 if report.failed_count else status


def _listener(web: WebOptions) -> AbstractContextManager[socket.socket | None]:
    """Take the port before any node starts, so that a busy one costs nothing."""
    if web == WebOptions():
        return nullcontext()
    from netmend.web.server import listen

    return listen(web.web_host, web.web_port)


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
