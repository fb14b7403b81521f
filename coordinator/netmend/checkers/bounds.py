"""This module asks a protocol for its bounds in a stage, and enforces them for `--bounds`."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from netmend.checkers.own_code import ask
from netmend.checkers.stage_facts import StageFacts
from netmend.model.plan import Selected
from netmend.results import ProtocolResult, Witness

_MOST_ROUNDS = 2**60
_UNITS = {"rounds": "round", "messages": "message", "size": "link"}
"""This maps each quantity that a protocol can bound to the unit in which it is counted."""


def stated_rounds(selected: Selected, stage: StageFacts, timeout_s: float) -> int:
    """Return the protocol's own bound on the rounds of a stage, or 0 if it states no finite one."""
    stated, witness = _stated(selected, stage, timeout_s)
    if witness or not stated.get("rounds", 0) < _MOST_ROUNDS:
        return 0
    return int(stated.get("rounds", 0))


def bounded(
    result: ProtocolResult,
    selected: Selected,
    stage: StageFacts,
    timeout_s: float,
    keeps_rounds: bool,
    is_enforced: bool,
) -> ProtocolResult:
    """Return the result with the protocol's limits added, and failed if it breaks an enforced one.

    A result that has already failed keeps its witness, because a wrong output is worse than a
    costly one. Limits on rounds and messages assume lock step, so they apply only if `keeps_rounds`
    says that the protocol ran in lock-step rounds.
    """
    stated, witness = _stated(selected, stage, timeout_s)
    if witness:
        return replace(result, witness=result.witness or witness) if is_enforced else result
    limits = {
        key: int(stated[key]) if isinstance(stated[key], Integral) else float(stated[key])
        for key in (_UNITS if keeps_rounds else ["size"])
        if key in stated and stated[key] <= sys.float_info.max
    }
    exceeded = _exceeded(result, limits) if is_enforced else None
    return replace(result, bounds=limits, witness=result.witness or exceeded)


def _stated(selected: Selected, stage: StageFacts, timeout_s: float) -> tuple[Any, Witness | None]:
    protocol: Any = selected.configured
    stated, witness = ask(selected.name, "`bounds`", "bound", timeout_s, protocol.bounds, stage)
    return stated, witness or _malformed(stated)


def _malformed(stated: object) -> Witness | None:
    """Return a witness if what a protocol's `bounds` returned is not a valid dict of limits."""
    keys = '"rounds", "messages" or "size"'
    if not isinstance(stated, Mapping):
        return Witness("bound", f"its `bounds` returned {stated!r:.80}, not a dict with {keys}")
    for key, most in stated.items():
        if key not in _UNITS:
            return Witness("bound", f"its `bounds` gives {key!r:.80}, which is not {keys}")
        if isinstance(most, bool) or not isinstance(most, Real) or most < 0 or most != most:
            problem = f"gives {most!r:.80} for {key}, which is not a number from 0"
            return Witness("bound", f"its `bounds` {problem}")
    return None


def _exceeded(result: ProtocolResult, limits: Mapping[str, float]) -> Witness | None:
    excesses = [
        f"{used:,} {_UNITS[key]}{'s' * (used != 1)}, where its bound on {key} is {most:,.15g}"
        for key, most in limits.items()
        if (used := getattr(result, key)) > most
    ]
    return Witness("bound", "; ".join(excesses)) if excesses else None
