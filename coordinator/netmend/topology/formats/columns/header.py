"""Finds a table's header: a row of words that are no node's name. Above it is a title."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from netmend.errors import LineError
from netmend.topology.formats.cells import headings
from netmend.topology.formats.cells.headings import MOST_COLUMNS, Firmness
from netmend.topology.formats.cells.numbers import is_number, is_whole
from netmend.topology.formats.cells.question import Answer, Fit, Question
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import TITLE_ROWS, Row, Table
from netmend.topology.formats.cells.times import is_moment
from netmend.topology.formats.columns.roles import heading_like
from netmend_node.text import name_list, quote

_MARK = re.compile(r"\d+|(?<=[\W_\d])[^\W\d_](?![^\W\d_])|(?<=[a-z])[A-Z](?![a-z])")
_LINKS_TO_STAND_OUT_FROM = 5
_MUCH_LONGER = 1.5
_HEADER_ROWS = 3 * TITLE_ROWS
"""How far down a header may stand."""


def header_of(table: Table, given: bool | None, asked: Sequence[str] = ()) -> Row | None:
    """`given` is what the user says, and `asked` are the columns that the user names."""
    if given is False or not table.sample:
        return None
    if named := [one for one in asked if not is_whole(one)]:
        for row in table.sample[:_HEADER_ROWS]:
            if all(heading_like(one, row.cells) is not None for one in named):
                return _aligned(table, row)
    row, fit = likeliest_header(table)
    if fit is Fit.CERTAIN or given:
        return _aligned(table, row)
    if commented := commented_header(table):
        return commented
    if fit is Fit.LIKELY:
        raise Question(
            row.line,
            f"the row {name_list(row.cells, 4)}",
            Answer("a header", "--header"),
            Answer("a link", "--no-header"),
        )
    if fit is Fit.POSSIBLE:
        table.notes.append(
            f"line {row.line} is read as a link, though no other row has its names; "
            "if it is a header, give --header"
        )
    return None


def likeliest_header(table: Table) -> tuple[Row, Fit]:
    """Without any evidence, that is the first row."""
    rows = table.sample
    best = rows[0], Fit.NONE
    for row in rows[:_HEADER_ROWS]:
        if row.line == table.ruled_line and len(row.cells) > 1:
            return row, Fit.CERTAIN
    for place, row in enumerate(rows[:_HEADER_ROWS]):
        if len(row.cells) < 2 or table.decoration:
            continue
        is_first = all(len(other.cells) == 1 for other in rows[:place])
        if is_first or headings.firmness(row.cells):
            candidate = _Candidate(table, place)
            if candidate.names_the_ends(is_first):
                return row, Fit.CERTAIN
            if is_first and (fit := candidate.stands_out()) is not Fit.NONE:
                best = row, fit
    return best


def refuse_bare_title(table: Table) -> None:
    rows = table.sample
    if len(rows) < 2 or len(rows[0].cells) > 1 or not table.is_spreadsheet:
        return
    line, (cell,) = rows[0]
    if " " in cell and not any(cell in row.cells for row in rows[1:]):
        problem = f"{quote(cell)} may be a title or a node; start a title with #"
        raise LineError(line, f"{problem}, or add a header row: source, target")


class _Candidate:
    """A row that may be the header, with the rows around it."""

    def __init__(self, table: Table, place: int) -> None:
        self.table, self.place = table, place
        self.line, self.cells = _aligned(table, table.sample[place])
        self.above = [row.cells for row in table.sample[:place] if len(row.cells) > 1]
        self.below = Sample(row for row in table.sample[place + 1 :] if row.cells != self.cells)
        alike = (cells for cells in self.above if len(cells) == len(self.cells))
        self.names = {cell for cells in (*self.below.rows, *alike) for cell in cells}
        self.firmness = headings.firmness(self.cells)
        self.has_values = any(is_number(cell) or is_moment(cell) for cell in self.cells)

    def names_the_ends(self, is_first: bool) -> bool:
        """Whether its words alone make it the header, wherever it stands."""
        cells, below = self.cells, self.below.rows
        if not self.firmness or self._is_above_header() or self._is_link():
            return False
        if self.has_values:  # Years may head columns.
            is_firm = any(pair.firmness == Firmness.FIRM for pair in headings.pairs_in(cells))
            return is_firm and len(cells) > 3 and bool(below) and not self._is_among_names()
        if self.firmness == Firmness.FIRM:
            follows_links = any(
                len(other) == 2 and other[0] in (*self.below.column(0), *self.below.column(1))
                for other in self.above
            )
            return len(cells) > 2 or not (self._is_among_names() or follows_links)
        if self._is_among_names() or len(cells) < self.below.widest:
            return False
        if not below:  # A snapshot without links.
            return is_first and len(cells) > 2 and self.firmness > Firmness.FAINT
        if not is_first and any(len(other) >= len(cells) for other in self.above):
            return len(cells) > 2 and self._heads_values()
        if len(cells) > 2:
            return self.firmness > Firmness.FAINT or any(map(headings.is_heading, cells))
        is_typed = self.table.is_spreadsheet or self.table.is_quoted(self.line)
        is_clear = is_typed or _has_start_and_end(cells)
        return is_clear and self.firmness > Firmness.FAINT and not self._is_numbered_alike()

    def stands_out(self) -> Fit:
        """How unlike the rows below it the first row is."""
        cells, below, table = self.cells, self.below, self.table
        if not below.rows:
            return Fit.NONE
        if _counts_columns(cells, below):
            return Fit.CERTAIN if not cells[0] else Fit.LIKELY
        if self._recurs():
            return Fit.NONE
        if self.has_values:
            is_firm = self.firmness == Firmness.FIRM and not self._has_siblings()
            return Fit.LIKELY if is_firm and table.is_spreadsheet else Fit.NONE
        if self._heads_values():
            return Fit.CERTAIN
        if self._has_siblings() or any(table.repeats(cell) for cell in cells[:2] if cell):
            return Fit.NONE
        usual = sum(map(headings.is_heading, cells))
        if len(cells) > 2:
            if not table.is_spreadsheet and len(cells) != below.widest:
                return Fit.NONE
            return Fit.CERTAIN if usual > 1 or not cells[0] else Fit.LIKELY
        return self._pair_stands_out(usual)

    def _pair_stands_out(self, usual: int) -> Fit:
        """Two words that no other row has are a header, or a link apart from all others."""
        below, is_spreadsheet = self.below, self.table.is_spreadsheet
        styles = {_style(cell) for row in below.rows for cell in row[:2]}
        is_unlike = styles.isdisjoint(map(_style, self.cells))
        longest = max(map(len, self.names))
        is_longer = longest > 1 and max(map(len, self.cells)) > _MUCH_LONGER * longest
        is_worded = usual == 2 or (self.firmness or 0) > Firmness.FAINT
        if is_worded and (is_spreadsheet or not self._is_numbered_alike()):
            return Fit.LIKELY
        if is_unlike and (is_spreadsheet or below.narrowest > 2):
            return Fit.LIKELY
        if _has_pair_apart(below) or min(map(len, self.cells)) < 2:
            return Fit.NONE
        if is_spreadsheet and (usual or is_longer or len(below.rows) >= _LINKS_TO_STAND_OUT_FROM):
            return Fit.LIKELY
        return Fit.POSSIBLE

    def _is_above_header(self) -> bool:
        """A title or a row of groups may say `from` and `to` as well."""
        if len(self.below.rows) < 2 or headings.firmness(self.below.rows[0]) != Firmness.FIRM:
            return False
        rows = [row.cells for row in self.table.sample]
        lower = _Candidate(self.table, rows.index(self.below.rows[0], self.place))
        if lower.has_values or self._has_siblings():
            return False
        return lower._heads_values() or not lower._is_among_names()

    def _is_link(self) -> bool:
        """`node1,node2,fibre` only has the form of a header, if something else speaks against it.

        That is a header in a comment, a detail that recurs, or a name that is numbered from 0.
        """
        cells = self.cells
        is_directed = any(pair.is_directed for pair in headings.pairs_in(cells))
        if is_directed or any(map(headings.is_heading, cells)) or self._heads_values():
            return False
        if self.below.rows and not self._is_among_names():
            return False
        is_from_zero = any(headings.words(cell)[1:] == ("0",) for cell in cells)
        all_recur = len(cells) > 2 and self.names.issuperset(cells[2:])
        return is_from_zero or all_recur or commented_header(self.table) is not None

    def _is_among_names(self) -> bool:
        return self._recurs() or self._has_siblings()

    def _recurs(self) -> bool:
        return any(cell in self.names for cell in self.cells if cell and not is_number(cell))

    def _has_siblings(self) -> bool:
        """`Router A` heads no column that holds `Router C`, and `n1` none that holds `n7`."""
        marked = {one for one in map(_family, self.cells[:2]) if len(one) > 1 and one != ("", "#")}
        return bool(marked) and not marked.isdisjoint(map(_family, self.names))

    def _is_numbered_alike(self) -> bool:
        """`sw1,sw2` above `h1,h2`."""
        numbered = re.compile(r".*\D\d+").fullmatch
        return all(map(numbered, (*self.cells, *self.below.rows[0][:2])))

    def _heads_values(self) -> bool:
        """A word above a column of numbers or dates."""
        below, width = self.below, len(self.cells)
        if width != below.widest and not (self.table.is_spreadsheet and width > below.widest):
            return False
        valued = [
            bool(cell) and (below.is_numeric(column) or below.is_clock(column))
            for column, cell in enumerate(self.cells[:MOST_COLUMNS])
        ]
        return all(valued) if width == 2 else any(valued)


def _has_start_and_end(cells: list[str]) -> bool:
    return any(headings.names_a_role(cells[pair.a]) for pair in headings.pairs_in(cells))


def _counts_columns(cells: list[str], below: Sample) -> bool:
    """pandas heads columns that have no names 0, 1, 2, and leaves the corner above its index."""
    numbers = cells if cells[0] else cells[1:]
    if numbers != [str(number) for number in range(len(numbers))] or len(cells) != below.widest:
        return False
    return not cells[0] or not any(map(is_number, (*below.column(0), *below.column(1))))


def _has_pair_apart(below: Sample) -> bool:
    mentions = Counter(cell for row in below.rows for cell in row[:2])
    return any(mentions[a] == mentions[b] == 1 for a, b, *_ in below.rows)


def _family(cell: str) -> tuple[str, ...]:
    """The text around a name's numbers and single letters. `node1` and `node_0` differ in it."""
    return tuple(_MARK.sub(lambda mark: "\n#" if mark[0].isdigit() else "\n?", cell).split("\n"))


def _style(cell: str) -> tuple[bool, ...]:
    return cell.isupper(), cell.islower(), any(map(str.isdigit, cell)), len(cell) == 1


def _aligned(table: Table, header: Row) -> Row:
    """R and pandas write a row's name before its cells, and no heading above it."""
    below = Sample(row for row in table.sample if row.line > header.line)
    if not below.rows or below.narrowest != len(header.cells) + 1 or below.steps(0) is None:
        return header
    is_shifted = (
        table.is_quoted(below.line)
        or (not below.is_numeric(1) and not below.is_numeric(2))
        or (table.lines[header.line - 1].startswith(" ") and not table.is_spreadsheet)
    )
    return Row(header.line, ["", *header.cells]) if is_shifted else header


def commented_header(table: Table) -> Row | None:
    """The last comment above the rows, if it has a heading for each column."""
    comments, widest = table.comments(), max(len(row.cells) for row in table.sample)
    cells = table.cells(comments[-1]) if comments else []
    is_firm = headings.firmness(cells) == Firmness.FIRM or _has_start_and_end(cells)
    fits = len(cells) == widest and is_firm
    return Row(0, cells) if fits and not any(map(is_number, cells)) else None
