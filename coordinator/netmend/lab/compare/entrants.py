"""This module loads the protocols of a comparison. Their files, such as the submissions of a class
of students, may share names or fail to load.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from netmend.errors import InputError
from netmend.run.selection import load_protocol, require_runnable
from netmend_node.loader import Loaded, is_program, split_file_source


class Entrant(NamedTuple):
    """An entrant is one protocol of a comparison. `loaded` is None if it failed to load."""

    name: str
    loaded: Loaded | None
    error: str = ""
    """This says why the protocol did not load, and is empty if it loaded."""


def entrants_of(sources: Sequence[str], timeout_s: float, is_lenient: bool) -> list[Entrant]:
    """Load the protocols. If `is_lenient` is true, a file or a program that fails to load becomes
    an entrant with an error, instead of stopping the comparison.
    """
    entrants = []
    for source, name in zip(sources, _names_of(sources), strict=True):
        try:
            require_runnable(loaded := load_protocol(source, timeout_s))
            entrants.append(Entrant(name, loaded._replace(name=name)))
        except InputError as error:
            if not (is_lenient and (split_file_source(source) or is_program(source))):
                raise
            entrants.append(Entrant(name, None, str(error)))
    return entrants


def _names_of(sources: Sequence[str]) -> list[str]:
    """Return a name for each protocol. Files with the same name get as much of their paths as is
    needed to tell them apart.
    """
    files = [split_file_source(source) for source in sources]
    plain = [
        _name(Path(f[0].name), f[1]) if f else one for one, f in zip(sources, files, strict=True)
    ]
    counts, names = Counter(plain), []
    for name, file in zip(plain, files, strict=True):
        if file and counts[name] > 1:
            rivals = (f for other, f in zip(plain, files, strict=True) if f and other == name)
            folders = [path.absolute().parent for path, _ in rivals]
            common = os.path.commonpath(folders) if folders[1:] else folders[0].parent
            name = _name(file[0].absolute().relative_to(common), file[1])
        names.append(name)
    return names


def _name(path: Path, class_name: str) -> str:
    return str(path).removesuffix(".py") + (f":{class_name}" if class_name else "")
