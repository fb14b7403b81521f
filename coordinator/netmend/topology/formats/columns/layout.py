"""This module finds the header of a table of links, and the role of each column.

The user's options take precedence. After them come a format's signature, then the headings, and
last the cells.
"""

from __future__ import annotations

import re
from dataclasses import replace

from netmend.errors import InputError
from netmend.topology.formats.cells.headings import firmness
from netmend.topology.formats.cells.line import SPACES
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import Row, Table
from netmend.topology.formats.columns import roles
from netmend.topology.formats.columns.bare import bare_columns
from netmend.topology.formats.columns.headed import headed_columns
from netmend.topology.formats.columns.header import header_of, refuse_bare_title
from netmend.topology.formats.columns.roles import FIXED, Columns, Ends, Given
from netmend.topology.reading import Reading

_KONECT = re.compile(r"(sym|asym|bip)\s+(\w+)")
_KONECT_WEIGHTS = ("positive", "posweighted", "multiposweighted", "weighted", "multiweighted")
_CONNECTION = re.compile(r"\d([ ,;\t]) *+CONN\1[^\n]+?\1[^\n]+?\1")


def open_table(text: str, format: str | None) -> Table:
    if format in ("edges", "konect", "one", "metis"):
        return Table(text, SPACES)
    separator = _connection_separator(text)
    return Table(text, SPACES if separator == "\t" else separator)


def own_format(table: Table) -> str | None:
    """Return "konect" or "one" if the table has the signature of that format, or else None."""
    if any(map(_KONECT.fullmatch, table.comments()[:1])):
        return "konect"
    return "one" if _connection_separator(table.text) else None


def columns_of(table: Table, reading: Reading, as_trace: bool = False) -> Columns:
    format, asked = reading.format or own_format(table), roles.asked_columns(reading)
    if asked and format in ("konect", *FIXED) and format != "edges":
        raise InputError(f"the columns of the format {format} are fixed; --columns is for others")
    has_none = format in ("edges", "konect", "one") and reading.header is None
    header = header_of(table, False if has_none else reading.header, asked)
    sample = Sample(row for row in table.sample if not header or row.line > header.line)
    width = max(sample.widest, len(header.cells) if header else 0, 0 if asked else 3)
    weight = asked[2] if len(asked) > 2 else reading.weight
    headings = header.cells if header else []
    ends = _asked_ends(asked, headings, width)
    given = Given(ends, roles.weight_named(weight, headings, width), weight is not None, as_trace)
    if format == "konect":
        columns = replace(_konect(table, sample), header=header)
    elif format in FIXED and not (format == "edges" and (ends or header)):
        columns = replace(FIXED[format], header=header)
    elif header and _heads_columns(header, sample):
        columns = headed_columns(table, header, sample, given)
    elif header:
        columns = replace(bare_columns(table, sample, given), header=Row(header.line, []))
    else:
        refuse_bare_title(table)
        columns = bare_columns(table, sample, given)
    return roles.with_weight(columns, given.weight) if given.is_weighed else columns


def _connection_separator(text: str) -> str | None:
    """Return the separator of the first `CONN` line in a trace of the ONE simulator, or None if
    there is no such line. Any number of other events may come before it."""
    start = text.find("CONN")
    found = _CONNECTION.search(text, max(0, start - 80)) if start > 0 else None
    return found[1] if found else None


def _heads_columns(header: Row, sample: Sample) -> bool:
    """Return whether a header row really names the columns. A title does not, and neither does a
    row of counts or of column numbers."""
    if all(cell.isdigit() for cell in header.cells if cell) and all(header.cells):
        return False
    return len(header.cells) >= max(2, sample.narrowest) or firmness(header.cells) is not None


def _asked_ends(asked: list[str], headings: list[str], width: int) -> Ends | None:
    if not asked:
        return None
    a, b = (roles.column_named(one, headings, width) for one in asked[:2])
    if a == b:
        raise InputError("--columns names one column for both ends of a link")
    return a, b


def _konect(table: Table, sample: Sample) -> Columns:
    signature = _KONECT.fullmatch("".join(table.comments()[:1]))
    structure, kind = signature.groups() if signature else ("sym", "weighted")
    return Columns(
        weight=2 if kind in _KONECT_WEIGHTS and sample.widest > 2 else None,
        time=(3,) if sample.widest > 3 else (),
        state=2 if kind == "dynamic" else None,
        format="konect",
        two_sided=structure == "bip",
    )
