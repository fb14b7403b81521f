"""This module notes which lines of a protocol run, so that a search can list the others."""

from __future__ import annotations

import sys
from collections.abc import Set
from types import CodeType, FrameType
from typing import Any, Self

from netmend.lab.node_code import statements_of
from netmend_node.loader import Loaded


class Coverage:
    """This reusable context manager notes the protocol's lines that this thread runs inside it.

    It puts aside the trace function of a debugger or of coverage.py only while it is entered.
    """

    def __init__(self, *protocols: Loaded) -> None:
        self.reached: set[str] = set()
        """These lines have run, each as "mine.py:41". A statement counts as its first line."""
        self._places = statements_of(*protocols)
        self._all = _all_places(*protocols)
        self._by_code: dict[int, tuple[set[str], CodeType]] = {}
        """This maps a code object's id to its lines. It holds the object, so the id stays taken."""
        self._depth = 0
        self._is_tracing = False
        self._earlier: Any = None

    def __enter__(self) -> Self:
        self._depth += 1
        if self._depth == 1 and not self._all <= self.reached:
            self._earlier, self._is_tracing = sys.gettrace(), True
            sys.settrace(self._on_call)
        return self

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if self._is_tracing and not self._depth:
            self._is_tracing = False
            sys.settrace(self._earlier)

    def _on_call(self, frame: FrameType, event: str, _: object) -> Any:
        code = frame.f_code
        if not self._is_tracing:
            # A timeout that is explained after the exit has put this trace function back.
            sys.settrace(self._earlier)
        elif places := self._places.get(code.co_filename):
            if id(code) not in self._by_code:
                lines = {places[n] for *_, n in code.co_lines() if n and n in places}
                self._by_code[id(code)] = lines, code
            if not self._by_code[id(code)][0] <= self.reached:
                return self._on_line
        return None

    def _on_line(self, frame: FrameType, event: str, _: object) -> Any:
        if event == "line" and (
            place := self._places[frame.f_code.co_filename].get(frame.f_lineno)
        ):
            self.reached.add(place)
        return self._on_line


def unreached(loaded: Loaded, reached: Set[str]) -> list[str]:
    """Return the lines that a node could have run but that are not in `reached`, in order."""
    parts = (place.rpartition(":") for place in _all_places(loaded) - reached)
    return [f"{file}:{line}" for file, line in sorted((file, int(n)) for file, _, n in parts)]


def _all_places(*protocols: Loaded) -> set[str]:
    return {place for lines in statements_of(*protocols).values() for place in lines.values()}
