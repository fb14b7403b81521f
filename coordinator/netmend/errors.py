"""The errors that users see as one line, each with the exit status of the command line."""

from __future__ import annotations

import difflib
import errno
import os
import re
from collections.abc import Iterable

from netmend_node.runtime.calls import Terminated as Terminated
from netmend_node.text import quote

_NAMES_COMPARED = 20_000


class NetmendError(Exception):
    """The user can mend this error. Its message names the cause and the place."""

    exit_status = 1


class InputError(NetmendError, ValueError):
    """A topology, a command or an option is wrong. Nothing was changed."""

    exit_status = 2


class LineError(InputError):
    """An error in a file, from a reader that knows the line but not the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class ClusterError(NetmendError):
    """The broker or the node processes cannot be reached or started."""

    exit_status = 3


def is_lack_of_room(error: OSError) -> bool:
    """Whether a write failed on a full disk, a quota or `ulimit -f`."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def examples_hint(source: object) -> str:
    """The end of an error message if a path or a command names a missing example, else nothing."""
    paths = re.findall(r"(?<![\w/.-])(?:\./)?(?:examples|topologies)/[^\s:'\"\0]+", str(source))
    hint = "; `netmend examples` copies netmend's examples/ and topologies/ into this folder"
    return "" if all(os.access(path, os.F_OK) for path in paths) else hint


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message that offers the nearest choice, or nothing."""
    folded = {c.casefold(): c for c, _ in zip(choices, range(_NAMES_COMPARED), strict=False)}
    wanted = word.casefold()
    near = difflib.get_close_matches(wanted, folded, n=1)
    near = near or [choice for choice in folded if wanted and wanted in choice]
    return f"; did you mean {quote(folded[near[0]])}?" if near else ""
