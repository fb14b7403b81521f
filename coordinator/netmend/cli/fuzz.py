"""The `fuzz` command searches for a failing case, shrinks it, saves it, and prints the command that
repeats it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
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
from netmend.lab.fewest_nodes import on_fewest_nodes
from netmend.lab.fuzz import report
from netmend.lab.fuzz.case import Finding
from netmend.lab.fuzz.hash_seeds import checking_hash_seeds
from netmend.lab.fuzz.late_message import OddMessage, with_culprit
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.search import Effort, later_findings, search
from netmend.lab.fuzz.shrink import note_other, shrink
from netmend.lab.pool import open_pool
from netmend_node.runtime.orders import with_fate

_MOST_OTHERS, _MOST_MESSAGES = 2, 5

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
        if untried := Scope.of(template, None, scope.inputs).verbs - scope.verbs:
            screen.notice(
                f"--topology rules out these changes: {', '.join(sorted(untried))}; "
                "to try them, list them in the protocol's Assumptions(changes=...)"
            )
        runner = Runner(template)
        progress = _Progress(screen, runner)
        with checking_hash_seeds(scope) as check:
            findings, effort = _shrunk_findings(setting, cases, scope, runner, progress, screen)
            runner.note(check.warnings())
            progress.show_warnings()
        if findings:
            setting.write_page(findings[0][0].case, template, runner, screen)
    data: dict[str, Any] = {"format": JSON_FORMAT, "ok": not findings, "seed": setting.seed}
    data.update(asdict(effort), warnings=[one._asdict() for one in runner.warnings])
    data["unreached"] = runner.unreached()
    if not findings:
        passed = plain(f"{_tried(effort)}: nothing failed", "green")
        return SearchResult(data, [passed, *report.unreached_lines(data["unreached"])], None)
    folder, lines, saved = setting.folder("fuzz-"), list[Line](), list[dict[str, Any]]()
    for place, (finding, odd) in enumerate(findings):
        where = folder and folder / f"other-{place}" if place else folder
        saved.append(setting.save(finding, where) | {"messages": [one._asdict() for one in odd]})
        first = [(f"{finding.protocol} FAILED", "bold red"), (f" after {_tried(effort)}", "")]
        lines.append(plain("Another fault turned up too:", "bold red") if place else first)
        lines += _finding_lines(finding, odd, saved[-1]["command"])
    data.update(saved[0], others=saved[1:])
    return SearchResult(data, lines, findings[0][0].witness)


def _shrunk_findings(
    setting: Setting,
    cases: int | None,
    scope: Scope,
    runner: Runner,
    progress: _Progress,
    screen: Screen,
) -> tuple[list[tuple[Finding, list[OddMessage]]], Effort]:
    """Return the smallest case of the fault that the search met, if any, and the effort. Small
    cases of the other faults that turned up follow it. Each comes with its late or lost messages.
    """
    seconds, others = setting.seconds, list[Finding]()
    with open_pool(setting.scheduler, screen.notice, seconds) as pool, progress.told_on_error():
        for attempt in (scope, replace(scope, may_cut_off=False)):
            met, effort = search(attempt, setting.seed, seconds, cases, pool, runner, progress.show)
            if not met:
                break
            # Run the case again here, so that the failure shows this machine's paths, and no code
            # that only notes which lines run.
            if not met.is_suspicion:
                met = runner.examine(met.case, scope.template) or met
            if smallest := shrink(met, scope, runner, others):
                smallest = on_fewest_nodes(smallest, scope, setting.topology, runner, others)
                if met.witness.kind == "exception":
                    for other in later_findings(scope, setting.seed, effort.cases, runner):
                        note_other(other, [met, smallest], others, scope)
                rest = (shrink(one, scope, runner, []) for one in others[:_MOST_OTHERS])
                found = [smallest, *filter(None, rest)]
                return [with_culprit(one, scope, runner) for one in found], effort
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


def _finding_lines(finding: Finding, odd: Sequence[OddMessage], command: str | None) -> list[Line]:
    return [
        *report.network_lines(finding.case, "shrunk to"),
        *report.scenario_lines(finding.case),
        *report.witness_lines(finding.witness),
        *_message_lines(odd),
        *report.command_lines(command),
    ]


def _message_lines(odd: Sequence[OddMessage]) -> Iterator[Line]:
    if odd:
        count = "One message was" if len(odd) == 1 else f"{len(odd):,} messages were"
        last = f"; these are the last {_MOST_MESSAGES}" if odd[_MOST_MESSAGES:] else ""
        yield plain(f"{count} late, lost or duplicated{last}:", "dim")
    for stage, tick, sender, receiver, text, delays in odd[-_MOST_MESSAGES:]:
        yield plain(
            f"  stage {stage} tick {tick}  {sender} → {receiver}  {with_fate(text, delays)}"
        )
