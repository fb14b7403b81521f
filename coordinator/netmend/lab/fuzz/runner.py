"""This module runs each fuzz case as `netmend run` would, on protocols that no earlier case has
used.

A case may leave state in a global, a module beside the protocol's file or a class attribute. The
protocols' files are therefore run again for each case, which costs a fraction of a millisecond.
Where that would be slow, or would not reach all of the user's code, each case runs in a fork
instead, which costs 10 ms.
"""

from __future__ import annotations

import ast
import random
import re
import sys
import time
from collections.abc import Callable, Iterable, Set
from contextlib import redirect_stdout
from dataclasses import replace
from typing import TypeVar

from netmend.errors import InputError
from netmend.lab.coverage import unreached
from netmend.lab.forks import in_forks
from netmend.lab.fuzz.case import Case, Finding, Outcome, ProtocolWarning, run_case
from netmend.lab.outside_code import outside_code
from netmend.lab.probes import Probes
from netmend.model.plan import Plan
from netmend_node.loader import Loaded, LoadError, is_program, reloaded

R = TypeVar("R")
_FORK_S = 0.01
_NUMBERS = re.compile(r"(?<!\.py:)\b\d+(?:(?:[,.–]|, | and )\d+)*")


class Runner:
    """A runner runs each fuzz case on freshly loaded protocols, and keeps the cases' warnings."""

    def __init__(self, template: Plan) -> None:
        self._warnings: dict[tuple[str, str], ProtocolWarning] = {}
        self._loaded = [one.loaded for one in template.protocols]
        self._forks = not (all(map(_is_self_contained, self._loaded)) and self._reloads_quickly())
        self._probes = Probes(self._loaded)
        self.reached: set[str] = set()
        """These lines of the protocols have run in a case that was given to `run_noting_lines`."""
        self._all_lines = set(self.unreached())

    def unreached(self) -> list[str]:
        lines = (line for one in self._loaded for line in unreached(one, self.reached))
        return list(dict.fromkeys(lines))

    @property
    def warnings(self) -> list[ProtocolWarning]:
        """Return the protocols' warnings in the order in which they came. If several differ only in
        their numbers, only the first is kept.
        """
        return list(self._warnings.values())

    def note(self, warnings: Iterable[ProtocolWarning]) -> None:
        """Record the warnings that are new, ignoring the numbers in their text.

        Nodes are named by numbers, so otherwise every case's warning would count as a new one.
        """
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
            # A fork reseeds `random`, so restore the state that a protocol's file may have seeded.
            random.setstate(state)
            with redirect_stdout(stdout):
                return work(self._with_latest_classes(template))

        return in_forks(in_fork, [None], lambda *_: None)[0]

    def run(self, case: Case, template: Plan) -> Outcome:
        outcome = self.afresh(lambda fresh: run_case(case, fresh), template)
        self.note(outcome.warnings)
        return outcome

    def run_noting_lines(
        self, work: Callable[[Plan], Outcome], template: Plan, seen: Set[str]
    ) -> Outcome:
        """Run a case afresh, and note its warnings and the lines that it reaches beyond `seen`."""

        def probed(fresh: Plan) -> Outcome:
            with self._probes.noting([one.loaded for one in fresh.protocols], seen) as reached:
                return work(fresh)._replace(reached=reached - seen)

        outcome = self.afresh(work if self._all_lines <= seen else probed, template)
        self.reached |= outcome.reached
        self.note(outcome.warnings)
        return outcome

    def examine(self, case: Case, template: Plan) -> Finding | None:
        return self.run(case, template).finding

    def _reloads_quickly(self) -> bool:
        """Return whether reloading the protocols is faster than a fork.

        The reload gets two tries, since a garbage collection may slow one of them down.
        """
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
        """Return the template with the reloaded protocol classes, which `Case.plan` configures
        later.
        """
        latest = {one.name: one for one in self._loaded}
        protocols = [replace(one, loaded=latest[one.name]) for one in template.protocols]
        return replace(template, protocols=protocols)


def _is_self_contained(loaded: Loaded) -> bool:
    """Return whether running a protocol's files again resets all its state, and does nothing
    else.
    """
    if is_program(loaded.source):  # A program keeps no state, as each case starts it anew.
        return True
    if not loaded.source:  # A class that was passed from Python has no file to run again.
        return False
    return not (outside_code(loaded) or any(map(_sets_attributes, loaded.files.values())))


def _sets_attributes(code: bytes) -> bool:
    """Return whether a file assigns to an attribute outside its functions and classes.

    Such a file may patch a library's class, and reloading would patch it again for each case.
    """
    try:
        statements = ast.parse(code).body
    # A file beside the protocol may be invalid if nothing has imported it yet.
    except (SyntaxError, ValueError):
        return False
    outermost = (one for one in statements if not isinstance(one, ast.FunctionDef | ast.ClassDef))
    parts = (part for statement in outermost for part in ast.walk(statement))
    return any(isinstance(one, ast.Attribute) and isinstance(one.ctx, ast.Store) for one in parts)
