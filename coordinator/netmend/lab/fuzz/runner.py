"""Runs each case as `netmend run` would: on protocols that no earlier case has touched.

A case may leave state in a global, a neighbour module or a class attribute. So the protocols' files
are run again for each case, which costs a fraction of a millisecond. Where that would be slow, or
would not reach all of the user's code, each case runs in a fork instead, which costs 10 ms.
"""

from __future__ import annotations

import ast
import random
import re
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import replace
from typing import TypeVar

from netmend.errors import InputError
from netmend.lab.forks import in_forks
from netmend.lab.fuzz.case import Case, Finding, Outcome, ProtocolWarning, run_case
from netmend.lab.outside_code import outside_code
from netmend.model.plan import Plan
from netmend_node.loader import Loaded, LoadError, is_program, reloaded

R = TypeVar("R")
_FORK_S = 0.01
_NUMBERS = re.compile(r"(?<!\.py:)\b\d+(?:(?:[,.–]|, | and )\d+)*")


class Runner:
    """It also keeps the warnings of the cases that it has run."""

    def __init__(self, template: Plan) -> None:
        self._warnings: dict[tuple[str, str], ProtocolWarning] = {}
        self._loaded = [one.loaded for one in template.protocols]
        self._forks = not (all(map(_is_self_contained, self._loaded)) and self._reloads_quickly())

    @property
    def warnings(self) -> list[ProtocolWarning]:
        """In the order in which they came. Of those that differ only in numbers, the first."""
        return list(self._warnings.values())

    def note(self, warnings: Iterable[ProtocolWarning]) -> None:
        """Nodes are named by numbers, so those would make every case's warning a new one."""
        for warning in warnings:
            self._warnings.setdefault((warning.protocol, _NUMBERS.sub("", warning.text)), warning)

    def afresh(self, work: Callable[[Plan], R], template: Plan) -> R:
        """Call `work` with a template whose protocols are as they were when they were loaded."""
        if not self._forks:
            try:
                self._loaded = reloaded(self._loaded)
            except LoadError as error:
                raise InputError(f"{error}, when it was loaded again for a new case") from None
            return work(self._with_latest_classes(template))
        stdout, state = sys.stdout, random.getstate()

        def in_fork(_: None) -> R:
            random.setstate(state)  # A fork seeds it anew, but a file may have seeded it.
            with redirect_stdout(stdout):
                return work(self._with_latest_classes(template))

        return in_forks(in_fork, [None], lambda *_: None)[0]

    def run(self, case: Case, template: Plan) -> Outcome:
        outcome = self.afresh(lambda fresh: run_case(case, fresh), template)
        self.note(outcome.warnings)
        return outcome

    def examine(self, case: Case, template: Plan) -> Finding | None:
        return self.run(case, template).finding

    def _reloads_quickly(self) -> bool:
        """It has two tries, since a garbage collection may fall into one."""
        for _ in range(2):
            started_s = time.process_time()
            try:
                self._loaded = reloaded(self._loaded)
            except LoadError:
                return False
            if time.process_time() - started_s < _FORK_S:
                return True
        return False

    def _with_latest_classes(self, template: Plan) -> Plan:
        """`Case.plan` configures them."""
        latest = {one.name: one for one in self._loaded}
        protocols = [replace(one, loaded=latest[one.name]) for one in template.protocols]
        return replace(template, protocols=protocols)


def _is_self_contained(loaded: Loaded) -> bool:
    """Whether running its files again resets all its state, and does nothing else."""
    if is_program(loaded.source):  # Each case starts its own processes.
        return True
    return not (outside_code(loaded) or any(map(_sets_attributes, loaded.files.values())))


def _sets_attributes(code: bytes) -> bool:
    """Such a file may patch a library's class, and would wrap it again for each case."""
    try:
        statements = ast.parse(code).body
    except (SyntaxError, ValueError):  # A neighbour that has not been imported yet.
        return False
    outermost = (one for one in statements if not isinstance(one, ast.FunctionDef | ast.ClassDef))
    parts = (part for statement in outermost for part in ast.walk(statement))
    return any(isinstance(one, ast.Attribute) and isinstance(one.ctx, ast.Store) for one in parts)
