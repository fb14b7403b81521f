"""This module prints results and notices to the terminal. It shows progress only when nothing else
has been printed for a while.
"""

from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Callable, Iterable
from functools import cached_property

from rich.console import Console
from rich.text import Text

from netmend.display.lines import Line, counted, plain
from netmend_node.text import printable

_PROGRESS_DELAY_S, _REDRAW_S, _PIPED_PROGRESS_S = 1.0, 0.1, 10.0


class Screen:
    """A screen prints results to standard output, and notices and progress to standard error."""

    def __init__(self) -> None:
        self._out = Console(file=sys.stdout, soft_wrap=True, highlight=False)
        self._err = Console(stderr=True, soft_wrap=True, highlight=False)
        self._last_output_s = time.monotonic()
        self._progress_shown = False

    def show(self, lines: Iterable[Line]) -> None:
        self._print(self._out, lines)

    def aside(self, lines: Iterable[Line]) -> None:
        """Print the lines to standard error."""
        self._print(self._err, lines)

    def notice(self, text: str) -> None:
        self.aside([plain(text, "yellow")])

    @cached_property
    def _is_terminal(self) -> bool:
        """The answer is kept, because finding it is slow and every tick needs it."""
        return self._err.is_terminal

    def progress_is_due(self) -> bool:
        silence_s = time.monotonic() - self._last_output_s
        if silence_s > _PIPED_PROGRESS_S:
            return True
        wait_s = _REDRAW_S if self._progress_shown else _PROGRESS_DELAY_S
        return silence_s > wait_s and self._is_terminal

    def progress(self, text: str) -> None:
        """Show how far the work has come, if nothing has been printed for a while."""
        if not self.progress_is_due():
            return
        self._last_output_s, self._progress_shown = time.monotonic(), self._err.is_terminal
        line = printable(text)
        sys.stderr.write(
            f"\r\x1b[K{line[: self._err.width - 1]}" if self._progress_shown else f"{line}\n"
        )
        sys.stderr.flush()

    def counter(self, total: int, noun: str) -> Callable[..., None]:
        """Return a callback that counts one more of `total` items as done, and shows the
        progress.
        """
        done = itertools.count(1)
        return lambda *_: self.progress(f"{next(done):,} of {counted(total, noun)}")

    def clear_progress(self) -> None:
        if self._progress_shown:
            self._progress_shown = False
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()

    def _print(self, console: Console, lines: Iterable[Line]) -> None:
        self.clear_progress()
        texts = [
            Text.assemble(*((printable(text), style) for text, style in line)) for line in lines
        ]
        if texts:
            console.print(Text("\n").join(texts))
            self._last_output_s = time.monotonic()
