"""Replaces a file's content so that a full disk leaves the older content as it was.

The usual way is a draft beside the file, which then takes its name. That is wrong for a pipe, a
device or an open descriptor, and impossible or visible for some files, so those have other ways.
"""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from netmend.errors import is_lack_of_room


@contextmanager
def replacing(path: Path, data: bytes) -> Iterator[None]:
    """Write a draft on entry, and put it in the file's place if the block ends without an error."""
    if path.exists() and not path.is_file():
        yield
        _flush_own_output()
        path.write_bytes(data)
    elif (descriptor := _descriptor_named_by(path)) is not None:
        yield
        _flush_own_output()
        with open(descriptor, "wb", closefd=False) as stream:
            stream.write(data)
    else:
        target = Path(os.path.realpath(path))  # A symbolic link stays, and its target changes.
        draft = target.with_name(f".netmend-{secrets.token_hex(4)}.draft")
        try:
            has_draft = _write_draft(draft, target, data)
            yield
            if not (has_draft and _rename(draft, target)):
                _overwrite(target, data)
        finally:
            with suppress(OSError):
                draft.unlink()


def _flush_own_output() -> None:
    """The file may be where this process prints, and then comes after what it has printed."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()


def _descriptor_named_by(path: Path) -> int | None:
    """Under `> log`, /dev/stdout leads to a plain file, which the shell's descriptor must keep."""
    if not path.exists():
        return None
    while path.parent.resolve() != Path("/dev/fd").resolve():
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    return int(path.name)


def _write_draft(draft: Path, target: Path, data: bytes) -> bool:
    """Return False if no draft could stand in for the older file without anyone noticing."""
    try:
        older = target.stat()
    except FileNotFoundError:
        older = None
    if older and (older.st_nlink > 1 or not os.access(target, os.W_OK)):
        return False
    try:
        draft.touch(0o600 if older else 0o666, exist_ok=False)
        with draft.open("wb") as file:
            if older:
                os.chown(draft, older.st_uid, older.st_gid)
                shutil.copystat(target, draft)
                os.utime(draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())  # Some file systems report a full disk only now.
    except OSError as error:
        if is_lack_of_room(error) or not older:
            raise
        return False  # The folder is read-only, or the file belongs to someone else.
    return True


def _rename(draft: Path, target: Path) -> bool:
    """Return False if the file is a mount point, as one that is given to a container is."""
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        return False
    return True


def _overwrite(target: Path, data: bytes) -> None:
    """The file keeps its blocks until the end, so there is room to put the older content back."""
    older = target.read_bytes()
    try:
        _write_from_start(target, data)
    except BaseException:
        with suppress(OSError):
            _write_from_start(target, older)
        raise


def _write_from_start(target: Path, data: bytes) -> None:
    with target.open("r+b") as file:
        file.write(data)
        file.truncate()
