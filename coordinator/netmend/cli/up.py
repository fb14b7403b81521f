"""The `up` command starts a cluster that stays up, with its console and its dashboard."""

from __future__ import annotations

import shlex
import socket
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import Annotated

from typer import Option

from netmend.cli.job import make_job
from netmend.cli.options import RunOptions, WebOptions
from netmend.cli.report import Output
from netmend.cli.session import played
from netmend.console.client import converse_here
from netmend.console.server import ConsoleServer
from netmend.display.lines import plain
from netmend.store.run_directory import HISTORY_FILE


def up(
    options: RunOptions,
    web: WebOptions,
    headless: Annotated[bool, Option("--headless", help="Wait for consoles to attach.")] = False,
) -> int:
    """If the run directory holds a journal, the run in that journal resumes."""
    job, output = make_job(options, "mqtt"), Output(options.output)
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(web))
        # Unless the run is headless, the only JSON printed is the console's answers, so the stages
        # are not streamed.
        run = stack.enter_context(
            played(job, output, live=True, watched=bool(listener), streaming=headless)
        )
        coordinator = run.coordinator
        coordinator.checking = job.script.checking(is_last=True)
        if not headless:
            run.report.unfollow()
            run.notices.listeners.clear()
        server = ConsoleServer(coordinator, run.directory, coordinator.engine.way_in())
        stack.callback(server.close)
        run.notices.listeners.append(server.notify)
        if listener and run.recording is not None:
            from netmend.web.access import run_token
            from netmend.web.activity import Activity
            from netmend.web.server import Dashboard

            token, names = run_token(run.directory), coordinator.names
            page = Dashboard(
                listener,
                web.web_host,
                token,
                run.recording,
                names,
                server.answer,
                Activity(coordinator).describe,
            )
            stack.callback(page.close)
            output.screen.aside([plain(f"dashboard: {page.url}", "bold")])
        where = shlex.quote(str(run.directory))
        output.screen.aside(
            [plain(f"ready; attach with: netmend console --run-dir {where}", "dim")]
        )
        history = run.directory / HISTORY_FILE
        status = 0 if headless else converse_here(server, output.as_json, history)
        if headless:
            server.stopping.wait()
        server.raise_failure()
    return 1 if run.report.failed_count else status


def _listener(web: WebOptions) -> AbstractContextManager[socket.socket | None]:
    """Open the dashboard's port before any node starts, so that a busy port fails at once."""
    if web == WebOptions():
        return nullcontext()
    from netmend.web.server import listen

    return listen(web.web_host, web.web_port)
