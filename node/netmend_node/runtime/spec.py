"""This module reads a protocol's hooks, traits and assumptions from its class, and checks their
form.

A subclass may use any of those names for something else, so each counts only if it has the proper
form. An attribute that looks like an attempt at one of them, but has another form, gets a warning.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterator
from typing import Any

from netmend_node.actor import Actor
from netmend_node.actor.handler_names import misspelt_handlers
from netmend_node.protocol import Assumptions, Protocol

HOOKS = {
    "invariant": ("cls", "graph", "outputs"),
    "bounds": ("cls", "stage"),
    "measure": ("cls", "graph", "outputs"),
    "link_class": ("cls", "weight"),
    "scramble": ("self",),
}
"""This maps each optional method of a protocol to its parameters. Hooks that take `cls` are class
methods.

To add a hook, list it here and call it where it is needed. A program in another language can then
declare a hook that takes `self`. A class method also needs an entry in `programs/judge.py`.
"""
_INHERITED_HOOKS = {"check": ("cls", "graph", "outputs"), "remarks": ("cls",)}
"""`Protocol` itself defines these class methods, so netmend calls them whatever their form is."""
_OPTIONAL_FLAGS = ("static", "needs_quiet")
_INHERITED_FLAGS = ("interruptible", "serial", "needs_clique")
_NEVER_RUNS = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR | inspect.CO_GENERATOR


class ProtocolSpec:
    """A spec holds the hooks, traits and assumptions that netmend has read from a protocol's
    class."""

    def __init__(self, protocol: type[Protocol]) -> None:
        self.protocol = protocol
        self.hooks: dict[str, Callable[..., Any]] = {
            name: getattr(protocol, name) for name in HOOKS if _has_hook(protocol, name)
        }
        """This holds the optional methods from `HOOKS` that the protocol defines in their proper
        form."""
        self.is_actor = issubclass(protocol, Actor)
        if issubclass(protocol, Actor) and protocol.on_request is not Actor.on_request:
            self.hooks["on_request"] = protocol.on_request
        self.serial = bool(protocol.serial)
        self.interruptible = bool(protocol.interruptible) and not self.serial
        self.static = getattr(protocol, "static", None) is True
        self.needs_quiet = getattr(protocol, "needs_quiet", None) is True
        assumes, tolerates = (getattr(protocol, name, None) for name in ("assumes", "tolerates"))
        self.assumes = assumes if isinstance(assumes, Assumptions) else Assumptions()
        self.tolerates = _words_in(tolerates).union(Actor.tolerates if self.is_actor else ())

    def warnings(self, unused: Collection[str] = ()) -> Iterator[str]:
        """Yield a warning for each hook or trait that the protocol has written in an unusable
        form, except for the hooks that this run leaves `unused`."""
        protocol = self.protocol
        for name, parameters in (HOOKS | _INHERITED_HOOKS).items():
            member = inspect.getattr_static(protocol, name, None)
            if name in unused or not _is_function(member):
                continue
            flaw = _flaw_of(protocol, name, parameters)
            form = f"{'@classmethod ' if parameters[0] == 'cls' else ''}def {name}"
            advice = f"write `{form}({', '.join(parameters)})`"
            if flaw and name in HOOKS and name not in self.hooks:
                yield f"has a method `{name}` that is ignored, because it {flaw}; {advice}"
            elif flaw and not _takes(getattr(protocol, name), len(parameters) - 1):
                yield f"has a method `{name}` that cannot be called, because it {flaw}; {advice}"
            elif (
                parameters[0] == "self" and getattr(protocol, name).__code__.co_flags & _NEVER_RUNS
            ):
                yield f"has a method `{name}` that is ignored, because it is async or has a yield"
        for name in (*_OPTIONAL_FLAGS, *_INHERITED_FLAGS):
            value = getattr(protocol, name, None)
            is_computed = inspect.isroutine(value) or isinstance(value, property)
            if name in _INHERITED_FLAGS and is_computed:
                yield f"has a method `{name}`, which always counts as true; write `{name} = True`"
            elif name in _OPTIONAL_FLAGS and (is_computed or _is_other_truth(value)):
                yield f"has a `{name}` that is ignored, because only `{name} = True` counts"
        if _is_set(protocol, "assumes") and getattr(protocol, "assumes", None) is not self.assumes:
            yield "has an `assumes` that is ignored, because it is not an `Assumptions(...)`"
        if _is_set(protocol, "tolerates") and not _words_in(getattr(protocol, "tolerates", None)):
            yield 'has a `tolerates` that is ignored, because it is not a tuple such as ("delay",)'
        yield from misspelt_handlers(protocol)


def _has_hook(protocol: type, name: str) -> bool:
    member = inspect.getattr_static(protocol, name, None)
    # A `bounds` with the wrong parameters still counts as a hook, and fails the stage when it is
    # called.
    if name == "bounds":
        return isinstance(member, classmethod)
    return _is_function(member) and _flaw_of(protocol, name, HOOKS[name]) is None


def _words_in(value: object) -> frozenset[str]:
    words = [value] if isinstance(value, str) else value
    if isinstance(words, Collection) and all(isinstance(one, str) for one in words):
        return frozenset(words)
    return frozenset()


def _flaw_of(protocol: type, name: str, parameters: tuple[str, ...]) -> str | None:
    """Return why a method does not have the form of the hook with its name, or None if it has."""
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
    """Return whether a value seems to mean true but is not `True`, as with 1, "yes" or
    `(True,)`."""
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
