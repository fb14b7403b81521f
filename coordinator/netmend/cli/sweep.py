"""The `sweep` command lets the protocols settle once, and reports what each possible failure does
to the settled network.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Annotated, Any

from typer import Option

from netmend.cli.job import inputs_of, plan_from, topology_from
from netmend.cli.options import Csv, Json, ProtocolOptions, Scheduler, TopologyOptions
from netmend.cli.report import JSON_FORMAT
from netmend.display.lines import Line, counted, plain, plan_line, stage_lines, table_lines
from netmend.display.screen import Screen
from netmend.engines.deployment import Deployment
from netmend.lab import sweep as sweeps
from netmend.lab.pool import open_pool
from netmend.lab.sweep import Outcome
from netmend.model.plan import Plan
from netmend.results import StageResult
from netmend.run.launch import launch
from netmend.store.exports import require_writable, write_csv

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
    csv: Csv = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> int:
    require_writable(csv, inputs_of(topology, protocols))
    screen = Screen()
    with redirect_stdout(sys.stderr):
        plan = plan_from(topology_from(topology), protocols, topology.seed)
        batches = sweeps.failures(plan, what)
        with open_pool(scheduler, screen.notice) as pool, launch(plan, Deployment()) as coordinator:
            built, on_done = coordinator.start(), screen.counter(len(batches), "failure")
            outcomes = sweeps.sweep(coordinator, batches if built.ok else (), pool, on_done)
    screen.clear_progress()
    stages = [built, *(one.stage for one in outcomes)]
    failed = [stage for stage in stages if not stage.ok]
    records = [_record(one, plan) for one in outcomes]
    if as_json:
        verdict = {"ok": not failed, "checked": all(map(_is_checked, stages))}
        print(json.dumps({"format": JSON_FORMAT, **verdict, "failures": records}))
    elif built.ok:
        screen.show([plan_line(plan), *_table(outcomes, plan, top), _closing_line(built, outcomes)])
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
        write_csv(csv, columns, (_flat(record, ends) for record in records))
    return 1 if failed else 0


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
        "checked": _is_checked(outcome.stage),
        "cut_off": outcome.cut_off,
        "rounds": outcome.rounds,
        "ticks": outcome.ticks,
        "overhead_messages": outcome.overhead_messages,
        "changed": outcome.changed,
        "protocols": outcome.stage.to_json()["protocols"],
    }


def _flat(record: dict[str, Any], ends: Sequence[str]) -> dict[str, Any]:
    names = record["nodes"] + [name for link in record["links"] for name in link]
    costs = {
        f"{name}_{key}": one[key]
        for name, one in record["protocols"].items()
        for key in (*_COSTS, *_TIMED_COSTS)
    }
    return {**record, **dict(zip(ends, names, strict=True)), **costs}


def _table(outcomes: Sequence[Outcome], plan: Plan, top: int) -> list[Line]:
    partitions = sum(one.cut_off > 0 for one in outcomes)
    shown = outcomes[: min(partitions, _MOST_ROWS) + top]
    is_timed = not plan.rules.network.is_lock_step
    costs = [f"{one.name} {'ticks' if is_timed else 'rounds'}" for one in plan.protocols]
    if is_timed:
        costs.append("layers' messages")
    header = ["", "cut off", *costs, "links changed"]
    rows = [
        [
            "; ".join(one.stage.changes) + ("" if one.stage.ok else "  FAILED"),
            *(f"{number:,}" for number in (one.cut_off, *_costs(one, is_timed), one.changed)),
        ]
        for one in shown
    ]
    lines = table_lines(header, rows)
    if more := len(outcomes) - len(shown):
        lines.append(plain(f"and {more:,} more; --top, --csv and --json show them", "dim"))
    return lines


def _closing_line(built: StageResult, outcomes: Sequence[Outcome]) -> Line:
    partitions = sum(one.cut_off > 0 for one in outcomes)
    line = [(f"{counted(len(outcomes), 'failure')}, {partitions:,} partitioning; ", "")]
    # Stage 0 passed, so a protocol that was not checked in that stage has no checker.
    unchecked = [name for name, result in built.protocols.items() if not result.checked]
    if failed := sum(not one.stage.ok for one in outcomes):
        line.append((f"{failed:,} failed a check", "bold red"))
    else:
        line.append(("none failed", "") if unchecked else ("all checks held", "green"))
    if unchecked:
        line.append((f"; unchecked, for want of a checker: {', '.join(unchecked)}", "yellow"))
    return line


def _costs(outcome: Outcome, is_timed: bool) -> list[int]:
    results = outcome.stage.protocols.values()
    if is_timed:
        return [*(result.ticks for result in results), outcome.overhead_messages]
    return [result.rounds for result in results]
