"""The `replay` command repeats a journal's run in memory and compares every stage's digest."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Container, Iterable
from contextlib import closing, redirect_stdout
from itertools import islice
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from netmend.cli.junit import JunitReport
from netmend.cli.options import OutputOptions, Protocols
from netmend.cli.pictures import Pictures, require_fit, require_possible
from netmend.cli.report import Output, Report
from netmend.display.lines import layer_notices, plain, plan_line
from netmend.engines.deployment import Deployment
from netmend.errors import InputError
from netmend.model.changes import as_batch
from netmend.run.coordinator import Coordinator
from netmend.run.history import recorded_plan
from netmend.run.launch import launch
from netmend.store.journal import Entry, JournalReader


def replay(
    run_dir: Annotated[str, Argument(metavar="RUN_DIR", help="Repeat the run in this folder.")],
    shown: OutputOptions,
    protocols: Protocols = None,
    until: Annotated[
        int | None, Option(metavar="STAGE", help="Stop after this stage, and open a console.")
    ] = None,
) -> int:
    """Use -p to give a protocol's file if it has moved, and the command of each program."""
    protocols = protocols or []
    journal = JournalReader(Path(run_dir))
    plan = recorded_plan(journal, protocols)
    require_possible(shown, [journal.path, *protocols])
    count = sum(1 for _ in journal.entries())
    if until is not None and until not in range(count):
        raise InputError(f"{journal.path} has no stage {until}; its last is {count - 1}")
    require_fit(shown, plan, False, max(0, count - 1) if until is None else until)
    output = Output(shown)
    edited = []
    for chosen, recorded in zip(plan.protocols, journal.header["protocols"], strict=True):
        if chosen.loaded.fingerprint != recorded["fingerprint"]:
            edited.append(chosen.name)
            output.screen.notice(f"the code of {chosen.name} has changed since the run")
    output.say([plan_line(plan)])
    for notice in layer_notices(plan):
        output.screen.notice(notice)
    differs_at = None
    entries = journal.entries()
    junit = JunitReport(shown.junit, plan.topology.source, f"netmend replay {shlex.quote(run_dir)}")
    with junit.written_at_exit(), launch(plan, Deployment()) as coordinator:
        junit.follow(coordinator.watchers.entries)
        report = Report(coordinator, output, count - 1)
        pictures = Pictures(coordinator, shown, watched=False)
        with redirect_stdout(sys.stderr):
            if count == 0:
                output.screen.notice("the run ended during stage 0: there is no digest to compare")
                coordinator.start()
            for stage, entry in enumerate(islice(entries, None if until is None else until + 1)):
                same = _repeats(coordinator, entry, edited, f"{journal.path}:{stage + 2}")
                differs_at = stage if differs_at is None and not same else differs_at
        if differs_at is not None:
            junit.add_error(f"the digest differs from stage {differs_at} on")
        pictures.write(output.screen, Path(run_dir))
        if until is not None:
            if differs_at is not None:
                output.screen.notice(f"the digest differs from stage {differs_at} on")
            report.unfollow()
            return _console(coordinator, entries, shown.as_json)
    report.conclude("memory", matches=differs_at is None, differs_at=differs_at)
    if differs_at is not None:
        output.screen.aside([plain(f"the digest differs from stage {differs_at} on", "bold red")])
    elif count:
        output.say([plain("every digest matches the journal", "green")])
    return 0 if differs_at is None and not report.failed_count else 1


def _console(coordinator: Coordinator, later: Iterable[Entry], as_json: bool) -> int:
    """Open a console on the replayed run, in which `step` continues with the `later` entries.

    The console works on a copy in memory, so the run directory stays as it is.
    """
    from netmend.console.client import converse_here
    from netmend.console.server import ConsoleServer

    coordinator.checking = True
    recorded = (as_batch(entry.injections, with_last_step=True) for entry in later)
    with closing(ConsoleServer(coordinator, None, {}, recorded)) as server:
        return converse_here(server, as_json, None)


def _repeats(coordinator: Coordinator, entry: Entry, edited: Container[str], place: str) -> bool:
    """Repeat one stage of the journal, and return whether its digest matches the recorded one."""
    try:
        return bool(coordinator.repeat(entry, edited).digest == entry.result["digest"])
    except KeyError:
        raise InputError(f"{place}: the journal is damaged (a change has no such link)") from None
    except (ValueError, TypeError, IndexError):
        if not entry.races:
            raise
        raise InputError(f"{place}: the journal is damaged (a race makes no sense)") from None
