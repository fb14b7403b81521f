"""This module tells the answer of `verify` in sentences and as JSON. It claims only what the
complete scopes show.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from netmend.display.lines import Line, counted, plain
from netmend.lab.fuzz.report import (
    command_lines,
    network_lines,
    scenario_lines,
    unreached_lines,
    witness_lines,
)
from netmend.lab.verify.question import Answer, ScopeReport

_STOPS = {
    "time": "the time ran out (--seconds)",
    "memory": "the memory ran out",
    "interrupt": "the search was interrupted",
    "failure": "the search met a failure",
    None: "the search ended first",
}


def answer_json(answer: Answer) -> dict[str, Any]:
    found: dict[str, Any] = {"verdict": answer.verdict, "scopes": list(map(asdict, answer.scopes))}
    if answer.finding:
        found.update(story=list(answer.story), shortest=answer.is_shortest)
    return found


def progress_text(scopes: Sequence[ScopeReport]) -> str:
    done = f"{counted(sum(one.complete for one in scopes), 'scope')} complete"
    running = [one for one in scopes if not (one.complete or one.stopped_by)]
    if not running:
        return done
    return f"{done}; {counted(running[-1].states, 'state')} of {_title(running[-1])}"


def coverage_lines(
    name: str, answer: Answer, unreached: Sequence[str], caveats: Sequence[str]
) -> list[Line]:
    """Return the report of a search in which nothing failed. `caveats` hold for every scope."""
    complete = [one for one in answer.scopes if one.complete]
    largest = [one for one in complete if not any(_exceeds(other, one) for other in complete)]
    largest.sort(key=lambda one: (not one.lock_step, one.nodes))
    unfinished = [one for one in answer.scopes if not one.complete]
    if answer.verdict == "verified":
        scopes = "this scope" if len(largest) == 1 else "these scopes"
        lines = [plain(f"{name} is verified in {scopes}:", "bold green")]
    else:
        said = f"The search of {name} is incomplete. Nothing has failed so far."
        lines = [plain(said, "bold yellow")]
        lines.append(plain("These scopes are complete:" if largest else "No scope is complete."))
    lines += [plain(f"  {_title(one)}: {_counts(one)}") for one in largest]
    lines += _assumption_lines(largest or unfinished, caveats)
    if unfinished:
        lines.append(plain("Nothing is claimed for what did not finish:", "yellow"))
    for one in unfinished:
        lines.append(plain(f"  {_title(one)}: {_STOPS[one.stopped_by]} after {_counts(one)}"))
        if one.growing:
            lines.append(plain(f"    The search may never end, as {one.growing} keeps growing."))
    return lines + unreached_lines(unreached)


def failure_lines(answer: Answer, scenario: str | None, command: str | None) -> list[Line]:
    """Return the report of a failure. `scenario` is the path of the saved scenario, if any."""
    assert answer.finding is not None
    case, name, witness, _ = answer.finding
    states = counted(sum(one.states for one in answer.scopes), "state")
    if answer.is_shortest:
        length = "No history of this scope fails in fewer steps."
    else:
        length = "A shorter history may fail too."
    return [
        [(f"{name} FAILED", "bold red"), (f" after {states}", "")],
        *network_lines(case, "The network has"),
        *([plain(f"  {line}") for line in answer.story] or scenario_lines(case)),
        *witness_lines(witness),
        plain(length),
        *([plain(f"The scenario is saved as {scenario}.")] if scenario else []),
        *command_lines(command),
    ]


def _title(scope: ScopeReport) -> str:
    timing = "in lock step" if scope.lock_step else "in every order of delivery"
    if scope.changes == 0:
        return f"{counted(scope.nodes, 'node')}, no changes, {timing}"
    if scope.changes is None:
        changes = "any number of changes"
    else:
        changes = f"at most {counted(scope.changes, 'change')}"
    if scope.changes is None or scope.batch < scope.changes:
        changes += f" (at most {scope.batch} in a stage)"
    return f"{counted(scope.nodes, 'node')}, {changes}, {timing}"


def _counts(scope: ScopeReport) -> str:
    transitions = counted(scope.transitions, "transition")
    return f"{counted(scope.states, 'state')} and {transitions} in {scope.seconds:.1f} s"


def _exceeds(larger: ScopeReport, smaller: ScopeReport) -> bool:
    """Return whether one scope has every history of another, and more.

    Nodes know `n`, so a scope says nothing about a smaller number of nodes.
    """
    if (larger.nodes, larger.lock_step) != (smaller.nodes, smaller.lock_step):
        return False
    if (larger.changes, larger.batch) == (smaller.changes, smaller.batch):
        return False
    if smaller.changes is None:
        return larger.changes is None and larger.batch >= smaller.batch
    has_changes = larger.changes is None or larger.changes >= smaller.changes
    if larger.changes == smaller.changes:
        return larger.batch > smaller.batch
    return has_changes and larger.batch >= min(smaller.batch, smaller.changes)


def _assumption_lines(scopes: Sequence[ScopeReport], caveats: Sequence[str]) -> list[Line]:
    """List each assumption once, under a heading that names the scopes which make it."""
    groups: dict[str, list[str]] = {"": []}
    for sentence in dict.fromkeys(one for scope in scopes for one in scope.assumptions):
        groups.setdefault(_those_with(sentence, scopes), []).append(sentence)
    groups[""] += caveats
    lines = []
    for which, sentences in groups.items():
        if sentences:
            lines.append(plain(f"The search assumes this{which}:", "dim"))
            lines += [plain(f"  {sentence}") for sentence in sentences]
    return lines


def _those_with(sentence: str, scopes: Sequence[ScopeReport]) -> str:
    chosen = [one for one in scopes if sentence in one.assumptions]
    if len(chosen) == len(scopes):
        return ""
    if chosen == [one for one in scopes if one.lock_step == chosen[0].lock_step]:
        return " in lock step" if chosen[0].lock_step else " where it tries every order of delivery"
    sizes = sorted({one.nodes for one in chosen})
    if len(chosen) == sum(one.nodes in sizes for one in scopes):
        return f" on {', '.join([*map(str, sizes[:-1]), counted(sizes[-1], 'node')])}"
    return f" for {' and for '.join(map(_title, chosen))}"
