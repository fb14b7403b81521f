"""This module warns if a protocol changes state, such as a global, that nodes share by accident.

Nodes in one process share such state and nodes on two hosts do not, so the engines would disagree.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from types import ModuleType
from typing import Any

from netmend_node.runtime.class_state import data_in, snapshot
from netmend_node.runtime.user_code import Global, UserCode

_SMALL_BYTES = 10_000
_SHARED = "which nodes share only if they share a process; keep state on self"


class SharedState:
    def __init__(self, code: UserCode) -> None:
        draws = [label for label, used in code.globals.items() if _is_global_draw(used.value)]
        self._warnings = [
            f"uses the global random generator ({', '.join(sorted(draws))}), which ignores the "
            "seed and differs between engines; draw from self.random"
        ] * bool(draws)
        self._watched = {label: (read, snapshot(read())) for label, read in _places(code)}
        self._looks = 0

    def warnings(self) -> list[str]:
        """Return the new warnings about shared state. Large values are compared ever more
        rarely."""
        self._looks += 1
        for label, (read, before) in list(self._watched.items()):
            due = len(before) < _SMALL_BYTES or self._looks.bit_count() == 1
            if due and snapshot(read()) != before:
                del self._watched[label]
                self._warnings.append(f"changed {label}, {_SHARED}")
        warnings, self._warnings = self._warnings, []
        return warnings


def _places(code: UserCode) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Yield a label and a getter for each class attribute, global or default that nodes share."""
    for other in code.other_classes:
        for name in data_in(other) if not issubclass(other, Enum) else ():
            yield f"the class attribute {other.__name__}.{name}", partial(vars(other).get, name)
    for label, used in code.globals.items():
        value = used.value
        if not isinstance(value, ModuleType) and not callable(value) and _is_own(used, code):
            yield f"the global {label}", partial(used.namespace.get, used.name)
    for function in code.functions:
        if defaults := (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()):
            yield f"a default argument of {function.__qualname__}", partial(list, defaults)


def _is_own(used: Global, code: UserCode) -> bool:
    return "." not in used.label or code.owns(sys.modules.get(used.namespace["__name__"]))


def _is_global_draw(value: object) -> bool:
    """Return whether a value is a function of `random` or of `numpy.random`.

    Those functions are bound methods of one hidden, global generator.
    """
    return type(getattr(value, "__self__", None)).__name__ in ("Random", "RandomState")
