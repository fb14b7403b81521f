"""Finds the optional parts of a protocol: its hooks, its traits and its assumptions.

A subclass may use any of their names for something else, so each counts only in its proper form.
Whatever looks like an attempt at one, but has another form, gets a warning.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterator
from typing import Any

from netmend_node.protocol import Assumptions

HOOKS = {
    "invariant": ("cls", "graph", "outputs"),
    "bounds": ("cls", "stage"),
    "link_class": ("cls", "weight"),
    "scramble": ("self",),
}
"""The optional methods, each with its parameters. Those that take `cls` are class methods."""
INHERITED_HOOKS = {"check": ("cls", "graph", "outputs"), "remarks": ("cls",)}
"""The class methods that `Protocol` itself defines. They are called in whatever form they have."""
_OPTIONAL_FLAGS = ("static", "needs_quiet")
_INHERITED_FLAGS = ("interruptible", "serial", "needs_clique")
_NO_ASSUMPTIONS = Assumptions()
_NEVER_RUNS = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR | inspect.CO_GENERATOR


def hook(protocol: type, name: str) -> Callable[..., Any] | None:
    """One of the `HOOKS`, if the protocol defines it in its proper form."""
    member = inspect.getattr_static(protocol, name, None)
    if name == "bounds":  # A `bounds` with the wrong parameters fails the stage that it is for.
        is_proper = isinstance(member, classmethod)
    else:
        is_proper = _is_function(member) and _flaw_of(protocol, name, HOOKS[name]) is None
    return getattr(protocol, name) if is_proper else None


def can_scramble(protocol: type) -> bool:
    return hook(protocol, "scramble") is not None


def has_flag(protocol: type, name: str) -> bool:
    return getattr(protocol, name, None) is True


def assumptions_of(protocol: type) -> Assumptions:
    declared = getattr(protocol, "assumes", None)
    return declared if isinstance(declared, Assumptions) else _NO_ASSUMPTIONS


def tolerated_by(protocol: type) -> set[str]:
    declared = getattr(protocol, "tolerates", ())
    if isinstance(declared, str):
        return {declared}
    is_traits = isinstance(declared, Collection) and all(isinstance(one, str) for one in declared)
    return set(declared) if is_traits else set()


def misdeclarations(protocol: type) -> Iterator[str]:
    """A warning for each hook or trait that netmend cannot use as the protocol has written it."""
    for name, parameters in (HOOKS | INHERITED_HOOKS).items():
        member = inspect.getattr_static(protocol, name, None)
        if not _is_function(member) or not (flaw := _flaw_of(protocol, name, parameters)):
            continue
        form = f"{'@classmethod ' if parameters[0] == 'cls' else ''}def {name}"
        advice = f"write `{form}({', '.join(parameters)})`"
        if name in HOOKS and hook(protocol, name) is None:
            yield f"has a method `{name}` that is ignored, because it {flaw}; {advice}"
        elif not _takes(getattr(protocol, name), len(parameters) - 1):
            yield f"has a method `{name}` that cannot be called, because it {flaw}; {advice}"
    if (scramble := hook(protocol, "scramble")) and scramble.__code__.co_flags & _NEVER_RUNS:
        yield "has a method `scramble` that is ignored, because it is async or has a yield"
    for name in (*_OPTIONAL_FLAGS, *_INHERITED_FLAGS):
        value = getattr(protocol, name, None)
        is_computed = inspect.isroutine(value) or isinstance(value, property)
        if name in _INHERITED_FLAGS and is_computed:
            yield f"has a method `{name}`, which always counts as true; write `{name} = True`"
        elif name in _OPTIONAL_FLAGS and (is_computed or _is_other_truth(value)):
            yield f"has a `{name}` that is ignored, because only `{name} = True` counts"
    if _is_set(protocol, "assumes") and assumptions_of(protocol) is _NO_ASSUMPTIONS:
        yield "has an `assumes` that is ignored, because it is not an `Assumptions(...)`"
    if _is_set(protocol, "tolerates") and not tolerated_by(protocol):
        yield 'has a `tolerates` that is ignored, because it is not a tuple such as ("delay",)'


def _flaw_of(protocol: type, name: str, parameters: tuple[str, ...]) -> str | None:
    """What keeps a method from being the hook of its name."""
    member, is_of_class = inspect.getattr_static(protocol, name), parameters[0] == "cls"
    if is_of_class and not isinstance(member, classmethod):
        return "is not a class method"
    if not is_of_class and not inspect.isfunction(member):
        return "is not an ordinary method"
    given = len(parameters) - 1 if is_of_class else len(parameters)
    return None if _takes(getattr(protocol, name), given) else "takes other parameters"


def _is_function(member: object) -> bool:
    return inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)


def _is_other_truth(value: object) -> bool:
    """Whether it is a way of writing "true" that is not `True`, such as 1, "yes" or `True,`."""
    return value is not True and isinstance(value, int | str | tuple) and bool(value)


def _is_set(protocol: type, name: str) -> bool:
    value = getattr(protocol, name, None)
    is_empty = isinstance(value, Collection) and len(value) == 0
    return value is not None and value is not False and not is_empty


def _takes(function: Callable[..., Any], arguments: int) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments))
    except TypeError:
        return False
    return True
