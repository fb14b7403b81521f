"""The `replay` command repeats a journal's run in memory and compares every stage's digest."""

from __future__ import annotations

import os
import shlex
import shutil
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
from netmend.run.history import edited_protocols, recorded_plan
from netmend.run.launch import launch
from netmend.store.exports import writing
from netmend.store.journal import JOURNAL_FILE, Entry, JournalReader
from netmend.store.run_directory import LOGS, RUNS, fresh_path
from netmend_node.protocols import BUILT_IN

_HASH_SEED_HINT = (
    "if a protocol goes through a set of strings or calls hash(), its messages depend on "
    "PYTHONHASHSEED, which differs in each process; netmend fuzz checks for that"
)


def replay(
    run_dir: Annotated[str, Argument(metavar="RUN_DIR", help="Repeat the run in this folder.")],
    shown: OutputOptions,
    protocols: Protocols = None,
    until: Annotated[
        int | None, Option(metavar="STAGE", help="Stop after this stage, and open a console.")
    ] = None,
    log_level: Annotated[
        str | None,
        Option(
            metavar="info|debug",
            help="Write the nodes' logs to a new run directory. `debug` logs every message.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write those logs to this new folder, and not below .netmend/."),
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
    edited = edited_protocols(plan, journal)
    for name in edited:
        output.screen.notice(f"the code of {name} has changed since the run")
    output.say([plan_line(plan)])
    for notice in layer_notices(plan):
        output.screen.notice(notice)
    deployment, copy = Deployment(log_level=log_level), None
    if log_level not in (None, "off"):
        copy = _copy_for_logs(journal, out)
    elif out:
        raise InputError("--out is where the logs go, so it needs --log-level info or debug")
    logs, differs_at = copy and copy / LOGS, None
    entries = journal.entries()
    junit = JunitReport(shown.junit, plan.topology.source, f"netmend replay {shlex.quote(run_dir)}")
    with junit.written_at_exit(), launch(plan, deployment, logs=logs) as coordinator:
        junit.follow(coordinator.watchers.entries)
        report = Report(coordinator, output, count - 1, Path(run_dir))
        pictures = Pictures(coordinator, shown, output.screen, watched=False)
        with redirect_stdout(sys.stderr):
            if count == 0:
                output.screen.notice("the run ended during stage 0: there is no digest to compare")
                coordinator.start()
            for stage, entry in enumerate(islice(entries, None if until is None else until + 1)):
                same = _repeats(coordinator, entry, edited, f"{journal.path}:{stage + 2}")
                differs_at = stage if differs_at is None and not same else differs_at
        if differs_at is not None:
            junit.add_error(f"the digest differs from stage {differs_at} on")
        pictures.write(Path(run_dir), edited)
        if copy:
            output.screen.notice(f"read its logs: netmend logs --run-dir {shlex.quote(str(copy))}")
        if until is not None:
            if differs_at is not None:
                output.screen.notice(f"the digest differs from stage {differs_at} on")
            report.unfollow()
            return _console(
                coordinator, list(islice(journal.entries(), until + 1)), entries, shown.as_json
            )
    where = {"run_dir": str(copy)} if copy else {}
    report.conclude("memory", matches=differs_at is None, differs_at=differs_at, **where)
    if differs_at is not None:
        output.screen.aside([plain(f"the digest differs from stage {differs_at} on", "bold red")])
        if not edited and any(one.loaded.source not in BUILT_IN for one in plan.protocols):
            output.screen.notice(_HASH_SEED_HINT)
    elif count:
        output.say([plain("every digest matches the journal", "green")])
    return 0 if differs_at is None and not report.failed_count else 1


def _copy_for_logs(journal: JournalReader, out: Path | None) -> Path:
    """Make a new run directory with a copy of the journal, so that the run's own files stay."""
    if out and os.path.lexists(out) and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} is not an empty folder; give --out a new one")
    with writing(out or RUNS):
        copy = out or fresh_path()
        (copy / LOGS).mkdir(parents=True)
        shutil.copyfile(journal.path, copy / JOURNAL_FILE)
    return copy


def _console(
    coordinator: Coordinator, earlier: list[Entry], later: Iterable[Entry], as_json: bool
) -> int:
    """Open a console on the replayed run, in which `step` continues with the `later` entries.

    The console works on a copy in memory, so the run directory stays as it is.
    """
    from netmend.console.client import converse_here
    from netmend.console.server import ConsoleServer

    coordinator.checking = True
    coordinator.watchers.entries.append(earlier.append)
    recorded = (as_batch(entry.injections, with_last_step=True) for entry in later)
    with closing(ConsoleServer(coordinator, None, {}, recorded, earlier)) as server:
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
