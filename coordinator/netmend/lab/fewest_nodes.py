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
from netmend.lab.fuzz.shrink import is_same_fault, note_other, shrink
from netmend.lab.verify.parts import Part, search_part
from netmend.lab.verify.question import Question
from netmend.lab.verify.scopes import allowed_by, extents_of

_CASES, _FUZZING_S, _VERIFYING_S = 1200, 6.0, 2.0
"""Each smaller size gets at most so many cases, in at most this time, and then `verify` does."""
_MOST_VERIFIED_NODES = 4


def on_fewest_nodes(
    finding: Finding, scope: Scope, topology: str | None, runner: Runner, others: list[Finding]
) -> Finding:
    """Return a shrunk finding of the same fault on fewer nodes, or else the given one."""
    if finding.witness.kind in ("timeout", "unsettled"):
        return finding  # Each case that fails so would wait out its limit.
    own = [one for one in scope.template.protocols if one.name == finding.protocol]
    scope = replace(scope, template=replace(scope.template, protocols=own))
    while smaller := _on_fewer(finding, scope, topology, runner, others):
        # A case of `verify` that scripts its deliveries is as short as it can be.
        is_scripted = smaller.case.timing.bare and not finding.case.timing.bare
        finding = smaller if is_scripted else shrink(smaller, scope, runner, others) or smaller
    return finding


def _on_fewer(
    finding: Finding, scope: Scope, topology: str | None, runner: Runner, others: list[Finding]
) -> Finding | None:
    family, most = scope.family, finding.case.n - 1
    sizes = [family.shape(size, 0)[0] for size in family.sizes] if family else [most]
    n = max((size for size in sizes if scope.least_nodes <= size <= most), default=0)
    for found in _findings(finding, scope, topology, runner, n) if n else ():
        if is_same_fault(finding, found, scope) and found.case.n <= most:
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
        has_timing = bool(finding.case.timing.traits) or any(
            getattr(item, "trait", None) for batch in finding.case.stages for item in batch
        )
        weights = sorted({*finding.case.links.values()})[:2] or None
        question = Question(scope.template, n, None, None, weights, topology, not has_timing)
        question = replace(question, inputs=scope.inputs)
        yield from filter(None, in_forks(_verified, [question], lambda *_: None))


def _verified(question: Question) -> Finding | None:
    with suppress(InputError):  # Some protocols cannot be searched.
        (extent,) = extents_of(question, allowed_by(question))
        return search_part(Part(question, extent, 0, 1, _VERIFYING_S)).finding
    return None
