"""This module finds the call that last changed each part of one node's state, as `git blame` finds
the commit that last changed each line."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

from netmend_node import Protocol
from netmend_node.runtime.state import attributes_of, state_of

_PLAIN = frozenset({int, float, bool, str, bytes, type(None)})
_DEEPEST = 40


class Writer(NamedTuple):
    """This describes the call that wrote a value. It does not keep that call's causes alive."""

    stage: int
    round: int
    mail: Sequence[tuple[int, Any]]


class Blame:
    def __init__(self) -> None:
        self._attributes: dict[str, tuple[Any, Writer]] = {}
        """This holds a snapshot of each attribute, with the call that last changed it."""
        self._entries: dict[str, dict[Any, Writer]] = {}
        """For each attribute that is a dict, this holds the call that last changed each entry."""

    def restart(self, keeps_storage: bool) -> None:
        """Forget what a crash wipes out, which is everything but the storage."""
        kept = {"storage"} if keeps_storage else set()
        self._attributes = {name: self._attributes[name] for name in self._attributes.keys() & kept}

    def update(self, protocol: Protocol, writer: Writer) -> None:
        """Blame a call for everything that differs from the state after the call before it."""
        before, self._attributes = self._attributes, {}
        for name, value in state_of(protocol).items():
            now, old = _snapshot(value, ()), before.get(name)
            if old and _is_same(old[0], now):
                self._attributes[name] = old
                continue
            self._attributes[name] = now, writer
            writers = self._entries.pop(name, {})
            if isinstance(now, dict):
                was = old[0] if old and isinstance(old[0], dict) else {}
                self._entries[name] = {
                    key: writers[key] if key in was and _is_same(was[key], item) else writer
                    for key, item in now.items()
                }

    def parts(self, protocol: Protocol) -> Iterator[tuple[str, Any, Writer, bool]]:
        """Yield each attribute, and after a dict each of its entries.

        Each has its name, its value and its writer, and says whether its entries follow.
        """
        values: Mapping[str, Any] = state_of(protocol)
        for name, (_, writer) in self._attributes.items():
            value, entries = values.get(name), self._entries.get(name, {})
            yield name, value, writer, bool(entries)
            for key, item in value.items() if entries and value else ():
                yield f"{name}[{key!r}]", item, entries.get(key, writer), False


def _is_same(old: Any, new: Any) -> bool:
    """Compare two snapshots. A NaN equals itself here, and 1 differs from True."""
    return old is new or (type(old) is type(new) and bool(old == new))


def _snapshot(value: Any, parents: tuple[int, ...]) -> Any:
    """Copy a value into plain data, which later changes to the value leave as it is.

    `parents` are the ids of the objects that contain the value, so that a cycle ends.
    """
    kind = type(value)
    if kind in _PLAIN:
        return value
    if isinstance(value, set | frozenset):
        return frozenset(value)
    is_sequence = isinstance(value, tuple | list | deque)
    if is_sequence and _PLAIN.issuperset(map(type, value)):
        return kind, tuple(value)
    if isinstance(value, dict) and _PLAIN.issuperset(map(type, value.values())):
        return dict(value)
    if id(value) in parents or len(parents) > _DEEPEST or isinstance(value, Protocol):
        return kind
    parents = (*parents, id(value))
    if is_sequence:
        return kind, [_snapshot(item, parents) for item in value]
    if isinstance(value, dict):
        return {key: _snapshot(item, parents) for key, item in value.items()}
    if isinstance(value, Enum) or callable(value):
        return value
    if hasattr(value, "tobytes"):  # An array's repr leaves out its middle.
        return kind, value.tobytes()
    attributes = attributes_of(value)
    return kind, _snapshot(attributes, parents) if attributes else repr(value)
