"""The `sweep` command lets the protocols settle once, and reports what each possible failure does
to the settled network.
"""

from __future__ import annotations

import json
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from netmend.cli.job import inputs_of, plan_from, topology_from
from netmend.cli.options import Csv, Json, ProtocolOptions, Scheduler, TopologyOptions
from netmend.cli.report import JSON_FORMAT
from netmend.display.lines import Line, counted, plain, plan_line, rounded, stage_lines, table_lines
from netmend.display.screen import Screen
from netmend.engines.deployment import Deployment
from netmend.errors import InputError
from netmend.lab import sweep as sweeps
from netmend.lab.pool import open_pool
from netmend.lab.sweep import Outcome
from netmend.model.measures import flat_measures, shown_measures
from netmend.model.plan import Plan
from netmend.pictures.paper import require_figure_file
from netmend.results import StageResult
from netmend.run.launch import launch
from netmend.store.exports import require_writable, write_csv
from netmend_node.text import quote

_MOST_ROWS = 200
_COSTS = ("rounds", "messages", "links_added", "links_removed")
_TIMED_COSTS = ("ticks", "overhead_messages")


def sweep(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    what: Annotated[
        str, Option("--fail", metavar="links|nodes|pairs", help="Choose what fails.")
    ] = "links",
    top: Annotated[
        int, Option(metavar="N", min=0, help="Show N rows beyond the failures that partition.")
    ] = 10,
    rank: Annotated[
        str | None,
        Option(
            metavar="FIGURE",
            help="Rank by ticks, messages or a measure, such as settled, loops or loops_total.",
        ),
    ] = None,
    csv: Csv = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also draw the distributions, as .png, .svg or .pdf."),
    ] = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> int:
    require_figure_file(plot)
    for path in (csv, plot):
        require_writable(path, inputs_of(topology, protocols))
    if rank not in (None, "rounds", "ticks", "messages"):
        protocols = protocols.with_rules(measure=True)
    screen = Screen()
    with redirect_stdout(sys.stderr):
        plan = plan_from(topology_from(topology), protocols, topology.seed)
        batches = sweeps.failures(plan, what)
        with open_pool(scheduler, screen.notice) as pool, launch(plan, Deployment()) as coordinator:
            built, on_done = coordinator.start(), screen.counter(len(batches), "failure")
            column = _column(rank, built) if rank and built.ok else None
            outcomes = sweeps.sweep(coordinator, batches if built.ok else (), pool, on_done)
    screen.clear_progress()
    outcomes = sweeps.ranked(outcomes, column)
    stages = [built, *(one.stage for one in outcomes)]
    failed = [stage for stage in stages if not stage.ok]
    records = [_record(one, plan) for one in outcomes]
    if as_json:
        verdict = {"ok": not failed, "checked": all(map(_is_checked, stages))}
        print(json.dumps({"format": JSON_FORMAT, **verdict, "failures": records}))
    elif built.ok:
        partitions = 0 if column else sum(one.cut_off > 0 for one in outcomes)
        table = _table(outcomes, plan, min(partitions, _MOST_ROWS) + top, column)
        screen.show([plan_line(plan), *table, _closing_line(built, outcomes)])
    screen.aside(_warnings(stages))
    if failed:
        screen.aside(stage_lines(_without_warnings(failed[0])))
    if csv:
        costs = [f"{one.name}_{key}" for one in plan.protocols for key in _COSTS]
        ends = {"nodes": ["node"], "links": ["a", "b"], "pairs": ["a", "b", "c", "d"]}[what]
        columns = [*ends, "ok", "cut_off", "rounds", "changed", *costs, "checked"]
        if not plan.rules.network.is_lock_step:
            timed = [f"{one.name}_{key}" for one in plan.protocols for key in _TIMED_COSTS]
            columns += ["ticks", *timed]
        rows = [_flat(*both, ends) for both in zip(records, outcomes, strict=True)]
        if plan.rules.measure:
            columns += [f"{one.name}_ok" for one in plan.protocols]
            columns += dict.fromkeys(key for one in outcomes for key in _measures(one))
        write_csv(csv, columns, rows)
    if plot and outcomes:
        from netmend.lab.sweep_plot import draw

        title = f"{plan.topology.source}: {counted(len(outcomes), 'failure')} of {what}"
        draw(plot, title, outcomes, _labels(outcomes) or {"ticks": "ticks", "messages": "messages"})
    elif plot:
        screen.notice(f"no failure was tried, so {plot} was not drawn")
    return 1 if failed else 0


def _column(rank: str, built: StageResult) -> str:
    """Return the figure that `--rank` names. A measure's name alone stands for its peak."""
    known = [key for result in built.protocols.values() for key in sweeps.figures_of(result)]
    for column in (rank, f"{rank}_peak"):
        if column in known:
            return column
    raise InputError(f"--rank takes one of {', '.join(dict.fromkeys(known))}, not {quote(rank)}")


def _measures(outcome: Outcome) -> dict[str, float]:
    results = outcome.stage.protocols.items()
    return {f"{name}_{key}": n for name, one in results for key, n in flat_measures(one).items()}


def _labels(outcomes: Sequence[Outcome]) -> dict[str, str]:
    results = (result for one in outcomes for result in one.stage.protocols.values())
    return shown_measures(key for result in results for key in flat_measures(result))


def _is_checked(stage: StageResult) -> bool:
    return all(result.checked for result in stage.protocols.values())


def _warnings(stages: Sequence[StageResult]) -> list[Line]:
    """Return a line for each distinct warning, even if the stage of every failure gave it."""
    texts = dict.fromkeys(
        f"warning: {name} {text}"
        for stage in stages
        for name, result in stage.protocols.items()
        for text in result.warnings
    )
    return [plain(text, "yellow") for text in texts]


def _without_warnings(stage: StageResult) -> StageResult:
    results = {name: replace(result, warnings=()) for name, result in stage.protocols.items()}
    return replace(stage, protocols=results)


def _record(outcome: Outcome, plan: Plan) -> dict[str, Any]:
    named = [[plan.topology.names[node] for node in change.nodes] for change in outcome.failure]
    return {
        "changes": outcome.stage.changes,
        "links": [ends for ends in named if len(ends) == 2],
        "nodes": [ends[0] for ends in named if len(ends) == 1],
        "ok": outcome.stage.ok,
        "failed": outcome.failed,
        "checked": _is_checked(outcome.stage),
        "cut_off": outcome.cut_off,
        "rounds": outcome.rounds,
        "ticks": outcome.ticks,
        "overhead_messages": outcome.overhead_messages,
        "changed": outcome.changed,
        "protocols": outcome.stage.to_json()["protocols"],
    }


def _flat(record: dict[str, Any], outcome: Outcome, ends: Sequence[str]) -> dict[str, Any]:
    names = record["nodes"] + [name for link in record["links"] for name in link]
    costs = {
        f"{name}_{key}": one[key]
        for name, one in record["protocols"].items()
        for key in (*_COSTS, *_TIMED_COSTS, "ok")
    }
    return {**record, **dict(zip(ends, names, strict=True)), **costs, **_measures(outcome)}


def _table(outcomes: Sequence[Outcome], plan: Plan, count: int, column: str | None) -> list[Line]:
    shown = outcomes[:count]
    lines = _measured(shown, column) if plan.rules.measure else _with_costs(shown, plan, column)
    if more := len(outcomes) - len(shown):
        lines.append(plain(f"and {more:,} more; --top, --csv and --json show them", "dim"))
    return lines


def _with_costs(outcomes: Sequence[Outcome], plan: Plan, column: str | None) -> list[Line]:
    is_timed = not plan.rules.network.is_lock_step
    cost = column or ("ticks" if is_timed else "rounds")
    header = ["", "cut off", *(f"{one.name} {cost}" for one in plan.protocols)]
    header += ["layers' messages", "links changed"] if is_timed else ["links changed"]
    rows = []
    for one in outcomes:
        costs = [getattr(result, cost) for result in one.stage.protocols.values()]
        numbers = one.cut_off, *costs, *([one.overhead_messages] if is_timed else []), one.changed
        marks = f"  FAILED: {', '.join(one.failed)}" if one.failed else ""
        rows.append(["; ".join(one.stage.changes) + marks, *(f"{n:,}" for n in numbers)])
    return table_lines(header, rows)


def _measured(outcomes: Sequence[Outcome], column: str | None) -> list[Line]:
    """Return a table with a row for each failure and protocol, and a column for each measure."""
    labels, rows = _labels(outcomes), []
    if column in ("rounds", "ticks", "messages"):
        labels[column] = column
    for one in outcomes:
        failure = ["; ".join(one.stage.changes), f"{one.cut_off:,}"]
        for name, result in one.stage.protocols.items():
            figures = sweeps.figures_of(result)
            cells = (rounded(figures[key]) if key in figures else "–" for key in labels)
            rows.append([*failure, name if result.ok else f"{name} FAILED", *cells])
            failure = ["", ""]
    return table_lines(["", "cut off", "protocol", *labels.values()], rows)


def _closing_line(built: StageResult, outcomes: Sequence[Outcome]) -> Line:
    partitions = sum(one.cut_off > 0 for one in outcomes)
    line = [(f"{counted(len(outcomes), 'failure')}, {partitions:,} partitioning; ", "")]
    # Stage 0 passed, so a protocol that was not checked in that stage has no checker.
    unchecked = [name for name, result in built.protocols.items() if not result.checked]
    if failed := sum(not one.stage.ok for one in outcomes):
        by_protocol = Counter(name for one in outcomes for name in one.failed)
        names = ", ".join(f"{name} in {count:,}" for name, count in by_protocol.items())
        line.append((f"{failed:,} failed a check ({names})", "bold red"))
    else:
        line.append(("none failed", "") if unchecked else ("all checks held", "green"))
    if unchecked:
        line.append((f"; unchecked, for want of a checker: {', '.join(unchecked)}", "yellow"))
    return line
