"""This module reads adjacency matrices. They may have node names above the columns, before the
rows, in both places or in neither."""

from __future__ import annotations

import re
from itertools import dropwhile, islice, pairwise, product, zip_longest
from typing import NamedTuple

from netmend.errors import InputError, LineError
from netmend.model.weights import as_weight
from netmend.topology.draft import Draft
from netmend.topology.formats.cells.headings import Firmness, firmness
from netmend.topology.formats.cells.numbers import Decimals, is_number
from netmend.topology.formats.cells.question import Answer, Fit, Question
from netmend.topology.formats.cells.table import TITLE_ROWS, Row, Table
from netmend.topology.formats.cells.vocabulary import MISSING
from netmend.topology.reading import Reading
from netmend_node.text import quote

MEANING = "an adjacency matrix"
_ZERO = re.compile(r"[+-]?(?:0++[.,]?0*+|[.,]0++)(?:[eE][+-]?\d++)?")
_ONE = re.compile(r"1(?:[.,]0*+)?(?:[eE]\+?0++)?|[xX✓]|True|TRUE|true")
_NO_LINK = MISSING | {"", "0", ".", "inf", "Inf", "INF", "Infinity", "∞", "False", "FALSE", "false"}
_NUMBERED = re.compile(r"[XV]?\d+")
_SIMPLE = re.compile(r"-?\d++(?:[.,]\d*+)?(?:[eE][+-]?\d{1,3})?")
_NINES = re.compile(r"9{3,}(?:[.,][09]*)?")
_WIDEST_LINK = 3


class _Matrix(NamedTuple):
    columns: list[str]
    """These are the node names above the matrix's columns. The list is empty if there are none."""
    rows: list[str]
    lines: list[int]
    entries: dict[tuple[int, int], str]
    """This maps the row and column of each cell that means a link to the cell's text."""

    @property
    def is_named_twice(self) -> bool:
        return bool(self.rows) and sorted(self.rows) == sorted(self.columns)

    @property
    def is_hollow(self) -> bool:
        """Return whether the matrix's diagonal is empty."""
        return all(row != column for row, column in self.entries)

    @property
    def is_symmetric(self) -> bool:
        return all(self.entries.get(place[::-1]) == cell for place, cell in self.entries.items())

    @property
    def is_binary(self) -> bool:
        return all(map(_ONE.fullmatch, self.entries.values()))

    @property
    def has_one_set_of_nodes(self) -> bool:
        """Return whether the rows and the columns stand for the same nodes. Names are compared
        loosely, because R heads the column of `New York` with `New.York`, and that of `1` with
        `X1`."""
        rows, columns = ([re.sub(r"^[XV](?=\d)|\W", "", n) for n in names] for names in self[:2])
        is_numbered = all(map(str.isdigit, rows)) or all(map(str.isdigit, columns))
        return is_numbered or sorted(rows) == sorted(columns) or self.is_symmetric


def fit(table: Table, suffixes: set[str]) -> Fit:
    """Return how likely the table is an adjacency matrix. A square table of up to three columns may
    well be a list of links, so it needs more evidence, such as symmetry."""
    rows = _rows(table)
    if len(rows) < 2 or _has_ends(rows):
        return Fit.NONE
    matrix = _matrix(rows, None)
    if matrix is None:
        return Fit.CERTAIN if _is_no_table(rows) else Fit.NONE
    size, is_hollow, is_symmetric = len(matrix.lines), matrix.is_hollow, matrix.is_symmetric
    is_worded = not all(map(is_number, matrix.columns))
    if size < 2:
        return Fit.NONE
    if matrix.is_named_twice:
        if is_worded or (is_hollow and is_symmetric) or size > _WIDEST_LINK:
            return Fit.CERTAIN
        return Fit.LIKELY if is_hollow or is_symmetric or size > 2 else Fit.NONE
    if size + bool(matrix.rows) > _WIDEST_LINK:
        is_clear = is_hollow or is_symmetric or matrix.is_binary or _is_no_table(rows)
        return Fit.CERTAIN if is_clear else Fit.POSSIBLE
    if is_hollow and is_symmetric:
        if size > 2 or is_worded or not all(map(str.isdigit, rows[-1].cells[-2:])):
            return Fit.CERTAIN
        is_same_as_links = {cell for row in rows for cell in row.cells} == {"0", "1"}
        return Fit.NONE if is_same_as_links else Fit.LIKELY
    if size > 2 and matrix.is_binary:
        return Fit.CERTAIN if is_hollow or is_symmetric else Fit.LIKELY
    return Fit.LIKELY if is_hollow and not _are_distinct_links(rows) else Fit.NONE


def read(table: Table, reading: Reading) -> Draft:
    matrix = _matrix(_rows(table), reading.header)
    if matrix is None or not matrix.has_one_set_of_nodes:
        raise _misfit(table)
    numbers = [str(number) for number in range(len(matrix.lines))]
    is_indexed = all(map(str.isdigit, matrix.rows)) and not all(
        map(_NUMBERED.fullmatch, matrix.columns)
    )
    rows = matrix.columns if is_indexed else matrix.rows or matrix.columns or numbers
    draft = Draft()
    for name, line in zip(rows, matrix.lines, strict=True):
        draft.node(name, line=line)
    if reading.weight != "weight" and (mark := _sentinel(matrix)):
        if reading.format is None and not mark.startswith("-"):
            absent = Answer("the mark for no link", "--format matrix")
            raise Question(0, quote(mark), absent, Answer("a weight", "--weight weight"))
        draft.notes.append(f"{quote(mark)} is read as no link")
        matrix = matrix._replace(entries={at: c for at, c in matrix.entries.items() if c != mark})
    _add_links(draft, matrix, rows, Decimals(matrix.entries.values, table.separator == ";"))
    if rows is numbers:
        draft.notes.append("the nodes are named by their rows, from 0")
    return draft


def _sentinel(matrix: _Matrix) -> str | None:
    """Return the number, such as 9999 or -1, that seems to stand for no link. It lies far outside
    the other weights, and is either all nines or in a matrix that has no other gap."""
    cells = [cell for (row, column), cell in matrix.entries.items() if row != column]
    is_full = len(cells) == len(matrix.lines) * (len(matrix.lines) - 1)
    values = {float(c.replace(",", ".")): c for c in set(cells) if _SIMPLE.fullmatch(c)}
    if len(values) < 2:
        return None
    (least, second, *_), (*_, below, most) = sorted(values), sorted(values)
    if least < 0:
        return values[least] if is_full and second > 0 else None
    is_far = (
        is_full and most >= max(99, 10 * below) and (most % 100 in (0, 99) or most > 50 * below)
    )
    return values[most] if is_far or _NINES.fullmatch(values[most]) else None


def _add_links(draft: Draft, matrix: _Matrix, rows: list[str], decimals: Decimals) -> None:
    """Add the matrix's links to the draft. A symmetric matrix has each link twice, and the second
    entry must not be counted as a parallel link."""
    columns, is_binary = matrix.columns if matrix.is_named_twice else rows, matrix.is_binary
    seen: dict[tuple[str, str], str] = {}
    for (row, column), cell in matrix.entries.items():
        a, b, line = rows[row], columns[column], matrix.lines[row]
        if seen.get((b, a)) != cell:
            try:
                weight = 1 if _ONE.fullmatch(cell) else as_weight(decimals.plain(cell))
            except InputError as error:
                raise LineError(line, f"{error}; where there is no link, write 0") from None
            draft.link(a, b, {} if is_binary else {"weight": weight}, line)
        seen[a, b] = cell
    if any(seen.get(ends[::-1]) != cell for ends, cell in seen.items()):
        draft.notes.append("the matrix is not symmetric; a link in either direction counts")


def _rows(table: Table) -> list[Row]:
    """Return the rows that may form the matrix, without any title or size line above them. Row
    names at the end of the rows are moved to the front. Only a few more rows than a square needs
    are read."""
    bits = [Row(line, list(cells[0])) for line, cells in table.sample if len(cells) == 1]
    if len(bits) == len(table.sample) > 2 and all(_are_bits(row, len(bits)) for row in bits):
        return bits
    top = list(dropwhile(lambda row: len(row.cells) < 2, table.sample[:TITLE_ROWS]))
    top = top[next((at for at, two in enumerate(pairwise(top)) if _is_corner(*two)), 0) :]
    if len(top) > 3 and top[0].cells == [str(len(top[1].cells))] * 2 and len(top[1].cells) > 2:
        top = top[1:]
    if not top:
        return []
    rows = [Row(*row) for row in islice(table.rows(top[0].line - 1), len(top[0].cells) + 3)]
    last = [row.cells[-1] for row in rows[1:]]
    if len(last) > 2 and sorted(last) == sorted(rows[0].cells) and not is_number(last[0]):
        return [rows[0], *(Row(line, [cells[-1], *cells[:-1]]) for line, cells in rows[1:])]
    return rows


def _is_corner(heading: Row, row: Row) -> bool:
    """Return whether a row of names stands above a row that has one of them and then numbers."""
    names, (name, *entries) = heading.cells, row.cells
    are_names = name in names and not any(map(_is_entry, names[1:]))
    return are_names and len(entries) > 1 and all(map(_is_entry, entries))


def _are_bits(row: Row, count: int) -> bool:
    return len(row.cells) == count and {"0", "1"}.issuperset(row.cells)


def _has_ends(rows: list[Row]) -> bool:
    """Return whether the first row is the header of a list of links, such as `source,target`. A
    matrix may have nodes with those names too, but then they also start its rows."""
    heading = rows[0].cells
    return firmness(heading) == Firmness.FIRM and rows[1].cells[0] not in heading[:2]


def _matrix(rows: list[Row], has_header: bool | None) -> _Matrix | None:
    """Read the rows as a square matrix, trying with and without names above the columns and before
    the rows. Return None if no way gives a square."""
    ways = product((False, True) if has_header is None else (has_header,), (False, True))
    squares = (_square(rows, is_headed, is_labelled) for is_headed, is_labelled in ways if rows)
    return max(filter(None, squares), key=lambda square: square.is_named_twice, default=None)


def _square(rows: list[Row], is_headed: bool, is_labelled: bool) -> _Matrix | None:
    body = rows[is_headed:]
    size, columns = len(body), rows[0].cells if is_headed else []
    has_corner = is_labelled and len(columns) == size + 1 and not is_number(columns[0])
    columns = columns[has_corner:]
    names = [row.cells[0] for row in body] if is_labelled else []
    if any(one and not len(set(filter(None, one))) == len(one) == size for one in (columns, names)):
        return None
    matrix = _Matrix(columns, names, [row.line for row in body], {})
    # A row may be short, because empty cells at its end were dropped when the line was split.
    may_be_short = has_corner and matrix.is_named_twice
    for place, (_, cells) in enumerate(body):
        cells = cells[is_labelled:]
        if len(cells) > size or (len(cells) < size and not may_be_short):
            return None
        for column, cell in enumerate(cells):
            if not _is_no_link(cell):
                if not (is_number(cell) or _ONE.fullmatch(cell)):
                    return None
                matrix.entries[place, column] = cell
    return matrix if any(len(row.cells) > is_labelled for row in body) else None


def _is_no_link(cell: str) -> bool:
    return cell in _NO_LINK or _ZERO.fullmatch(cell) is not None


def _is_no_table(rows: list[Row]) -> bool:
    """Return whether the rows look like a matrix and not like a table of links, even if they are
    not square. The signs are names along two sides, only 0 and 1 as values, or zeros on the
    diagonal."""
    heading, body = rows[0].cells, [row.cells for row in rows[1:]]
    columns = [list(filter(None, column)) for column in zip_longest(*body)]
    worded = [column for column in columns if 2 * sum(map(_is_entry, column)) < len(column)]
    if len(worded) > 2 or len(columns) - len(worded) < 2:
        return False
    names = {cell for cell in heading if not _is_entry(cell)}
    if any(len(names.intersection(column)) > max(2, len(names) / 2) for column in worded):
        return len(worded) == 1 or set(worded[0]).isdisjoint(worded[1])
    if not heading[0] and worded == columns[:1]:
        return (firmness(heading) or 0) <= Firmness.FAINT
    narrowest = min(map(len, body)) - len(worded)
    if len(body) < 2 + bool(names) or len(worded) > 1 or narrowest < _WIDEST_LINK + (not names):
        return False
    numbers = [cell for cells in body for cell in cells[not names :] if is_number(cell)]
    diagonal = [cells[place] for place, (_, cells) in enumerate(rows) if place < len(cells)]
    is_binary = all(_is_no_link(cell) or _ONE.fullmatch(cell) for cell in numbers)
    return is_binary or all(map(_ZERO.fullmatch, diagonal))


def _is_entry(cell: str) -> bool:
    return is_number(cell) or _is_no_link(cell) or _ONE.fullmatch(cell) is not None


def _are_distinct_links(rows: list[Row]) -> bool:
    links = {frozenset(row.cells[:2]) for row in rows}
    return len(links) == len(rows) and all(len(link) == 2 for link in links)


def _misfit(table: Table) -> InputError:
    """Return the error that says why the table cannot be read as an adjacency matrix."""
    rows = [cells for cells in table.rows() if len(cells[1]) > 1][1:]
    is_labelled = not any(is_number(cells[0]) for _, cells in rows)
    for line, cells in rows:
        if len(cells) != (width := len(rows[0][1])):
            return LineError(line, f"this row of the matrix has {len(cells)} cells, not {width}")
        for cell in cells[is_labelled:]:
            if not _is_entry(cell):
                return LineError(line, f"a matrix holds numbers, not {quote(cell[:40])}")
    return InputError(
        "this matrix's rows and columns are not the same nodes: it is cut short, or of incidence "
        "or of two kinds of node, which netmend does not read; list its links as source,target"
    )
