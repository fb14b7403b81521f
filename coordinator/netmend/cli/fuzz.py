"""The `fuzz` command searches for a failing case, shrinks it, saves it, and prints the command that
repeats it.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Annotated, Any

from typer import Option

from netmend.checkers import has_checker
from netmend.cli.options import Html, Json, ProtocolOptions, Scheduler
from netmend.cli.report import JSON_FORMAT
from netmend.cli.searching import Family, Out, SearchResult, Seconds, Seed, Setting, show
from netmend.display.lines import Line, counted, plain
from netmend.display.screen import Screen
from netmend.errors import ClusterError, InputError
from netmend.lab.fuzz import report
from netmend.lab.fuzz.case import Finding
from netmend.lab.fuzz.hash_seeds import checking_hash_seeds
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.search import Effort, search
from netmend.lab.fuzz.shrink import is_same_fault, shrink
from netmend.lab.pool import open_pool

Cases = Annotated[
    int | None, Option(metavar="N", help="Stop after N cases, unless the time runs out first.")
]


def fuzz(
    options: ProtocolOptions,
    seconds: Seconds = 60,
    seed: Seed = 0,
    out: Out = None,
    topology: Family = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    html: Html = None,
    cases: Cases = None,
) -> int:
    result = run_fuzz(Setting(options, seconds, seed, out, topology, scheduler, html), cases)
    show(result, as_json)
    return 0 if result.ok else 1


def run_fuzz(setting: Setting, cases: int | None) -> SearchResult:
    if cases is not None and (type(cases) is not int or cases < 1):
        raise InputError(f"--cases takes a whole number from 1 up, not {cases!r:.80}")
    with setting.prepared() as (template, screen):
        for one in template.protocols:
            if not has_checker(one):
                screen.notice(f"{one.name} has no problem and no check: outputs are not judged")
        scope = Scope.of(template, setting.topology, setting.input_values())
        runner = Runner(template)
        progress = _Progress(screen, runner)
        with checking_hash_seeds(scope) as check:
            findings, effort = _shrunk_findings(setting, cases, scope, runner, progress, screen)
            runner.note(check.warnings())
            progress.show_warnings()
        if findings:
            setting.write_page(findings[0].case, template, runner, screen)
    data: dict[str, Any] = {"format": JSON_FORMAT, "ok": not findings, "seed": setting.seed}
    data.update(asdict(effort), warnings=[one._asdict() for one in runner.warnings])
    data["unreached"] = runner.unreached()
    if not findings:
        passed = plain(f"{_tried(effort)}: nothing failed", "green")
        return SearchResult(data, [passed, *report.unreached_lines(data["unreached"])], None)
    smallest, folder = findings[0], setting.folder("fuzz-")
    data.update(setting.save(smallest, folder))
    lines: list[Line] = [
        [(f"{smallest.protocol} FAILED", "bold red"), (f" after {_tried(effort)}", "")],
        *_finding_lines(smallest, data["command"]),
    ]
    for first in findings[1:]:
        data["first_met"] = setting.save(first, folder and folder / "first-met")
        lines.append(plain("Shrinking led there from another fault, which came first:", "bold red"))
        lines += _finding_lines(first, data["first_met"]["command"])
    return SearchResult(data, lines, smallest.witness)


def _shrunk_findings(
    setting: Setting,
    cases: int | None,
    scope: Scope,
    runner: Runner,
    progress: _Progress,
    screen: Screen,
) -> tuple[list[Finding], Effort]:
    """Return the smallest failing case, if any, and the effort. If that case shows another fault
    than the one that the search met, a small case of that fault follows it.
    """
    seconds = setting.seconds
    with open_pool(setting.scheduler, screen.notice, seconds) as pool, progress.told_on_error():
        for attempt in (scope, replace(scope, may_cut_off=False)):
            met, effort = search(attempt, setting.seed, seconds, cases, pool, runner, progress.show)
            if not met:
                break
            # Run the case again here, so that the failure shows this machine's paths, and no code
            # that only notes which lines run.
            if not met.is_suspicion:
                met = runner.examine(met.case, scope.template) or met
            if smallest := shrink(met, scope, runner):
                if is_same_fault(met, smallest, scope):
                    return [smallest], effort
                return [smallest, shrink(met, scope, runner, keeps_fault=True) or met], effort
    return [], effort


class _Progress:
    """This class shows how far the search has come, and each warning as soon as a case gives it."""

    def __init__(self, screen: Screen, runner: Runner) -> None:
        self._screen, self._runner = screen, runner
        self._effort, self._warnings_shown = Effort(), 0

    def show(self, effort: Effort) -> None:
        self._effort = effort
        self.show_warnings()
        self._screen.progress(_tried(effort))

    def show_warnings(self) -> None:
        for protocol, text in self._runner.warnings[self._warnings_shown :]:
            self._screen.notice(f"warning: {protocol} {text}")
            self._warnings_shown += 1

    @contextmanager
    def told_on_error(self) -> Iterator[None]:
        """If the Dask cluster fails, report how many cases had passed before raising the error."""
        try:
            yield
        except ClusterError:
            if self._effort.cases:
                self._screen.notice(f"{_tried(self._effort)} had passed when the search stopped")
            raise


def _tried(effort: Effort) -> str:
    return f"{counted(effort.cases, 'case')}, {counted(effort.stages, 'stage')}"


def _finding_lines(finding: Finding, command: str | None) -> list[Line]:
    return [
        *report.network_lines(finding.case, "shrunk to"),
        *report.scenario_lines(finding.case),
        *report.witness_lines(finding.witness),
        *report.command_lines(command),
    ]
