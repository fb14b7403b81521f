"""This module formats what `fuzz` and `verify` both report: a failing case, and unreached lines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from netmend.display.lines import Line, counted, plain
from netmend.lab.fuzz.case import Case, Finding
from netmend.results import Witness

_MOST_LINES_SHOWN = 40


def finding_json(finding: Finding) -> dict[str, Any]:
    return {
        "protocol": finding.protocol,
        "nodes": finding.case.n,
        "links": len(finding.case.links),
        "scenario": finding.case.scenario().splitlines(),
        "witness": asdict(finding.witness),
    }


def network_lines(case: Case, lead: str) -> list[Line]:
    weighted = any(weight != 1 for weight in case.links.values())
    weights = sorted(case.links.items())
    links = (f"{u}–{v} ({w})" if weighted else f"{u}–{v}" for (u, v), w in weights)
    size = f"{counted(case.n, 'node')} and {counted(len(case.links), 'link')}"
    return [
        plain(f"{lead} {size}  {'  '.join(links)}".rstrip()),
        *([plain(f"inputs {case.inputs_json().strip()}")] if case.inputs else []),
    ]


def scenario_lines(case: Case) -> list[Line]:
    stages = ([] if case.opening else ["build from nothing"]) + case.scenario().splitlines()
    return [[(f"stage {number}  ", "dim"), (line, "bold")] for number, line in enumerate(stages)]


def witness_lines(witness: Witness) -> list[Line]:
    traceback = (plain(f"  {line}") for line in witness.traceback.splitlines())
    return [plain(f"  {witness.message}", "red"), *traceback]


def command_lines(command: str | None) -> list[Line]:
    return [plain("repeat it:", "dim"), plain(command)] if command else []


def unreached_lines(unreached: Sequence[str]) -> list[Line]:
    if not unreached:
        return []
    places = ", ".join(unreached[:_MOST_LINES_SHOWN])
    if len(unreached) > _MOST_LINES_SHOWN:
        places += f" and {len(unreached) - _MOST_LINES_SHOWN:,} more, which --json lists"
    return [plain(f"unreached: {counted(len(unreached), 'line')} never ran: {places}", "yellow")]
