"""This module replaces a file's content so that a full disk leaves the older content as it was.

Usually the new content goes to a draft beside the file, and the draft is then renamed to the file.
A pipe, a device or an open descriptor is written directly instead. A file is overwritten in place
if a rename is impossible, or would change its owner or break its hard links.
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
        # If the path is a symbolic link, the link is kept and its target is replaced.
        target = Path(os.path.realpath(path))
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
    """Flush stdout and stderr, so that a file written to either comes after what was printed."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()


def _descriptor_named_by(path: Path) -> int | None:
    """Return the number of the open descriptor that a path such as /dev/stdout names, or None.

    After `> log`, /dev/stdout leads to a plain file. Replacing that file would cut it off from the
    descriptor that the shell opened.
    """
    if not path.exists():
        return None
    while path.parent.resolve() != Path("/dev/fd").resolve():
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    return int(path.name)


def _write_draft(draft: Path, target: Path, data: bytes) -> bool:
    """Write the new content to a draft, which gets the owner and permissions of the older file.

    Return False if no draft could take the place of the older file without anyone noticing.
    """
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
            # Some file systems report a full disk only when the file is synced.
            os.fsync(file.fileno())
    except OSError as error:
        if is_lack_of_room(error) or not older:
            raise
        return False  # The folder is read-only, or the file belongs to someone else.
    return True


def _rename(draft: Path, target: Path) -> bool:
    """Rename the draft to the target, and return whether that was possible.

    The rename fails if the target is a mount point, such as a file mounted into a container.
    """
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        return False
    return True


def _overwrite(target: Path, data: bytes) -> None:
    """Overwrite a file in place, and put its older content back if the write fails.

    The file is truncated only after the write, so the disk still has room for the older content.
    """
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
