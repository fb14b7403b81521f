"""This module shrinks a failing fuzz case, one edit at a time, keeping the failure that was met."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from dataclasses import replace

from netmend.errors import InputError
from netmend.lab.fuzz.actions import fitted_to, weight_given_by
from netmend.lab.fuzz.case import Case, Finding
from netmend.lab.fuzz.edits import edits_of
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.schedules import end_mutes
from netmend.lab.fuzz.scope import Scope
from netmend.model.changes import Batch, Change, Step, changes_in
from netmend.model.graph import LiveGraph
from netmend.model.rules import Rules
from netmend.results import Witness

_PATIENCE_S = 60
_QUICK_ROUNDS = 120, 1000
_QUICK_TIMEOUT_S = 0.1


def shrink(finding: Finding, scope: Scope, runner: Runner, others: list[Finding]) -> Finding | None:
    """Return the smallest case with the same fault that edits can reach from this finding.

    Return None if the finding was only a suspicion, and its case passes under the full limit.
    Each further fault that an edited case shows is added to `others`.
    """
    template, deadline = scope.only(finding.protocol).template, time.monotonic() + _PATIENCE_S
    # Edits are tried under tighter limits, because waiting out the full limit for each would be
    # slow. The shrunk case must then still fail under the full limit.
    for rules in quick_rules(template.rules, finding.witness.kind):
        quick = replace(scope, template=replace(template, rules=rules))
        is_full = rules == template.rules
        smallest = _smallest(finding, quick, runner, deadline, others if is_full else [])
        if is_full:
            return smallest
        if smallest is not finding and (confirmed := runner.examine(smallest.case, template)):
            return confirmed
    return runner.examine(finding.case, template) if finding.is_suspicion else finding


def note_other(
    other: Finding, known: Sequence[Finding], others: list[Finding], scope: Scope
) -> None:
    """Add a finding to `others`, unless it shows a fault that is known, or is among them."""
    if not any(is_same_fault(one, other, scope) for one in (*known, *others)):
        others.append(other)


def is_same_fault(first: Finding, second: Finding, scope: Scope) -> bool:
    """Return whether two failures seem to have one cause.

    Exceptions do if they have one type and come from one line. The complaints of a protocol's own
    check do if they share half of their words. A built-in checker has many words for one fault.
    """
    one, other = first.witness, second.witness
    if (first.protocol, one.kind) != (second.protocol, other.kind):
        return False
    if one.kind == "exception":
        return _origin(one) == _origin(other)
    chosen = next(each for each in scope.template.protocols if each.name == first.protocol)
    if one.kind == "check" and not chosen.configured.problem:
        words, others = (set(re.findall(r"[^\W\d]+", each.message)) for each in (one, other))
        return 2 * len(words & others) >= min(len(words), len(others))
    return True


def _origin(witness: Witness) -> list[object]:
    lines = re.findall(r'([^/"]+)", line (\d+)', witness.traceback)
    return [*lines[-1:], *re.findall(r"\b[A-Z]\w*(?:Error|Exception)\b", witness.message)[:1]]


def quick_rules(rules: Rules, kind: str) -> list[Rules]:
    """Return rules under which a failure of this kind shows sooner, with the tightest first."""
    if kind == "unsettled" and rules.max_rounds is None:
        return [replace(rules, max_rounds=most) for most in _QUICK_ROUNDS]
    if kind == "timeout":
        return [replace(rules, node_timeout_s=min(rules.node_timeout_s, _QUICK_TIMEOUT_S))]
    return [rules]


def _smallest(
    finding: Finding, scope: Scope, runner: Runner, deadline: float, others: list[Finding]
) -> Finding:
    first, skipped = finding, 0
    while time.monotonic() < deadline:
        # Continue from the edit that worked last, since the edits before it have just failed.
        edits = list(enumerate(edits_of(finding.case)))
        for place, edit in edits[skipped:] + edits[:skipped]:
            case = legal(edit, scope)
            if case is None or _size(case) >= _size(finding.case):
                continue
            smaller = runner.examine(case, scope.template)
            if smaller and is_same_fault(first, smaller, scope):
                finding, skipped = smaller, place
                break
            if smaller:
                note_other(smaller, [first], others, scope)
            if time.monotonic() > deadline:
                return finding
        else:
            break
    return finding


def _size(case: Case) -> tuple[int, ...]:
    """Return the key by which the shrinker decides which of two cases is smaller."""
    items = [item for batch in case.stages for item in batch]
    changes = changes_in(items)
    weights = [*case.links.values(), *(c.weight for c in changes if c.weight is not None)]
    return (
        case.n,
        len(case.timing.traits),
        len(changes),
        len(case.links),
        sum(len(change.nodes) for change in changes),
        sum(item.rounds for item in items if isinstance(item, Step)),
        sum(int(change.weight or 0) for change in changes if change.trait),
        -len(case.batches),
        sum(weight != 1 for weight in weights),
        case.seed,
    )


def legal(case: Case, scope: Scope) -> Case | None:
    """Return the case without the changes that an edit has made impossible, or None if the case is
    outside the scope.

    No protocol claims to tolerate loss that never ends, so each stage unmutes the links it mutes.
    """
    links = scope.family.fitted(case.n, case.links) if scope.family else case.links
    if links is None or case.n < scope.least_nodes:
        return None
    # An edit makes a weight 1. If the protocol rules that out, its first weight stands in for it.
    usual = scope.weights[0]
    links = {link: w if scope.allows_weight(w) else usual for link, w in links.items()}
    case = replace(case, links=links)
    graph = LiveGraph(case.topology())
    batches: list[Batch] = []
    for batch in case.stages:
        kept: list[Change | Step] = []
        for item in batch:
            if isinstance(item, Step):
                if kept and isinstance(last := kept[-1], Step):
                    kept[-1] = Step(last.rounds + item.rounds)
                elif kept or not batches:
                    kept.append(item)
                continue
            item = fitted_to(graph, item)
            weight = weight_given_by(item)
            if "WEIGHT" in item.parameters and not (weight is None or scope.allows_weight(weight)):
                item = replace(item, weight=usual)
            try:
                item.check(graph)
            except InputError:
                continue
            if scope.allows(item, graph):
                graph.apply(item)
                kept.append(item)
        kept += end_mutes(graph)
        while kept and isinstance(kept[-1], Step):
            kept.pop()
        batches += [kept] if kept or not batches else []
    return None if scope.runs_once and batches[1:] else case.with_stages(batches)
