"""This module notes which lines of some protocols run during a whole fuzz case.

A trace function would slow down the engine and the checkers too, almost threefold. So each of the
protocols' functions is given a copy of its code with a probe before every statement. Tracing is
used only if some function cannot be found, or differs from its source, as when pytest has rewritten
an `assert` in it.
"""

from __future__ import annotations

import ast
import gc
import sys
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType

from netmend.lab.coverage import Coverage
from netmend.lab.node_code import (
    Function,
    SourceFile,
    codes_in,
    compiled,
    own_files,
    parsed,
    statements_of,
)
from netmend_node.loader import Loaded

_PLACEHOLDER = "<the lines that have run>"
_MOST_OBJECTS = 5000
_Key = tuple[str, int, str]


class _Reached(set[str]):
    """Probes add to this set. It is a constant of their code, so it must be hashable."""

    __hash__ = object.__hash__  # type: ignore[assignment]


class Probes:
    """This holds the probed code of some protocols, which also fits them after a reload."""

    def __init__(self, protocols: Sequence[Loaded]) -> None:
        self._reached = _Reached()
        places = statements_of(*protocols)
        self._paths = places.keys()
        self._codes: dict[_Key, tuple[CodeType, CodeType]] = {}
        """This maps each outermost function that a node can run to its plain and probed code."""
        self._lines: dict[_Key, set[str]] = {}
        for file in {file for one in protocols for file in own_files(one)}:
            for plain, probed in _versions(file, frozenset(places[file.path].values())):
                self._codes[_key(plain)] = plain, _reporting_to(self._reached, probed)
                constants = {one for code in codes_in(probed) for one in code.co_consts}
                self._lines[_key(plain)] = set(places[file.path].values()) & constants

    @contextmanager
    def noting(self, protocols: Sequence[Loaded], seen: Set[str]) -> Iterator[Set[str]]:
        """Yield a set that gains the protocols' lines as they run. A function whose lines are all
        in `seen` runs without probes.
        """
        functions = _functions_of(protocols, self._paths)
        found = [(one, one.__code__) for one in functions if _key(one.__code__) in self._codes]
        is_complete = {_key(code) for _, code in found} == self._codes.keys()
        if not is_complete or any(code != self._codes[_key(code)][0] for _, code in found):
            with Coverage(*protocols) as coverage:
                coverage.reached |= seen
                yield coverage.reached
            return
        self._reached.clear()
        try:
            for function, code in found:
                if not self._lines[_key(code)] <= seen:
                    function.__code__ = self._codes[_key(code)][1]
            yield self._reached
        finally:
            for function, code in found:
                function.__code__ = code


def _key(code: CodeType) -> _Key:
    return code.co_filename, code.co_firstlineno, code.co_name


@lru_cache(maxsize=32)
def _versions(file: SourceFile, places: frozenset[str]) -> list[tuple[CodeType, CodeType]]:
    """Return the plain and the probed code of each outermost function that has one of `places`."""
    tree = parsed(file)
    plain = {_key(code): code for code in codes_in(compiled(file, tree))}
    keys: list[_Key] = []

    def is_probed(statement: object) -> bool:
        return isinstance(statement, ast.stmt) and f"{file.shown}:{statement.lineno}" in places

    def with_probe(statement: ast.stmt) -> list[ast.stmt]:
        if not is_probed(statement):
            return [statement]
        place = f"{file.shown}:{statement.lineno}"
        probe = ast.parse(f"{_PLACEHOLDER!r}.add({place!r})").body[0]
        for part in ast.walk(probe):
            ast.copy_location(part, statement)
        return [probe, statement]

    waiting: list[ast.AST] = [tree]
    for node in waiting:
        if not (isinstance(node, Function) and any(map(is_probed, node.body))):
            waiting += ast.iter_child_nodes(node)
            continue
        keys.append((file.path, min(one.lineno for one in (node, *node.decorator_list)), node.name))
        for part in list(ast.walk(node)):
            for name in ("body", "orelse", "finalbody"):
                if isinstance(block := getattr(part, name, None), list):
                    block[:] = [one for statement in block for one in with_probe(statement)]
    probed = {_key(code): code for code in codes_in(compiled(file, tree))}
    return [(plain[key], probed[key]) for key in keys if key in plain]


def _reporting_to(reached: _Reached, code: CodeType) -> CodeType:
    def filled(constant: object) -> object:
        if isinstance(constant, CodeType):
            return _reporting_to(reached, constant)
        return reached if isinstance(constant, str) and constant == _PLACEHOLDER else constant

    return code.replace(co_consts=tuple(map(filled, code.co_consts)))


def _functions_of(protocols: Sequence[Loaded], paths: Set[str]) -> list[FunctionType]:
    """Return the functions that the protocols' classes lead to without leaving their own files."""
    waiting: list[object] = [base for one in protocols for base in one.protocol.__mro__]
    seen: dict[int, object] = {}
    for value in waiting:
        if len(seen) > _MOST_OBJECTS:
            break
        if id(value) not in seen:
            seen[id(value)] = value
            waiting += _parts_of(value, paths)
    return [one for one in seen.values() if type(one) is FunctionType]


def _parts_of(value: object, paths: Set[str]) -> Sequence[object]:
    if isinstance(value, FunctionType):
        module = [sys.modules.get(value.__module__)] if value.__code__.co_filename in paths else []
        return [*module, *(value.__closure__ or ()), *vars(value).values()]
    if not isinstance(value, type | ModuleType):
        return gc.get_referents(value)
    owner = sys.modules.get(value.__module__) if isinstance(value, type) else value
    if getattr(owner, "__file__", None) not in paths:
        return ()
    members: Mapping[str, object] = vars(value)
    if isinstance(value, type):
        return [owner, *value.__mro__, *members.values()]
    return [member for name, member in members.items() if not name.startswith("__")]
