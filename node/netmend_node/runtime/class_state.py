"""This module gives each node its own class attributes, as if it ran in a process of its own.

Before each call of a protocol, the node's values are put into the protocol's classes, and
afterwards they are taken out again. That work is skipped if the classes hold nothing mutable and
the protocol's code never refers to them.
"""

from __future__ import annotations

import copy
import io
import pickle
from typing import Any

from netmend_node.parameters import Parameter
from netmend_node.protocol import Protocol
from netmend_node.runtime.user_code import UserCode

_ALWAYS_COPIED_BYTES = 200
_COPIED_ITEMS = 10_000_000
"""A class attribute is not copied for each node if the copies would hold more than this many items
in all. The nodes then share it, and must not change it."""
_DEEP_COPY_COST = 3
"""A deep copy of one pickled byte of a nested value costs as much as copying this many list
items."""
ClassValues = dict[tuple[type, str], Any]
"""This maps a class and an attribute's name to the value that the attribute has for one node."""


class ClassState:
    """This swaps each node's own values in and out of the class attributes of one protocol."""

    def __init__(self, protocol: type[Protocol], code: UserCode) -> None:
        self._templates: ClassValues = {}
        self._flat: set[int] = set()
        self._tables: dict[str, tuple[Any, bytes]] = {}
        for base in code.classes:
            for name, value in data_in(base).items():
                self._sort(base, name, value, protocol.n)
        self.is_needed = bool(self._templates) or code.reaches_class
        self._classes = [(base, dict(vars(base))) for base in (protocol, *code.classes)]

    def changed_table(self) -> str | None:
        """Return the name of a class attribute that is too large to copy and that a node has
        changed."""
        tables = self._tables.items()
        return next((name for name, (table, was) in tables if snapshot(table) != was), None)

    def _sort(self, base: type, name: str, value: Any, n: int) -> None:
        """Decide whether a mutable class attribute is copied for each node, or shared and
        watched."""
        if not _can_change(value):
            return
        items, was = value.values() if type(value) is dict else value, snapshot(value)
        is_flat = type(value) in (list, set, dict, bytearray) and not any(map(_can_change, items))
        cost = len(items) if is_flat else _DEEP_COPY_COST * len(was)
        if len(was) > _ALWAYS_COPIED_BYTES and cost * n > _COPIED_ITEMS:
            self._tables[f"{base.__name__}.{name}"] = value, was
            return
        self._templates[base, name] = value
        if is_flat:
            self._flat.add(id(value))

    def install(self, own: ClassValues | None) -> ClassValues:
        """Put a node's values into the protocol's classes. A node that has none yet gets fresh
        copies."""
        if own is None:
            templates = self._templates
            memo = {id(one): copy.copy(one) for one in templates.values() if id(one) in self._flat}
            own = {place: copy.deepcopy(value, memo) for place, value in templates.items()}
        for (base, name), value in own.items():
            setattr(base, name, value)
        return own

    def uninstall(self, own: ClassValues | None) -> None:
        """Save the changed class attributes in the node's values, and restore the classes'
        originals."""
        own = {} if own is None else own
        for base, original in self._classes:
            now = vars(base)
            for name in [key for key in now if original.get(key, own) is not now[key]]:
                if name == "__annotations__":  # Python adds this when it is first read.
                    continue
                own[base, name] = now[name]
                if name in original:
                    setattr(base, name, original[name])
                else:
                    delattr(base, name)


def data_in(cls: type) -> dict[str, Any]:
    """Return a class's own attributes, except methods, properties and those that Python adds."""
    return {
        name: value
        for name, value in vars(cls).items()
        if not (name.endswith("__") or name == "_abc_impl" or hasattr(type(value), "__get__"))
    }


def snapshot(value: object) -> bytes:
    """Return bytes that stay the same as long as the value does, so that a change can be
    detected."""
    pickler = pickle.Pickler(file := io.BytesIO())
    # Fast mode writes no back-references, which would depend on object identity and not on the
    # value.
    pickler.fast = True
    try:
        pickler.dump(value)
    except Exception:
        return ascii(getattr(value, "__dict__", value)).encode()
    return file.getvalue()


def _can_change(value: object) -> bool:
    """Return whether a value is mutable state. A lock or a module, which cannot be copied, is
    not."""
    if type(value) in (list, set, dict):
        return True
    if isinstance(value, tuple) and not getattr(value, "__dict__", None):
        return any(map(_can_change, value))
    try:
        return (
            type(value) not in (object, frozenset, Parameter) and copy.deepcopy(value) is not value
        )
    except Exception:
        return False
