"""This module defines the errors that users see as one line, each with its exit status."""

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
    """This is the base of the errors that users can mend. A message names the cause and place."""

    exit_status = 1


class InputError(NetmendError, ValueError):
    """A topology, a command or an option is wrong. Nothing was changed."""

    exit_status = 2


class LineError(InputError):
    """A reader of a file raises this when it knows the faulty line but not the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class ClusterError(NetmendError):
    """The broker or the node processes cannot be reached or started."""

    exit_status = 3


def is_lack_of_room(error: OSError) -> bool:
    """Return whether a write failed because of a full disk, a quota or `ulimit -f`."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def examples_hint(source: object) -> str:
    """Return a hint to append to an error message if `source` names a missing example.

    `source` is a path or a command. If it names no missing example, the hint is empty.
    """
    paths = re.findall(r"(?<![\w/.-])(?:\./)?(?:examples|topologies)/[^\s:'\"\0]+", str(source))
    hint = "; `netmend examples` copies netmend's examples/ and topologies/ into this folder"
    return "" if all(os.access(path, os.F_OK) for path in paths) else hint


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a "did you mean" hint for an error message, or "" if no choice is near `word`."""
    folded = {c.casefold(): c for c, _ in zip(choices, range(_NAMES_COMPARED), strict=False)}
    wanted = word.casefold()
    near = difflib.get_close_matches(wanted, folded, n=1)
    near = near or [choice for choice in folded if wanted and wanted in choice]
    return f"; did you mean {quote(folded[near[0]])}?" if near else ""
