"""This module adds attributes to `Protocol` without taking their names from users' classes."""

from __future__ import annotations

import dis
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType
from typing import Any
from weakref import WeakKeyDictionary

_ASKS_WHETHER_SET = {"hasattr", "getattr", "AttributeError"}


class Yielding:
    """This descriptor provides an attribute, unless a class has its own meaning for the name.

    An attribute of a subclass or an instance hides the descriptor anyway. It also yields to a base
    class that comes later in the order, to `__getattr__`, and to code that makes the attribute on
    finding that it is missing.
    """

    def __init__(self, get: Callable[[Any], Any]) -> None:
        self._get = get
        self._is_taken: WeakKeyDictionary[type, bool] = WeakKeyDictionary()

    def __set_name__(self, home: type, name: str) -> None:
        self._home, self._name = home, name

    def __get__(self, node: Any, owner: type) -> Any:
        name = self._name
        if (is_taken := self._is_taken.get(owner)) is None:
            later = owner.__mro__[owner.__mro__.index(self._home) + 1 :]
            is_taken = any(name in vars(base) for base in later) or _makes_on_demand(owner, name)
            self._is_taken[owner] = is_taken
        if is_taken:
            return getattr(super(self._home, owner if node is None else node), name)
        if node is None:
            return None
        if forward := getattr(owner, "__getattr__", None):
            with suppress(AttributeError):
                return forward(node, name)
        return self._get(node)


def code_in(cls: type) -> Iterator[CodeType]:
    """Yield the code of each method that a user wrote for a class, and of the functions in
    those."""
    own = (base for base in cls.__mro__ if not base.__module__.startswith("netmend_node."))
    members = (getattr(one, "fget", one) for base in own for one in vars(base).values())
    waiting = [getattr(member, "__code__", None) for member in members]
    while waiting:
        if isinstance(code := waiting.pop(), CodeType):
            waiting += code.co_consts
            yield code


def _makes_on_demand(cls: type, name: str) -> bool:
    """Return whether a class both assigns an attribute and asks somewhere whether one is set."""
    codes = [code for code in code_in(cls) if name in code.co_names or name in code.co_consts]
    steps = (step for code in codes for step in dis.get_instructions(code))
    return any(_ASKS_WHETHER_SET.intersection(code.co_names) for code in codes) and any(
        (step.opname, step.argval) == ("STORE_ATTR", name) for step in steps
    )
