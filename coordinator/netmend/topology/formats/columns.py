"""Works out what a table's columns are, from its header or else from what is in them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from netmend.errors import InputError, LineError, suggestion
from netmend.topology.formats import headings
from netmend.topology.formats.numbers import epoch_unit, is_date, is_number
from netmend.topology.formats.table import SPACES, Row, Table
from netmend_node.text import name_list, quote

_TITLE_ROWS = 10
_KONECT = re.compile(r"(sym|asym|bip)\s+(\w+)")
_KONECT_WEIGHTS = ("positive", "posweighted", "multiposweighted", "weighted", "multiweighted")
_CONTACT_TICK_S = 20
_ENOUGH_ROWS = 20


@dataclass(frozen=True)
class Columns:
    """Columns count from 0. A table has a `time` only if it is a trace."""

    a: int = 0
    b: int = 1
    weight: int | None = None
    time: int | None = None
    end: int | None = None
    state: int | None = None
    """Says whether the link comes up or goes down."""
    width: int | None = None
    """The most cells that a row may have."""
    header: Row | None = None
    two_sided: bool = False
    """The two ends are numbered apart: 1 on the left is not 1 on the right."""
    tag: str | None = None
    """Only rows with this in their second cell are about links."""

    @property
    def first_line(self) -> int:
        return self.header.line if self.header else 0


_FIXED = {
    "edges": Columns(weight=2, width=3),
    "caida": Columns(),
    "contacts": Columns(1, 2, time=0),
    "intervals": Columns(time=2, end=3),
    "timestamps": Columns(time=2),
    "one": Columns(2, 3, time=0, state=4, tag="CONN"),
}


def open_table(text: str, format: str | None, as_trace: bool = False) -> tuple[Table, Columns]:
    table = Table(text, SPACES if format in ("edges", "konect", "one") else None)
    if format == "edges":
        return table, _FIXED[format]
    rows, comments = table.sample(), table.comments()
    header = _header(rows)
    body = [row for row in rows if not header or row.line > header.line]
    if format in _FIXED:
        return table, replace(_FIXED[format], header=header)
    konect = _KONECT.fullmatch(comments[0]) if comments else None
    if konect or format == "konect":
        structure, kind = konect.groups() if konect else ("sym", "weighted")
        return table, _konect(structure, kind, body)
    cells = [row.cells for row in body if len(row.cells) > 1]
    if header := header or _commented_header(table, comments, cells):
        return table, _by_header(header, cells, as_trace)
    if table.separator != SPACES:
        _refuse_bare_title(rows)
    return table, _by_content(cells, as_trace)


def with_weight(columns: Columns, asked: str | None) -> Columns:
    """`asked` is a heading, a column's number from 1, or `unit`."""
    if asked is None:
        return columns
    cells = columns.header.cells if columns.header else []
    for spelling in (str.casefold, headings.plain):
        if spelling(asked) in (known := [spelling(cell) for cell in cells]):
            return replace(columns, weight=known.index(spelling(asked)))
    width = columns.width if columns.header else None
    if asked == "unit":
        return replace(columns, weight=None, width=width)
    if re.fullmatch("[1-9][0-9]{0,3}", asked):
        return replace(columns, weight=int(asked) - 1, width=width)
    hint = suggestion(asked, cells) or (f"; it has {name_list(cells, 20)}" if cells else "")
    raise InputError(
        f"the table has no column {quote(asked)}{hint or '; give its number, as in --weight 3'}"
    )


def _header(rows: Sequence[Row]) -> Row | None:
    """A row of words that are no node's name. Whatever stands above it is a title."""
    for place, row in enumerate(rows[:_TITLE_ROWS]):
        above, below = rows[:place], [other.cells for other in rows[place + 1 :]]
        below = [cells for cells in below if len(cells) > 1 and cells != row.cells]
        if len(row.cells) < 2 or any(map(is_number, row.cells)):
            continue
        names = {cell for cells in below for cell in cells}
        if ends := headings.ends_of(row.cells):
            is_link = len(row.cells) == 2 and (
                any(row.cells[end] in names for end in ends)
                or any(len(other.cells) == 2 and other.cells[0] in names for other in above)
            )
            is_title = bool(below) and headings.names_both_ends(below[0])
            if not is_link and not (is_title and not any(map(is_number, below[0]))):
                return row
        elif (
            all(len(other.cells) == 1 for other in above)
            and names.isdisjoint(row.cells)
            and below
            and len(row.cells) == max(map(len, below))
            and _all(below, len(row.cells) - 1, is_number)
            and not any(headings.names_both_ends(cells) for cells in below[:_TITLE_ROWS])
            and (len(row.cells) > 2 or _all(below, 0, is_number))
        ):
            return row
    return None


def _commented_header(table: Table, comments: list[str], rows: list[list[str]]) -> Row | None:
    cells = table.cells(comments[-1]) if comments and rows else []
    fits = cells and len(cells) == max(map(len, rows)) and headings.names_both_ends(cells)
    return Row(0, cells) if fits else None


def _by_header(header: Row, rows: list[list[str]], as_trace: bool) -> Columns:
    cells = header.cells
    ends = headings.ends_of(cells)
    roles = {role: headings.column_of(cells, role) for role in ("weight", "time", "end", "state")}
    roles = {role: None if column in (ends or ()) else column for role, column in roles.items()}
    free = [column for column, cell in enumerate(cells) if cell and column not in roles.values()]
    if ends is None and len(free) < 2:
        raise LineError(header.line, "name the columns of a link's ends source and target")
    a, b = ends or free[:2]
    weight, time = roles["weight"], roles["time"]
    others = [column for column in free if column not in (a, b)]
    if len(others) == 1 and (_is_clock(rows, others[0]) or (as_trace and time is None)):
        time = others[0]
    elif weight is None and len(others) == 1 and _all(rows, others[0], is_number):
        is_code = headings.plain(cells[others[0]]) in ("id", "sign", "rel", "relationship", "type")
        weight = None if is_code else others[0]
    return Columns(a, b, weight, time, roles["end"], roles["state"], len(cells), header)


def _konect(structure: str, kind: str, rows: list[Row]) -> Columns:
    timed = any(len(row.cells) > 3 for row in rows)
    weighted = kind in _KONECT_WEIGHTS and any(len(row.cells) > 2 for row in rows)
    return Columns(
        weight=2 if weighted else None,
        time=3 if timed else None,
        state=2 if kind == "dynamic" else None,
        two_sided=structure == "bip",
    )


def _by_content(rows: list[list[str]], as_trace: bool) -> Columns:
    width = min(map(len, rows), default=0)
    if any(row[1] == "CONN" and len(row) > 4 for row in rows):
        return _FIXED["one"]
    if width < 3:
        return _FIXED["edges"]
    if _is_clock(rows, 0) and not _is_clock(rows, 1):
        return _FIXED["contacts"]
    if _are_intervals(rows) and (as_trace or width == 6 or _is_clock(rows, 2)):
        return _FIXED["intervals"]
    if _is_clock(rows, 2) and not _is_clock(rows, 0):
        return _FIXED["timestamps"]
    if _is_clock(rows, 3):
        return Columns(weight=2, time=3)
    if _are_ticks(rows):
        return _FIXED["contacts"]
    if as_trace:
        return _by_overlap(rows)
    codes = {row[2] for row in rows}
    if codes <= {"-1", "0", "1", "2"} and "-1" in codes and _all(rows, 0, str.isdigit):
        return _FIXED["caida"]
    return _FIXED["edges"]


def _by_overlap(rows: list[list[str]]) -> Columns:
    """`t i j` or `i j t`: the ends are the columns that share their values."""
    first, middle, last = ({row[column] for row in rows} for column in range(3))
    early = len(middle & last) / len(middle | last) if _all(rows, 0, is_number) else -1
    late = len(middle & first) / len(middle | first) if _all(rows, 2, is_number) else -1
    if early == late:
        raise InputError("cannot tell which column is the time; give --format, or a header row")
    return _FIXED["contacts" if early > late else "timestamps"]


def _refuse_bare_title(rows: Sequence[Row]) -> None:
    if len(rows) < 2 or len(rows[0].cells) > 1:
        return
    line, (cell,) = rows[0]
    if " " in cell and not any(cell in row.cells for row in rows[1:]):
        problem = f"{quote(cell)} may be a title or a node; start a title with #"
        raise LineError(line, f"{problem}, or add a header row: source, target")


def _is_clock(rows: list[list[str]], column: int) -> bool:
    """Unix times or dates. Bandwidths are as large, but they are round."""
    return _all(rows, column, is_date) or (
        _all(rows, column, epoch_unit) and not _all(rows, column, re.compile(r"\d{1,4}0+$").match)
    )


def _are_intervals(rows: list[list[str]]) -> bool:
    if _is_clock(rows, 2) or _is_clock(rows, 3):
        return _is_clock(rows, 2) and _is_clock(rows, 3)
    decimal = re.compile(r"[0-9]+(\.[0-9]+)?").fullmatch
    if not (_all(rows, 2, decimal) and _all(rows, 3, decimal)):
        return False
    spans = (row[2:4] for row in rows if len(row) > 3 and all(row[2:4]))
    return 2 * sum(float(start) <= float(end) for start, end in spans) > len(rows)


def _are_ticks(rows: list[list[str]]) -> bool:
    """SocioPatterns counts seconds from the start of a study, twenty at a time."""
    if len(rows) < _ENOUGH_ROWS or not _all(rows, 0, re.compile("[0-9]{1,9}").fullmatch):
        return False
    steps = [int(later[0]) - int(row[0]) for row, later in pairwise(rows)]
    regular = any(steps) and all(step % _CONTACT_TICK_S == 0 for step in steps)
    first, middle, last = ({row[column] for row in rows} for column in range(3))
    return regular and len(middle & last) > len(middle & first)


def _all(rows: list[list[str]], column: int, test: Callable[[str], object]) -> bool:
    cells = [row[column] for row in rows if len(row) > column and row[column]]
    return bool(cells) and all(map(test, cells))
