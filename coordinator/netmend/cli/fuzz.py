"""The `fuzz` command searches for a failing case, shrinks it, saves it, and prints the command that
repeats it.
"""

from __future__ import annotations

import json
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from netmend.checkers import has_checker
from netmend.cli.job import plan_from
from netmend.cli.options import Html, Json, ProtocolOptions, Scheduler
from netmend.cli.report import JSON_FORMAT
from netmend.display.lines import Line, counted, plain
from netmend.display.screen import Screen
from netmend.errors import ClusterError, InputError
from netmend.lab.fuzz.case import Case, Finding, running
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.search import Effort, search
from netmend.lab.fuzz.shrink import shrink
from netmend.lab.pool import open_pool
from netmend.model.plan import Plan
from netmend.model.topology import Topology
from netmend.pictures.document import write_replay
from netmend.pictures.recording import Recording
from netmend.scenario.inputs import read_inputs
from netmend.store.exports import require_writable, write_files, writing
from netmend.store.journal import Entry
from netmend.store.run_directory import RUNS, fresh_path

_NAMED_NODES = 12
_NODE_TIMEOUT_S = 2
_FILES = ("topology.edges", "scenario.txt", "inputs.json")


def fuzz(
    options: ProtocolOptions,
    seconds: Annotated[float, Option(metavar="N", help="Search for N seconds.")] = 60,
    seed: Annotated[int, Option(metavar="N", help="Seed the search.")] = 0,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save a failing case here, instead of below .netmend/."),
    ] = None,
    topology: Annotated[
        str | None,
        Option(
            metavar="FAMILY", help="Stay within ring, tree, clique, path, star or 'grid:2x{n}'."
        ),
    ] = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    html: Html = None,
) -> int:
    if not 0 < seconds < 10**9:
        raise InputError(f"--seconds takes a positive time below {10**9:,} s, not {seconds:g}")
    if out is not None:
        with writing(out):
            out.mkdir(parents=True, exist_ok=True)
    require_writable(html, options.protocols or ())
    screen = Screen()
    timeout_s = options.given.get("node_timeout", _NODE_TIMEOUT_S)
    with Path(os.devnull).open("w") as silence, redirect_stdout(silence):
        template = _template(replace(options.with_rules(node_timeout=timeout_s), inputs=None))
        for one in template.protocols:
            if not has_checker(one):
                screen.notice(f"{one.name} has no problem and no check: outputs are not judged")
        values = read_inputs(options.inputs, None).values() if options.inputs else ()
        scope = Scope.of(template, topology, sorted(set(values)))
        runner = Runner(template)
        progress = _Progress(screen, runner)
        with open_pool(scheduler, screen.notice, seconds) as pool, progress.told_on_error():
            for attempt in (scope, replace(scope, may_cut_off=False)):
                finding, effort = search(attempt, seed, seconds, pool, runner, progress.show)
                # Run a Dask worker's case again here, so that the failure shows this machine's
                # paths.
                if finding and scheduler and not finding.is_suspicion:
                    finding = runner.examine(finding.case, template) or finding
                smallest = finding and shrink(finding, scope, runner)
                progress.show_warnings()
                if smallest or not finding:
                    break
        if smallest and html:
            said = runner.afresh(partial(_write_page, html, smallest.case), template)
            screen.aside([plain(said, "dim")])
    result: dict[str, Any] = {"format": JSON_FORMAT, "ok": not finding, "seed": seed}
    result.update(asdict(effort), warnings=[one._asdict() for one in runner.warnings])
    lines = [plain(f"{_tried(effort)}: nothing failed", "green")]
    if smallest:
        if smallest.witness.kind == "timeout":
            options = options.with_rules(node_timeout=timeout_s)
        options = options.with_rules(spare=0, **asdict(smallest.case.timing))
        with writing(RUNS):
            folder = out or fresh_path("fuzz-")
        result.update(_save(smallest, options, folder))
        lines = _finding_lines(smallest, effort, result["command"])
    screen.clear_progress()
    print(json.dumps(result)) if as_json else screen.show(lines)
    return 1 if finding else 0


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


def _template(options: ProtocolOptions) -> Plan:
    """Return the plan that supplies the protocols and settings of every fuzz case.

    The plan is validated once, on a complete graph, because every protocol accepts that network.
    """
    nodes = range(_NAMED_NODES)
    links = [(u, v, 1) for u, v in combinations(nodes, 2)]
    return plan_from(Topology("fuzz", list(map(str, nodes)), links), options, 0)


def _write_page(path: Path, case: Case, template: Plan) -> str:
    with running(case, template) as coordinator:
        recording, entries = Recording(coordinator), list[Entry]()
        coordinator.watchers.entries.append(entries.append)
        coordinator.start((), case.opening)
        for batch in case.batches:
            coordinator.apply(batch)
    return write_replay(path, recording, lambda: entries)


def _tried(effort: Effort) -> str:
    return f"{counted(effort.cases, 'case')}, {counted(effort.stages, 'stage')}"


def _save(finding: Finding, options: ProtocolOptions, folder: Path) -> dict[str, Any]:
    """Write the files of a failing case, and return its JSON report with the command to repeat
    it.
    """
    case, (topology, scenario, inputs) = finding.case, (folder / name for name in _FILES)
    contents = {topology: case.edge_list(), scenario: case.scenario()}
    words = ["netmend", "run", str(topology), "--scenario", str(scenario)]
    if case.inputs:
        contents[inputs] = case.inputs_json()
        words += ["--inputs", str(inputs)]
    write_files(contents)
    words += (word for source in options.protocols or () for word in ("-p", source))
    words += options.words()
    if case.seed:
        words.append(f"--seed={case.seed}")
    return {
        "protocol": finding.protocol,
        "nodes": case.n,
        "links": len(case.links),
        "scenario": case.scenario().splitlines(),
        "witness": asdict(finding.witness),
        "out": str(folder),
        "command": shlex.join(words),
    }


def _finding_lines(finding: Finding, effort: Effort, command: str) -> list[Line]:
    case, witness = finding.case, finding.witness
    weighted = any(weight != 1 for weight in case.links.values())
    weights = sorted(case.links.items())
    links = (f"{u}–{v} ({w})" if weighted else f"{u}–{v}" for (u, v), w in weights)
    size = f"{counted(case.n, 'node')} and {counted(len(case.links), 'link')}"
    stages = ([] if case.opening else ["build from nothing"]) + case.scenario().splitlines()
    return [
        [(f"{finding.protocol} FAILED", "bold red"), (f" after {_tried(effort)}", "")],
        plain(f"shrunk to {size}  {'  '.join(links)}".rstrip()),
        *([plain(f"inputs {case.inputs_json().strip()}")] if case.inputs else []),
        *([(f"stage {number}  ", "dim"), (line, "bold")] for number, line in enumerate(stages)),
        plain(f"  {witness.message}", "red"),
        *(plain(f"  {line}") for line in witness.traceback.splitlines()),
        plain("repeat it:", "dim"),
        plain(command),
    ]
