"""This module reads a protocol's source, and finds the statements that a node can run.

A node can run the ordinary methods of the protocol's class and of its base classes, and everything
in the protocol's own files that those methods name, directly or indirectly.
"""

from __future__ import annotations

import ast
import inspect
import linecache
import sys
import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from netmend_node import protocols
from netmend_node.loader import Loaded, is_program, split_file_source

_PROTOCOLS = Path(protocols.__file__).parent
_JUDGES = ("check", "invariant", "bounds", "remarks", "measure")
Function = ast.FunctionDef | ast.AsyncFunctionDef


class SourceFile(NamedTuple):
    path: str
    """This is the file's name as its code objects have it."""
    shown: str
    text: str | bytes


class _Definition(NamedTuple):
    file: SourceFile
    statement: ast.stmt


def own_files(loaded: Loaded) -> tuple[SourceFile, ...]:
    """Return the Python files that define the protocol, without the base classes of netmend."""
    if is_program(loaded.source):
        return ()
    if found := split_file_source(loaded.source):
        folder, files = found[0].parent, loaded.files.items()
        paths = [found[0], *(folder / name for name in list(loaded.files)[1:])]
        return tuple(SourceFile(str(path), *file) for path, file in zip(paths, files, strict=True))
    if (main := _file_of(loaded.protocol)) is None:
        return ()
    names = [main]
    for base in loaded.protocol.__mro__:
        module = sys.modules.get(base.__module__)
        if not _is_netmends(_file_of(base)) or _is_netmends(main):
            for value in (base, *(vars(module).values() if module else ())):
                file = _file_of(value)
                if file and Path(file).parent == Path(main).parent and file not in names:
                    names.append(file)
    return tuple(SourceFile(one, Path(one).name, "".join(linecache.getlines(one))) for one in names)


def statements_of(*protocols: Loaded) -> Mapping[str, Mapping[int, str]]:
    """Map each file's path, and each of its lines that a node can run, to the place where that
    line's statement begins, such as "mine.py:41".
    """
    places: dict[str, dict[int, str]] = {}
    for loaded in protocols:
        bases = tuple((_file_of(base), base.__qualname__) for base in loaded.protocol.__mro__)
        for path, lines in _statements(own_files(loaded), bases).items():
            places.setdefault(path, {}).update(lines)
    return places


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def compiled(file: SourceFile, tree: ast.Module) -> CodeType:
    """Compile a file again, without repeating the warnings that it gave when it was loaded."""
    with warnings.catch_warnings(action="ignore"):
        return compile(tree, file.path, "exec", dont_inherit=True)


def parsed(file: SourceFile) -> ast.Module:
    """Return a file's syntax tree, which is empty if the file is not valid Python."""
    try:
        with warnings.catch_warnings(action="ignore"):
            compiled(file, tree := ast.parse(file.text))
    except (SyntaxError, ValueError):
        return ast.parse("")
    return tree


def _is_netmends(file: str | None) -> bool:
    return file is None or Path(file).is_relative_to(_PROTOCOLS.parent)


def _file_of(value: object) -> str | None:
    if inspect.isfunction(value):
        return value.__code__.co_filename
    if inspect.isclass(value):
        if file := getattr(sys.modules.get(value.__module__), "__file__", None):
            return str(file)
        # A class from a notebook has no module file, but its methods know their cell.
        return next(map(_file_of, filter(inspect.isfunction, vars(value).values())), None)
    return getattr(value, "__file__", None) if inspect.ismodule(value) else None


@lru_cache(maxsize=16)
def _statements(
    files: tuple[SourceFile, ...], bases: tuple[tuple[str | None, str], ...]
) -> dict[str, dict[int, str]]:
    trees = {file: parsed(file) for file in files}
    places: dict[str, dict[int, str]] = {file.path: {} for file in files}
    for file, definition in _runnable(trees, bases):
        for function in (one for one in ast.walk(definition) if isinstance(one, Function)):
            # The walk meets outer statements first, so each line ends up with its innermost one.
            for one in (one for part in function.body for one in ast.walk(part)):
                if isinstance(one, ast.stmt):
                    place = "" if _is_placeholder(one) else f"{file.shown}:{one.lineno}"
                    lines = range(one.lineno, (one.end_lineno or one.lineno) + 1)
                    places[file.path].update(dict.fromkeys(lines, place))
    for file, tree in trees.items():
        real = {line for code in codes_in(compiled(file, tree)) for *_, line in code.co_lines()}
        found = places[file.path].items()
        places[file.path] = {line: place for line, place in found if place and line in real}
    return places


def _runnable(
    trees: Mapping[SourceFile, ast.Module], bases: tuple[tuple[str | None, str], ...]
) -> list[_Definition]:
    named: dict[str, list[_Definition]] = {}
    classes: dict[tuple[str | None, str], _Definition] = {}
    for file, tree in trees.items():
        own = [name for path, name in bases if path == file.path]
        for name, statement in _definitions(tree, "", own):
            if name in own and isinstance(statement, ast.ClassDef):
                classes[file.path, name] = _Definition(file, statement)
            else:
                named.setdefault(name.rpartition(".")[2], []).append(_Definition(file, statement))
    waiting: list[_Definition] = []
    overridden: set[str] = set()
    for file, base in (classes[key] for key in bases if key in classes):
        members = [one for one in _definitions(base, "", []) if one[0] not in overridden]
        for name, member in members:
            decorators = map(ast.unparse, getattr(member, "decorator_list", ()))
            is_of_class = not {"classmethod", "staticmethod"}.isdisjoint(decorators)
            if isinstance(member, Function) and not is_of_class:
                waiting.append(_Definition(file, member))
            elif name not in _JUDGES:
                named.setdefault(name, []).append(_Definition(file, member))
            if name not in names_in(member):
                overridden.add(name)
    for _, statement in waiting:
        for name in _names_for_later(statement):
            waiting += named.pop(name, ())
    return waiting


def _definitions(scope: ast.AST, prefix: str, bases: list[str]) -> Iterator[tuple[str, ast.stmt]]:
    """Yield each statement that defines a name in a scope, with the qualified name. Functions and
    classes are searched only if one of `bases` is defined inside them.
    """
    for one in ast.iter_child_nodes(scope):
        if isinstance(one, Function | ast.ClassDef):
            inner = f"{prefix}{one.name}{'.' if isinstance(one, ast.ClassDef) else '.<locals>.'}"
            if any(base.startswith(inner) for base in bases):
                yield from _definitions(one, inner, bases)
            else:
                yield prefix + one.name, one
        elif isinstance(one, ast.Assign | ast.AnnAssign):
            for target in one.targets if isinstance(one, ast.Assign) else [one.target]:
                yield from ((prefix + name, one) for name in names_in(target))
        else:
            yield from _definitions(one, prefix, bases)


def _names_for_later(definition: ast.AST) -> set[str]:
    """Return the names that a definition keeps for later. A decorator, or a function that computes
    a constant, runs when the file is loaded, and not on a node.
    """
    match definition:
        case ast.FunctionDef() | ast.AsyncFunctionDef():
            return set().union(*map(names_in, definition.body))
        case ast.Lambda() | ast.Name() | ast.Attribute():
            return names_in(definition)
        case ast.Call():
            return set().union(*map(_names_for_later, definition.args))
    return set().union(*map(_names_for_later, ast.iter_child_nodes(definition)))


def names_in(tree: ast.AST) -> set[str]:
    parts = (one for one in ast.walk(tree) if isinstance(one, ast.Name | ast.Attribute))
    return {one.id if isinstance(one, ast.Name) else one.attr for one in parts}


def _is_placeholder(statement: ast.stmt) -> bool:
    """Return whether a statement is a docstring, `...`, or the body of an abstract method."""
    if isinstance(statement, ast.Raise):
        return "NotImplementedError" in names_in(statement)
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
