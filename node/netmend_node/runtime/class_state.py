"""Gives each node class attributes of its own, as it would have in a process of its own.

Around each call, the node's values are put into its classes and taken out again. A protocol whose
classes hold nothing that can change, and whose code never names them, runs as it is.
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
"""Over all nodes. A larger table is shared, and must not change."""
_DEEP_COPY_COST = 3
"""For each byte of a nested value, in items of a flat one."""
ClassValues = dict[tuple[type, str], Any]
"""One node's class attributes, by class and name."""


class ClassState:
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
        tables = self._tables.items()
        return next((name for name, (table, was) in tables if snapshot(table) != was), None)

    def _sort(self, base: type, name: str, value: Any, n: int) -> None:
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
        """Put a node's values into its classes. A node that has none yet gets fresh copies."""
        if own is None:
            templates = self._templates
            memo = {id(one): copy.copy(one) for one in templates.values() if id(one) in self._flat}
            own = {place: copy.deepcopy(value, memo) for place, value in templates.items()}
        for (base, name), value in own.items():
            setattr(base, name, value)
        return own

    def uninstall(self, own: ClassValues | None) -> None:
        """Move whatever the classes now hold into the node's values, and restore the classes."""
        own = {} if own is None else own
        for base, original in self._classes:
            now = vars(base)
            for name in [key for key in now if original.get(key, own) is not now[key]]:
                own[base, name] = now[name]
                if name in original:
                    setattr(base, name, original[name])
                else:
                    delattr(base, name)


def data_in(cls: type) -> dict[str, Any]:
    """A class's own attributes, without its methods, its properties and Python's."""
    return {
        name: value
        for name, value in vars(cls).items()
        if not (name.endswith("__") or name == "_abc_impl" or hasattr(type(value), "__get__"))
    }


def snapshot(value: object) -> bytes:
    """Bytes that stay the same as long as the value does."""
    pickler = pickle.Pickler(file := io.BytesIO())
    pickler.fast = True  # Without references to earlier parts, which depend on more than the value.
    try:
        pickler.dump(value)
    except Exception:
        return ascii(getattr(value, "__dict__", value)).encode()
    return file.getvalue()


def _can_change(value: object) -> bool:
    """What cannot be copied, such as a lock or a module, is no state of a node's either."""
    if type(value) in (list, set, dict):
        return True
    try:
        return (
            type(value) not in (object, frozenset, Parameter) and copy.deepcopy(value) is not value
        )
    except Exception:
        return False
