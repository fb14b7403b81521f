"""This module shows a node's attributes as text, for a user who wants to inspect its state."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from enum import Enum
from itertools import islice

from netmend_node.actor import Actor
from netmend_node.protocol import Protocol

_DEPTH = 4
_ITEMS = 24
_CHARS = 2000


def describe_state(node: Protocol) -> dict[str, str]:
    return {name: describe_value(value) for name, value in state_of(node).items()}


def describe_value(value: object) -> str:
    return _spell(value, _DEPTH)[:_CHARS]


def state_of(node: Protocol) -> dict[str, object]:
    """Return a node's attributes, together with its storage and its timers if it has any."""
    state, store = attributes_of(node), getattr(node._lane, "store", None)
    if store and store.data:
        state.setdefault("storage", store.data)
    if isinstance(node, Actor) and node._timers:
        state.setdefault("timers", node._timers)
    return state


def attributes_of(value: object) -> dict[str, object]:
    classes = (base for base in reversed(type(value).__mro__) if base not in (Protocol, Actor))
    slots = [name for base in classes for name in vars(base).get("__slots__", ())]
    found = {name: getattr(value, name) for name in slots if hasattr(value, name)}
    return {**found, **getattr(value, "__dict__", {})}


def _spell(value: object, depth: int) -> str:
    """Return a text like `repr`, but of bounded depth, which also opens objects that lack a
    `repr`."""
    if isinstance(value, Protocol):
        return "self"
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, dict):
        pairs = (f"{key!r}: {_spell(item, depth - 1)}" for key, item in value.items())
        return "{" + _joined(pairs, len(value), depth) + "}"
    if isinstance(value, list | set | frozenset | deque) or type(value) is tuple:
        items = _joined((_spell(item, depth - 1) for item in value), len(value), depth)
        return f"({items})" if isinstance(value, tuple) else f"[{items}]"
    if type(value).__repr__ is object.__repr__:
        attributes = attributes_of(value)
        fields = (f"{name}={_spell(item, depth - 1)}" for name, item in attributes.items())
        return f"{type(value).__name__}({_joined(fields, len(attributes), depth)})"
    return repr(value)


def _joined(texts: Iterator[str], count: int, depth: int) -> str:
    shown = list(islice(texts, _ITEMS if depth else 0))
    return ", ".join(shown + ["..."] * (count > len(shown)))
