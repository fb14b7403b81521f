"""The loader finds a protocol's class from its name, its file, its command or an entry point."""

from __future__ import annotations

import hashlib
import importlib
import sys
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from netmend_node.loader.neighbours import compiled, forget_neighbours, neighbours_of, new_module
from netmend_node.protocol import ModelError, Protocol
from netmend_node.protocols import BUILT_IN
from netmend_node.runtime.programs.command import PREFIX, Command
from netmend_node.text import printable

ENTRY_POINT_GROUP = "netmend.protocols"


class LoadError(Exception):
    """The protocol cannot be found or its file cannot be run."""


class UnknownProtocolError(LoadError):
    """No built-in or installed protocol has the given name."""


class Loaded(NamedTuple):
    name: str
    protocol: type[Protocol]
    source: str
    """Another process can pass this text to `load` to get the same protocol."""
    fingerprint: str
    """This is a hash of the protocol's files. It is empty for built-in protocols, which
    `code_fingerprint` covers."""
    files: Mapping[str, bytes] = {}
    """This maps the protocol's files, by relative path, to their contents. Its main file is
    first."""


def load(source: str) -> Loaded:
    """Load `bfs`, `mine.py`, `mine.py:Class`, `exec:COMMAND` or an entry point's name."""
    if is_program(source):
        return _load_program(source)
    if source in BUILT_IN:
        module, _, attribute = BUILT_IN[source].partition(":")
        built_in = getattr(importlib.import_module(f"netmend_node.protocols.{module}"), attribute)
        return Loaded(source, built_in, source, "")
    if file := split_file_source(source):
        return _load_file(*file)
    return _load_entry_point(source)


def reloaded(protocols: Sequence[Loaded]) -> list[Loaded]:
    """Return the protocols with fresh classes, by running their files and imported modules again.

    The files run as they were first read. A protocol without a Python file of its own stays as it
    is.
    """
    for one in protocols:
        forget_neighbours(sys.modules[one.protocol.__module__])
    return list(map(_reloaded, protocols))


def _reloaded(loaded: Loaded) -> Loaded:
    if not (found := split_file_source(loaded.source)):
        return loaded
    file, class_name = found
    module = _run_file(file, file, loaded.files, loaded.fingerprint)
    return loaded._replace(protocol=_protocol_in(module, file, class_name))


def is_program(source: str) -> bool:
    return source.startswith(PREFIX)


def command_in(source: str) -> Command:
    try:
        return Command.of(source)
    except ValueError as error:
        raise LoadError(f"{printable(source)}: {str(error).lower()}") from None


def file_of(source: str) -> Path | None:
    """Return the file that holds a user's protocol or program, if the source names one."""
    with suppress(LoadError):
        if is_program(source):
            return command_in(source).code_file
    return (split_file_source(source) or (None,))[0]


def split_file_source(source: str) -> tuple[Path, str] | None:
    """Split `FILE.py` or `FILE.py:Class` into path and class name. Return None for any other
    source."""
    if is_program(source):
        return None
    if source.endswith(".py"):
        return Path(source), ""
    path, _, class_name = source.rpartition(":")
    return (Path(path), class_name) if path.endswith(".py") else None


def installed_names() -> list[str]:
    """Return the names of the built-in protocols, then of those that installed packages
    register."""
    from importlib.metadata import entry_points

    return [*BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - BUILT_IN.keys())]


@cache
def code_fingerprint() -> str:
    """Return a hash of this package's source, which must be the same in every process of a run."""
    files = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return _hash(b"".join(path.read_bytes() for path in files))


def _hash(code: bytes) -> str:
    return hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()[:16]


def _load_file(path: Path, class_name: str) -> Loaded:
    try:
        code = path.read_bytes()
        neighbours = neighbours_of(path.resolve(), code)
    except OSError as error:
        raise LoadError(f"{error.filename}: cannot read the protocol: {error.strerror}") from None
    files = {path.name: code, **neighbours}
    fingerprint = _hash(b"\0".join([code, *(one.rstrip() for one in neighbours.values())]))
    file, suffix = path.resolve(), f":{class_name}" if class_name else ""
    protocol = _protocol_in(_run_file(path, file, files, fingerprint), path, class_name)
    return Loaded(path.stem + suffix, protocol, f"{file}{suffix}", fingerprint, files)


def _protocol_in(module: ModuleType, path: Path, class_name: str) -> type[Protocol]:
    found: dict[str, type[Protocol]] = {
        name: value
        for name, value in vars(module).items()
        if _is_protocol(value) and value.__module__ == module.__name__
    }
    if not found:
        raise LoadError(f"{path} defines no subclass of netmend_node.Protocol")
    if class_name:
        if class_name not in found:
            raise LoadError(f"{path} has no protocol {class_name}; it has {', '.join(found)}")
        return found[class_name]
    leaves = [
        protocol
        for protocol in set(found.values())
        if not any(protocol in other.__mro__[1:] for other in found.values())
    ]
    if len(leaves) > 1:
        raise LoadError(f"{path} defines {', '.join(found)}; pick one as {path}:CLASS")
    return leaves[0]


def _run_file(path: Path, file: Path, files: Mapping[str, bytes], fingerprint: str) -> ModuleType:
    """Run a protocol's file as a new module. `path` is as the user gave it, and `file` is
    resolved."""
    module = new_module(file, _hash(bytes(file) + fingerprint.encode()), files)
    try:
        exec(compiled(next(iter(files.values())), str(file)), vars(module))
    except (Exception, SystemExit) as error:
        shown = {str(file.parent / name): path.parent / name for name in files} | {str(file): path}
        if isinstance(error, SyntaxError):
            place = shown.get(error.filename or "", path)
            raise LoadError(f"{place}:{error.lineno}: {error.msg}") from None
        frames = traceback.extract_tb(error.__traceback__)
        places = [f"{shown[one.filename]}:{one.lineno}" for one in frames if one.filename in shown]
        raise LoadError(f"{[path, *places][-1]}: {type(error).__name__}: {error}") from None
    return module


def _load_program(source: str) -> Loaded:
    from netmend_node.runtime.programs.declaration import adapter_for

    command = command_in(source)
    try:
        file = command.code_file
        files = {file.name: file.read_bytes()} if file else {}
        protocol = adapter_for(command)
    except ModelError as error:
        raise LoadError(f"{printable(source)}, tried as node 0 before round 0, {error}") from None
    except OSError as error:
        raise LoadError(f"{error.filename}: cannot read the program: {error.strerror}") from None
    return Loaded(command.name, protocol, source, _hash(b"".join(files.values())), files)


def _load_entry_point(name: str) -> Loaded:
    from importlib.metadata import entry_points

    entry = next(iter(entry_points(group=ENTRY_POINT_GROUP, name=name)), None)
    if entry is None:
        raise UnknownProtocolError(f"there is no protocol {name}")
    try:
        protocol = entry.load()
    except Exception as error:
        raise LoadError(f"protocol {name} ({entry.value}) does not load: {error!r}") from None
    if not _is_protocol(protocol):
        raise LoadError(f"protocol {name} ({entry.value}) is no subclass of netmend_node.Protocol")
    file = Path(sys.modules[protocol.__module__].__file__ or "")
    return Loaded(name, protocol, name, _hash(file.read_bytes()) if file.is_file() else "")


def _is_protocol(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Protocol)
