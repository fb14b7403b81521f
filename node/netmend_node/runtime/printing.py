"""This module puts the node and the round before each line that a protocol prints."""

from __future__ import annotations

import sys
from typing import Any, TextIO

from netmend_node.runtime.calls import call_at


class TaggedOutput:
    """Within `with`, this replaces standard output and tags the lines that protocols print.

    Text that any other code writes passes through unchanged.
    """

    def __init__(self) -> None:
        self._stream: TextIO = sys.stdout
        self._who = self._line = ""

    def __enter__(self) -> None:
        if not isinstance(sys.stdout, TaggedOutput):
            self._stream, sys.stdout = sys.stdout, self

    def __exit__(self, *exception: object) -> None:
        self._end_line()
        if sys.stdout is self:
            sys.stdout = self._stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        call = call_at(sys._getframe())
        if call is None:
            return self._stream.write(text)
        if call.who != self._who:
            self._end_line()
        *lines, self._line = (self._line + text).split("\n")
        self._who = call.who
        for line in lines:
            self._emit(line)
        return len(text)

    def _end_line(self) -> None:
        if self._line:
            self._emit(self._line)
            self._line = ""

    def _emit(self, line: str) -> None:
        """Print a tagged line in a single write, so that the lines of several processes do not
        mix."""
        self._stream.write(f"{self._who}: {line}\n")
        self._stream.flush()
