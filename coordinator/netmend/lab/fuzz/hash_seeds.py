"""This module finds out whether a protocol's messages depend on PYTHONHASHSEED.

Python fixes its hash seed as it starts, so the same few cases run in a new process for each of
several seeds. When this module is run as a program, it is one of those processes.
"""

from __future__ import annotations

import ast
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from random import Random

from netmend.lab.fuzz.case import ProtocolWarning
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.search import NOT_DETERMINISTIC, play
from netmend.lab.node_code import names_in, own_files, parsed
from netmend.run.selection import load_protocol
from netmend_node.loader import Loaded, is_program
from netmend_node.protocols import BUILT_IN

_HASH_SEEDS = (1, 2, 3, 4)
_CASES, _SIZES, _MOST_ROUNDS = 24, (4, 8, 3, 6), 200
_RUN_S, _PATIENCE_S = 0.2, 20
_DEPENDS = (
    "sends messages that depend on PYTHONHASHSEED, so a run may not repeat in another process; "
    "sort a set of strings before you go through it, and do not call hash()"
)
_Checksums = dict[str, list[object]]
"""This maps each protocol to the checksum of its messages in each stage of each case."""


class HashSeedCheck:
    """This check runs in other processes while the caller searches."""

    def __init__(self, scope: Scope, stack: ExitStack) -> None:
        self._stack, self._deadline = stack, time.monotonic() + _PATIENCE_S
        self._runs: list[tuple[subprocess.Popen[bytes], int]] = []
        self._warnings: list[ProtocolWarning] | None = None
        self._task = b""
        own = [one for one in scope.template.protocols if _may_depend(one.loaded)]
        self.unchecked = [one.name for one in own]
        """These protocols need the check, and have not been through it."""
        if own:
            # A class may refer to something that cannot be sent to another process.
            with suppress(Exception):
                self._task = _packed(
                    replace(scope, template=replace(scope.template, protocols=own))
                )
        if self._task:
            self._runs = list(map(self._start, _HASH_SEEDS))

    def is_over(self) -> bool:
        return all(process.poll() is not None for process, _ in self._runs)

    def warnings(self) -> list[ProtocolWarning]:
        """Wait for the check, and return a warning for each protocol whose runs differed."""
        if self._warnings is None:
            self._warnings = []
            results = [found for run in self._runs if (found := self._result(*run))]
            if len(results) > 1:
                self.unchecked = []
                self._warnings = list(self._compared(results))
        return self._warnings

    def _compared(self, results: Sequence[_Checksums]) -> Iterator[ProtocolWarning]:
        first, *others = results
        names = [name for name in first if any(_differ(first, one, name) for one in others)]
        if names:
            # A protocol that reads a clock differs too, but it also does so under one hash seed.
            self._deadline = time.monotonic() + _PATIENCE_S
            again = self._result(*self._start(_HASH_SEEDS[0])) or first
            for name in names:
                is_erratic = _differ(first, again, name)
                yield ProtocolWarning(name, NOT_DETERMINISTIC if is_erratic else _DEPENDS)

    def _start(self, hash_seed: int) -> tuple[subprocess.Popen[bytes], int]:
        """Start a process, and return it with the descriptor of the file that takes its result."""
        result = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        with tempfile.TemporaryFile() as task:
            task.write(self._task)
            task.seek(0)
            process = subprocess.Popen(
                [sys.executable, "-B", "-P", "-m", __name__],
                stdin=task,
                stdout=result,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONHASHSEED": str(hash_seed), "PYTHONPATH": path},
            )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process, result.fileno()

    def _result(self, process: subprocess.Popen[bytes], file: int) -> _Checksums:
        with suppress(subprocess.TimeoutExpired, EOFError):
            if process.wait(max(0, self._deadline - time.monotonic())) == 0:
                found: _Checksums = pickle.loads(os.pread(file, os.fstat(file).st_size, 0))
                return found
        return {}


@contextmanager
def checking_hash_seeds(scope: Scope) -> Iterator[HashSeedCheck]:
    with ExitStack() as stack:
        yield HashSeedCheck(scope, stack)


def _differ(first: _Checksums, second: _Checksums, name: str) -> bool:
    return any(one != other for one, other in zip(first[name], second[name], strict=False))


def _may_depend(loaded: Loaded) -> bool:
    """Return whether a user's Python code makes a set, takes a hash, or imports code that might."""
    if loaded.source in BUILT_IN or is_program(loaded.source):
        return False
    files = own_files(loaded)
    if not (files and all(file.text for file in files)):
        return True
    known = {"netmend_node", *sys.stdlib_module_names}
    known.update(Path(Path(file.shown).parts[0]).stem for file in files)
    for node in (node for file in files for node in ast.walk(parsed(file))):
        match node:
            case ast.Set() | ast.SetComp() | ast.Name("set" | "frozenset" | "hash"):
                return True
            case ast.BinOp() | ast.AugAssign() if names_in(node) & {"keys", "items"}:
                return True
            case ast.Import(names) if {one.name.partition(".")[0] for one in names} - known:
                return True
            case ast.ImportFrom(module) if (module or "").partition(".")[0] not in known:
                return True
    return False


def _packed(scope: Scope) -> bytes:
    """Pack a scope with the source of each protocol, or with the class itself if it has none."""
    import cloudpickle

    protocols = [
        (one.name, one.loaded.source or one.loaded.protocol, one.parameters)
        for one in scope.template.protocols
    ]
    modules = {sys.modules.get(one.__module__) for _, one, _ in protocols if isinstance(one, type)}
    with ExitStack() as stack:
        # Importing a test module again might run its code, so its classes travel by value.
        for module in filter(None, modules):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        bare = replace(scope, template=replace(scope.template, protocols=()))
        return bytes(cloudpickle.dumps((bare, protocols)))


def _checksums(scope: Scope) -> _Checksums:
    found: _Checksums = {one.name: [] for one in scope.template.protocols}
    spent_s = -1.0
    for number in range(_CASES):
        started_s = time.process_time()
        outcome = play(scope, Random(number), _SIZES[number % len(_SIZES)])
        if outcome.finding and outcome.finding.witness.kind == "timeout":
            break
        for name, stages in outcome.behaviour.items():
            found[name].append([stage.checksum for stage in stages])
        # The first case also imports the checkers, so its time is not counted.
        spent_s = 0 if spent_s < 0 else spent_s + time.process_time() - started_s
        if spent_s > _RUN_S:
            break
    return found


def _main() -> None:
    from netmend.model.plan import Selected

    with os.fdopen(os.dup(1), "wb") as result:
        os.dup2(2, 1)  # What a protocol prints must not mix with the result.
        scope, packed = pickle.load(sys.stdin.buffer)
        protocols = []
        for name, source, parameters in packed:
            loaded = load_protocol(source)._replace(name=name)
            protocols.append(Selected(loaded, parameters, loaded.protocol))
        rules = scope.template.rules
        rules = replace(rules, max_rounds=rules.max_rounds or _MOST_ROUNDS + (rules.rounds or 0))
        template = replace(scope.template, protocols=protocols).with_rules(rules)
        pickle.dump(_checksums(replace(scope, template=template)), result)


if __name__ == "__main__":
    _main()
