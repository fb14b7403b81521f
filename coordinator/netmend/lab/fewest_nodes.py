"""This module looks for a fault that `fuzz` has found on fewer nodes than shrinking could reach.

Edits keep much of a case's history, while a smaller network may need quite another one. So this
module fuzzes networks with fewer nodes, and then asks `verify` to search the smallest of them.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from netmend.errors import InputError
from netmend.lab.forks import in_forks
from netmend.lab.fuzz.case import Finding
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.search import cases
from netmend.lab.fuzz.shrink import is_same_fault, note_other, quick_rules, shrink
from netmend.lab.verify.parts import Part, search_part
from netmend.lab.verify.question import Question
from netmend.lab.verify.scopes import allowed_by, extents_of, faults_of

_CASES, _FUZZING_S, _VERIFYING_S = 1200, 6.0, 3.0
"""Each smaller size gets at most so many cases, in at most this time, and then `verify` does."""
_MOST_VERIFIED_NODES = 4


def on_fewest_nodes(
    finding: Finding,
    scope: Scope,
    topology: str | None,
    runner: Runner,
    others: list[Finding],
    least: int = 1,
) -> Finding:
    """Return a shrunk finding of the same fault on fewer nodes, or else the given one.

    A stage that never goes quiet names no wrong output. If one shows on fewer nodes, return that
    finding, and put the given one first among `others`. Sizes below `least` are not searched.
    """
    if finding.witness.kind == "timeout":
        return finding  # Each case that fails so would wait out its limit.
    scope = scope.only(finding.protocol)
    rules = quick_rules(scope.template.rules, finding.witness.kind)[0]
    quick = replace(scope, template=replace(scope.template, rules=rules))
    for size in _sizes_below(finding.case.n, least, scope):
        if found := _on_size(size, finding, quick, topology, runner, others):
            break
        least = size + 1
    else:
        return finding
    # A case of `verify` that scripts its deliveries is as short as it can be.
    is_scripted = found.case.timing.bare and not finding.case.timing.bare
    if found.witness.kind == "unsettled" and rules != scope.template.rules:
        found, is_scripted = found._replace(is_suspicion=True), False
    if not (smaller := found if is_scripted else shrink(found, scope, runner, others)):
        return finding
    if not is_same_fault(finding, smaller, scope):
        known = (finding, smaller)
        rest = [one for one in others if not any(is_same_fault(k, one, scope) for k in known)]
        others[:] = [finding, *rest]
    return on_fewest_nodes(smaller, scope, topology, runner, others, least)


def _sizes_below(n: int, least: int, scope: Scope) -> list[int]:
    """Return the numbers of nodes to try, the fewest first.

    The next smaller size is always among them. Small networks are quick to search and show most
    faults, so a large find tries four nodes before that. A complete network also tries two and
    three, since a majority may go wrong on those and not on the size above.
    """
    family, least = scope.family, max(least, scope.least_nodes)
    possible = {family.shape(size, 0)[0] for size in family.sizes} if family else range(n)
    sizes = sorted(size for size in possible if least <= size < n)
    small = (2, 3, 4) if family and family.is_complete else (4,)
    return [size for size in sizes if size in small or size == sizes[-1]]


def _on_size(
    n: int,
    finding: Finding,
    scope: Scope,
    topology: str | None,
    runner: Runner,
    others: list[Finding],
) -> Finding | None:
    for found in _findings(finding, scope, topology, runner, n):
        is_plainer = (finding.witness.kind, found.witness.kind) == ("unsettled", "check")
        if (is_plainer or is_same_fault(finding, found, scope)) and found.case.n < finding.case.n:
            return found
        if not found.is_suspicion:
            note_other(found, [finding], others, scope)
    return None


def _findings(
    finding: Finding, scope: Scope, topology: str | None, runner: Runner, n: int
) -> Iterator[Finding]:
    # One or two nodes have few histories.
    numbers, deadline = range(_CASES // 4 ** max(0, 3 - n)), time.monotonic() + _FUZZING_S
    seed = f"fewer/{scope.template.seed}"
    yield from (found for found, _ in cases(scope, seed, numbers, runner, deadline, n) if found)
    if n <= _MOST_VERIFIED_NODES and scope.template.rules.network.is_lock_step:
        weights = sorted({*finding.case.links.values()})[:2] or None
        question = Question(scope.template, n, None, None, weights, topology, inputs=scope.inputs)
        # Lock step has far fewer histories, so it may reach a fault that was met with late mail.
        questions = [replace(question, lock_step=True)]
        questions += [question] if faults_of(question) and not finding.case.is_calm else []
        yield from filter(None, in_forks(_verified, questions, lambda *_: None))


def _verified(question: Question) -> Finding | None:
    with suppress(InputError):  # Some protocols cannot be searched.
        (extent,) = extents_of(question, allowed_by(question))
        return search_part(Part(question, extent, 0, 1, _VERIFYING_S)).finding
    return None
