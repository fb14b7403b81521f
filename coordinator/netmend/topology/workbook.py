"""This module chooses the sheet of an Excel or OpenDocument workbook that holds the links, and
returns it as CSV text."""

from __future__ import annotations

import io
import json
import re
import shlex
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netmend.errors import InputError, suggestion
from netmend.topology.foreign import refuse_container
from netmend_node.text import name_list, printable, quote

MAX_MEMORY_BYTES = 2 * 2**30
_OFFICE_PARTS = ("EncryptedPackage", "WordDocument", "VisioDocument", "PowerPoint Document", "Book")
_BOOK_PART = re.compile(r"xl/workbook\.(xml|bin)|Book", re.IGNORECASE)
_NOT_LINKS = re.compile(r"nodes?|vertices|devices|sites|read ?me|notes|legend", re.IGNORECASE)
_TWO_CELLS = re.compile(r"[^,\n],++[^,\n]")


def is_workbook(data: bytes, most_bytes: int) -> bool:
    """Return whether a zip archive or an Office file is a workbook. Other known kinds of document
    raise an error that names their format."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        lowered = data.lower()
        parts = [part for part in _OFFICE_PARTS if part.lower().encode("utf-16-le") in lowered]
        refuse_container(parts)
        return bool(parts)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts, size_bytes = archive.namelist(), sum(one.file_size for one in archive.filelist)
            kind = archive.open("mimetype").read(100) if "mimetype" in parts else b""
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError, OSError):
        raise InputError("this workbook or zip archive is damaged or cut short") from None
    if b"spreadsheet" not in kind and not any(map(_BOOK_PART.fullmatch, parts)):
        refuse_container(parts)
        return False
    if size_bytes > most_bytes:
        raise InputError(f"a workbook may hold at most {most_bytes:,} bytes, once unpacked")
    return True


def read_sheet(data: bytes, asked: str | int | None) -> tuple[str, str]:
    """Return the chosen sheet as CSV text, and a note that tells the user which sheet was read."""
    book = _converted(data, asked)
    names, texts = book["names"], book["texts"]
    if asked is not None and not texts:
        hint = suggestion(str(asked), names) or f"; there are {name_list(names, 20)}"
        raise InputError(f"there is no sheet {quote(str(asked))}{hint}")
    filled = {name: text for name, text in texts.items() if text.strip(", \n")}
    if not filled:
        raise InputError("the workbook is empty" if asked is None else "the sheet is empty")
    name = _only_candidate(filled)
    others = [other for other in filled if other != name]
    rest = f", and not {name_list(others)}" if others else ""
    return filled[name], f"the sheet {quote(name)} was read{rest}"


def _only_candidate(texts: Mapping[str, str]) -> str:
    """Return the name of the one sheet that can hold the links, or ask for `--sheet` if several
    can.

    Sheets with at least two columns are preferred, and so are sheets without a name such as `nodes`
    or `notes`.
    """
    names = [name for name in texts if _TWO_CELLS.search(texts[name])] or list(texts)
    names = [name for name in names if not _NOT_LINKS.fullmatch(name.strip())] or names
    if len(names) > 1:
        options = " or ".join(f"(--sheet {shlex.quote(printable(name))})" for name in names[:20])
        raise InputError(f"{len(names):,} sheets may hold the links; give {options}")
    return names[0]


def _converted(data: bytes, asked: str | int | None) -> Any:
    program = [sys.executable, "-P", str(Path(__file__).with_name("sheets.py"))]
    sheet = [] if asked is None else [str(asked).replace("\0", "")]
    done = subprocess.run(
        [*program, str(MAX_MEMORY_BYTES), *sheet], input=data, capture_output=True, check=False
    )
    if done.returncode == 0:
        return json.loads(done.stdout)
    said = done.stderr.decode(errors="replace").strip()
    if re.search("memory allocation|MemoryError|capacity overflow|Cell limit", said):
        raise InputError(
            "a sheet takes too much memory; clear any cells far from its table, pick another "
            "with --sheet, or save it as CSV"
        )
    reason = printable(said.rpartition("\n")[2][:200])
    raise InputError(f"cannot read the workbook ({reason}); save the sheet as CSV")
