"""`replay`: repeats a journal in memory and compares every stage's digest."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from netmend.cli.report import Report
from netmend.coordinator import Coordinator
from netmend.display import plain, plan_line
from netmend.errors import InputError
from netmend.journal import Entry, JournalReader
from netmend.launch import Deployment, launch


def replay(run_dir: str, protocols: Sequence[str], as_json: bool, with_outputs: bool) -> int:
    journal = JournalReader(Path(run_dir))
    plan = journal.plan(protocols)
    count = sum(1 for _ in journal.entries())
    report = Report(as_json, with_outputs, count - 1)
    for chosen, recorded in zip(plan.protocols, journal.header["protocols"], strict=True):
        if chosen.loaded.fingerprint != recorded["fingerprint"]:
            report.screen.notice(f"the code of {chosen.name} has changed since the run")
    report.say([plan_line(plan)])
    differs_at = None
    with launch(plan, Deployment()) as coordinator, redirect_stdout(sys.stderr):
        report.follow(coordinator)
        if count == 0:
            report.screen.notice("the run ended during stage 0: there is no digest to compare")
            coordinator.start()
        for line, entry in enumerate(journal.entries(), 2):
            if not _repeats(coordinator, entry, f"{journal.path}:{line}") and differs_at is None:
                differs_at = entry.result["stage"]
    report.conclude("memory", matches=differs_at is None, differs_at=differs_at)
    if differs_at is not None:
        report.screen.aside([plain(f"the digest differs from stage {differs_at} on", "bold red")])
    elif count:
        report.say([plain("every digest matches the journal", "green")])
    return 0 if differs_at is None and not report.failed_count else 1


def _repeats(coordinator: Coordinator, entry: Entry, place: str) -> bool:
    coordinator.checking = any(one["checked"] for one in entry.result["protocols"].values())
    try:
        return bool(coordinator.repeat(entry).digest == entry.result["digest"])
    except KeyError:
        raise InputError(f"{place}: the journal is damaged (a change has no such link)") from None
