"""This module checks the paths of users' output files before a run, and writes them after it."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from netmend.errors import InputError
from netmend.store.replacement import replacing
from netmend_node.loader import file_of

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def require_writable(path: Path | None, inputs: Iterable[str | Path | None] = ()) -> None:
    """Raise `InputError` if an output file cannot be written at `path`.

    `inputs` are the files and protocols that the run reads, which an output must not replace.
    """
    if path is None:
        return
    with writing(path):
        with suppress(FileNotFoundError, NotADirectoryError):
            # `stat` reports a loop of symbolic links, which the checks below would miss.
            path.stat()
        if path.is_dir():
            raise InputError(f"{path} is a folder; give a file")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: cannot write: Permission denied")
        for source in map(str, filter(None, inputs)):
            file = file_of(source) or Path(source)
            if file.resolve() == path.resolve():
                raise InputError(f"{path} is an input of this run; give another file")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an `OSError` in the block into an `InputError` that says `path` cannot be written."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Write a file for the user. If the write fails, an older file at the path stays intact.

    Every file that users ask for must be written in this way.
    """
    write_files({path: content})


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write files that belong together. If the disk has no room for all, none is replaced."""
    with ExitStack() as drafts:
        for path, content in contents.items():
            data = content.encode(errors="replace") if isinstance(content, str) else content
            drafts.enter_context(writing(path))
            drafts.enter_context(replacing(path, data))


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    writer = csv.writer(text := io.StringIO())
    writer.writerow(map(_as_text, columns))
    writer.writerows([_as_text(row.get(column)) for column in columns] for row in rows)
    write_file(path, text.getvalue())


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before a cell that starts like a formula, so no spreadsheet runs it."""
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell
