"""This program reads a workbook from its standard input, and prints its sheets as CSV inside JSON.

It runs in a process of its own because the calamine library allocates a whole sheet, up to its
furthest cell, and aborts the process if that takes too much memory. It imports nothing from
netmend, so that it starts fast.
"""

from __future__ import annotations

import io
import json
import re
import resource
import sys
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

_NEEDS_QUOTES = re.compile(r'[,;|"\t]|^[#%]')
_ERROR = re.compile(rb'(<c [^<>]*?\bt=)"e"')
_NEVER_WORKED_OUT = re.compile(
    rb'<c (r="\w++")(?: s="\d++")?><f>([^<]*+)</f>(?:<v ?/>|<v></v>)?</c>'
)


def main(memory_bytes: int, asked: str | None) -> dict[str, Any]:
    """Return the names of all sheets, and the CSV text of the sheet that was asked for. If none was
    asked for, return the text of every visible sheet."""
    # Setting a resource limit fails if it is already lower, or if the system has no such limit.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    book = CalamineWorkbook.from_filelike(_with_faults_as_text(sys.stdin.buffer.read()))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if asked is None:
        wanted = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        wanted = _named(names, asked)
    return {"names": names, "texts": {name: _csv(book.get_sheet_by_name(name)) for name in wanted}}


def _with_faults_as_text(data: bytes) -> io.BytesIO:
    """Return a copy of an .xlsx workbook in which errors such as #DIV/0! and formulas without a
    result are text cells. calamine would read them as empty, which would silently give a link
    weight 1."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            if name.startswith("xl/worksheets/") and (b't="e"' in part or b"<f>" in part):
                part = _ERROR.sub(rb'\1"str"', part)
                part = _NEVER_WORKED_OUT.sub(rb'<c \1 t="str"><v>=\2</v></c>', part)
            new.writestr(name, part)
    copy.seek(0)
    return copy


def _named(names: list[str], asked: str) -> list[str]:
    """Return a list with the sheet that the user asked for by name or number, or an empty list. A
    name comes first, so `2` means a sheet named 2 rather than the second sheet."""
    folded = asked.strip().casefold()
    by_name = [name for name in names if name.strip().casefold() == folded]
    return by_name[:1] or [name for number, name in enumerate(names, 1) if str(number) == folded]


def _csv(sheet: CalamineSheet) -> str:
    """Convert a sheet to CSV. Each row keeps its number as the line number, so that errors can name
    it. Empty columns on the left are dropped."""
    rows = sheet.to_python()
    top, left = sheet.start or (0, 0)
    # A cell that is merged across several rows gives its value to each of those rows.
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        merged = rows[first - top : last - top + 1] if first >= top else []
        if merged and 0 <= column - left < len(merged[0]):
            for row in filter(any, merged):
                row[column - left] = merged[0][column - left]
    return "\n" * top + "".join(",".join(map(_cell, row)) + "\n" for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        # A workbook stores every number as a float, but the node 1 must not be named 1.0.
        return str(int(value)) if value.is_integer() else repr(value)
    text = value.isoformat(" ") if isinstance(value, datetime) else str(value)
    text = " ".join(text.splitlines())
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


if __name__ == "__main__":
    try:
        print(json.dumps(main(int(sys.argv[1]), next(iter(sys.argv[2:]), None))))
    except (CalamineError, zipfile.BadZipFile) as error:
        sys.exit(str(error))
