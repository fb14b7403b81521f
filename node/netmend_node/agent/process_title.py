"""This module makes `ps` show which nodes a process runs.

The package setproctitle does the work. It is used only on Linux, because on macOS it can crash a
forked process. Without it, a process keeps its command line.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

from netmend_node.text import name_list

TITLE_BYTES = 200
"""A title replaces the command line in place, so a process that is started with a blank argument
of this length has room for a whole title."""
_NAMES_SHOWN = 3


class ProcessTitle:
    """This class keeps the title of a process, such as `netmend node Denver`, up to date."""

    def __init__(self, role: str) -> None:
        self._role = role
        self._nodes: Sequence[int] = ()
        self._names: Sequence[str] = ()
        self._unnamed: list[int] = []
        """These are the process's spare nodes, which get a name only when they join."""

    def show(self, nodes: Sequence[int] = (), names: Sequence[str] = (), spare: int = 0) -> None:
        """Show these nodes. `names` has the names by id, and its last `spare` ones may change."""
        self._nodes, self._names = nodes, names
        self._unnamed = [node for node in nodes if node >= len(names) - spare]
        self._write()

    def refresh(self) -> None:
        """Add the spare nodes that have joined. They join in the order of their ids."""
        if self._unnamed and self._has_joined(self._unnamed[0]):
            self._write()

    def _has_joined(self, node: int) -> bool:
        return self._names[node] != f"#{node}"

    def _write(self) -> None:
        self._unnamed = [node for node in self._unnamed if not self._has_joined(node)]
        unnamed = set(self._unnamed)
        shown = [self._names[node] for node in self._nodes if node not in unnamed]
        title = f"netmend {self._role} {name_list(shown, _NAMES_SHOWN) or '(no nodes)'}"
        title_setter()(title.encode()[:TITLE_BYTES].decode(errors="ignore"))


@cache
def title_setter() -> Callable[[str], object]:
    """Load the function that sets the title. A fork server does so once, for all its children."""
    if sys.platform != "linux":
        return lambda title: None
    try:
        import setproctitle
    except ImportError:
        return lambda title: None
    # Without this variable, the first call would erase /proc/PID/environ to gain room.
    os.environ["SPT_NOENV"] = "1"
    # The library may cut the old command line in the middle of a character, and then fail to decode
    # it. It is ready for use all the same.
    with suppress(UnicodeDecodeError):
        setproctitle.getproctitle()
    del os.environ["SPT_NOENV"]
    return setproctitle.setproctitle
