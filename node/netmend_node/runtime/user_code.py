"""This module finds the code that a user wrote for a protocol, and the globals that it uses."""

from __future__ import annotations

import dis
import re
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from netmend_node.runtime.calls import is_library

_ON_THE_COORDINATOR = ("check", "bounds", "invariant", "remarks")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_LOCAL_LOADS, _LOCAL_STORES = ("LOAD_FAST", "LOAD_DEREF"), ("STORE_FAST", "STORE_DEREF")
_LAZY_IMPORT = getattr(types, "LazyImportType", ())
"""From Python 3.15 on, a `lazy import` leaves an object of this type in the globals until first
use."""


class _Step(NamedTuple):
    """This is a bytecode instruction, in a form that is the same on every version of Python."""

    operation: str
    argument: Any


class Global(NamedTuple):
    label: str
    namespace: dict[str, Any]
    name: str

    @property
    def value(self) -> Any:
        value: Any = self.namespace.get(self.name)
        if isinstance(value, _LAZY_IMPORT):
            # If the lazy import fails, the node that uses the name will get the error itself.
            with suppress(Exception):
                value = self.namespace[self.name] = value.resolve()
        return value


class UserCode:
    """This collects the user's classes, functions and globals that a node of a protocol can
    reach."""

    def __init__(self, protocol: type) -> None:
        self.classes = [base for base in protocol.__mro__ if not _is_framework(base.__module__)]
        self.other_classes: list[type] = []
        self.functions: list[FunctionType] = []
        self.globals: dict[str, Global] = {}
        self.reaches_class = False
        """This is true if the code refers to the protocol's class, and so could set an attribute on
        it."""
        self._modules = {base.__module__ for base in self.classes}
        self._seen: set[int] = set()
        for base in self.classes:
            self._follow(base)

    def owns(self, value: object) -> bool:
        """Return whether the user wrote a module, class or function, as opposed to a library."""
        name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        file = getattr(sys.modules.get(name), "__file__", None)
        return name in self._modules or bool(file and not is_library(file))

    def _follow(self, value: object) -> None:
        if id(value) in self._seen:
            return
        self._seen.add(id(value))
        if isinstance(value, classmethod | staticmethod):
            self._follow(value.__func__)
        elif isinstance(value, property):
            self._follow(value.fget)
        elif isinstance(value, type) and self.owns(value):
            self.other_classes += [value] * (value not in self.classes)
            for name, member in vars(value).items():
                if not (name in _ON_THE_COORDINATOR and isinstance(member, classmethod)):
                    self._follow(member)
        elif isinstance(value, FunctionType) and self.owns(value):
            self.functions.append(value)
            self._follow(vars(value).get("__wrapped__"))
            for code, imported in _with_nested(value.__code__, {}):
                self.reaches_class |= self._names_class(code)
                for used in _globals_in(_steps(code), value.__globals__, imported):
                    self.globals[used.label] = used
                    self._follow(used.value)

    def _names_class(self, code: CodeType) -> bool:
        """Return whether code refers to the protocol's class by name, `cls`, `__class__` or
        `type(self)`."""
        first, names = code.co_varnames[:1], {*code.co_names, *code.co_freevars}
        pairs = pairwise(step.argument for step in _steps(code))
        return (
            first == ("cls",)
            or "__class__" in code.co_names
            or any(base.__name__ in names for base in self.classes)
            or any(one == "type" and other in ("self", *first) for one, other in pairs)
        )


def _globals_in(
    steps: Iterable[_Step], scope: dict[str, Any], imported: dict[str, Any]
) -> Iterator[Global]:
    """Yield each global that the instructions use, and each module attribute, as in `a.b.c`."""
    used = None
    for operation, name in steps:
        if operation in ("LOAD_GLOBAL", "STORE_GLOBAL"):
            used = Global(name, scope, name)
        elif operation in _LOCAL_LOADS and name in imported:
            used = Global(name, imported, name)
        elif used and operation in _ATTRIBUTE_LOADS and isinstance(used.value, ModuleType):
            used = Global(f"{used.label}.{name}", vars(used.value), name)
        else:
            used = None
        if used:
            yield used


def _imports_in(steps: Iterable[_Step]) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each local variable that an `import` sets from a loaded
    module."""
    source = value = from_list = None
    for before, (operation, name) in pairwise(steps):
        if operation == "IMPORT_NAME":
            from_list = before.argument
            source = value = sys.modules.get(name if from_list else name.partition(".")[0])
        elif operation == "IMPORT_FROM":
            # For `import a.b.c as d`, each IMPORT_FROM goes one level deeper. For
            # `from a import b, c`, each reads from the module a.
            value = getattr(source if from_list else value, "__dict__", {}).get(name)
        elif operation.startswith("STORE_"):
            if operation in _LOCAL_STORES and value is not None:
                yield name, value
            value = None


def _is_framework(module: str) -> bool:
    return module.partition(".")[0] in ("netmend_node", "builtins", "abc", "typing")


@lru_cache(maxsize=4096)
def _steps(code: CodeType) -> list[_Step]:
    """Return the instructions of a code object, with the differences between Pythons removed.

    Newer Pythons have variants of LOAD_FAST, and fuse two instructions, as in STORE_FAST_LOAD_FAST.
    """
    steps: list[_Step] = []
    for instruction in dis.get_instructions(code):
        operation, argument = instruction.opname, instruction.argval
        if parts := re.findall("LOAD_FAST|STORE_FAST", operation):
            steps += map(_Step, parts, argument if len(parts) > 1 else [argument])
        elif operation != "EXTENDED_ARG":
            steps.append(_Step(operation, argument))
    return steps


def _with_nested(
    code: CodeType, outer: Mapping[str, Any]
) -> Iterator[tuple[CodeType, dict[str, Any]]]:
    """Yield a function's code and all code nested in it, each with the local imports that it
    sees."""
    imported = {name: outer[name] for name in code.co_freevars if name in outer}
    imported.update(_imports_in(_steps(code)))
    yield code, imported
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant, imported)
