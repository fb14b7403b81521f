"""This module finds user code that a protocol may run beyond the files that its fingerprint
covers.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

from netmend_node.loader import Loaded, split_file_source
from netmend_node.loader.neighbours import imports_in
from netmend_node.protocols import BUILT_IN
from netmend_node.runtime.calls import is_library
from netmend_node.runtime.programs.adapter import command_of
from netmend_node.runtime.programs.command import Command

_MOST_FOLDERS, _MOST_FILES = 200, 2000


def outside_code(loaded: Loaded) -> list[Path]:
    if command := command_of(loaded.protocol):
        return _beside_program(command)
    if split_file_source(loaded.source):
        return _imported_from_elsewhere(loaded)
    if loaded.source in BUILT_IN:
        return []
    return _files_of(loaded.protocol.__module__.partition(".")[0])


def _beside_program(command: Command) -> list[Path]:
    """Return the files in and below a program's folder that have the same suffix as the program.

    This is only a guess at what the program imports, since it may be in any language.
    """
    file = command.code_file
    if not (file and file.suffix):
        return []
    return list(islice(_files_below(file.parent, file.suffix), _MOST_FILES))


def _files_below(top: Path, suffix: str) -> Iterator[Path]:
    for folder, inner, names in islice(os.walk(top), _MOST_FOLDERS):
        inner[:] = sorted(one for one in inner if one[0] != "." and one != "node_modules")
        yield from (Path(folder, name) for name in sorted(names) if name.endswith(suffix))


def _imported_from_elsewhere(loaded: Loaded) -> list[Path]:
    """Return the files that a protocol imports through `sys.path`, directly or indirectly, apart
    from installed libraries.
    """
    seen = {"netmend", "netmend_node", *(Path(Path(name).parts[0]).stem for name in loaded.files)}
    found: list[Path] = []
    waiting = list(loaded.files.values())
    for code in waiting:
        for name in sorted({dotted[0] for dotted in imports_in(code, ())} - seen):
            seen.add(name)
            for file in _files_of(name, with_libraries=False):
                found.append(file)
                with suppress(OSError):
                    waiting.append(file.read_bytes())
    return found


def _files_of(name: str, with_libraries: bool = True) -> list[Path]:
    """Return the source files of a top-level module or package."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin or ""] if spec.has_location else [])
    files: list[Path] = []
    for place in places:
        if with_libraries or not is_library(place):
            files += _files_below(Path(place), ".py") if Path(place).is_dir() else [Path(place)]
    return files
