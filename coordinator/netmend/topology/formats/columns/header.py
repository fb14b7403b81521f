"""This module finds a table's header, which is a row of words that are not names of nodes. Any rows
above the header are taken as a title."""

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
_LABEL = re.compile(r"^[\w ]++[:=]\s++(?!.*:)")
_LINKS_TO_STAND_OUT_FROM = 5
_MUCH_LONGER = 1.5
_HEADER_ROWS = 3 * TITLE_ROWS
"""A table's header is looked for only within this many rows from the top."""


def header_of(table: Table, given: bool | None, asked: Sequence[str] = ()) -> Row | None:
    """Return the table's header, or None if it has none.

    `given` is True for `--header`, False for `--no-header`, and otherwise None. `asked` lists the
    columns that the user named with `--columns`.
    """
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
            "it may be a header (--header)"
        )
    return None


def likeliest_header(table: Table) -> tuple[Row, Fit]:
    """Return the row that is most likely the header, and how sure that is. Without any evidence,
    return the first row with `Fit.NONE`."""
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
    """Raise an error if a CSV-like table starts with one cell that may be a title or a node."""
    rows = table.sample
    if len(rows) < 2 or len(rows[0].cells) > 1 or not table.is_spreadsheet:
        return
    line, (cell,) = rows[0]
    if " " in cell and not any(cell in row.cells for row in rows[1:]):
        problem = f"{quote(cell)} may be a title or a node; start a title with #"
        raise LineError(line, f"{problem}, or add a header row: source, target")


class _Candidate:
    """A row that may be the table's header, with the rows above and below it for comparison."""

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
        """Return whether this row's words name a link's ends so clearly that it is the header, even
        if it is not the first row."""
        cells, below = self.cells, self.below.rows
        if not self.firmness or self._is_above_header() or self._is_link():
            return False
        # A header may contain numbers or dates, because years can head columns.
        if self.has_values:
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
        if not below:  # A file with only a header may be a snapshot in which no link is up.
            return is_first and len(cells) > 2 and self.firmness > Firmness.FAINT
        if not is_first and any(len(other) >= len(cells) for other in self.above):
            return len(cells) > 2 and self._heads_values()
        if len(cells) > 2:
            return self.firmness > Firmness.FAINT or any(map(headings.is_heading, cells))
        is_typed = self.table.is_spreadsheet or self.table.is_quoted(self.line)
        is_clear = is_typed or _has_start_and_end(cells)
        return is_clear and self.firmness > Firmness.FAINT and not self._is_numbered_alike()

    def stands_out(self) -> Fit:
        """Return how likely the first row is a header, judging by how much it differs from the rows
        below."""
        cells, below, table = self.cells, self.below, self.table
        if not below.rows:
            return Fit.NONE
        if _counts_columns(cells, below):
            return Fit.CERTAIN if not cells[0] else Fit.LIKELY
        if self._recurs():
            return Fit.NONE
        if self.has_values:
            is_firm = self.firmness == Firmness.FIRM and not self._has_similar_names()
            return Fit.LIKELY if is_firm and table.is_spreadsheet else Fit.NONE
        if self._heads_values():
            return Fit.CERTAIN
        if self._has_similar_names() or any(table.repeats(cell) for cell in cells[:2] if cell):
            return Fit.NONE
        usual = sum(map(headings.is_heading, cells))
        if len(cells) > 2:
            if not table.is_spreadsheet and len(cells) != below.widest:
                return Fit.NONE
            return Fit.CERTAIN if usual > 1 or not cells[0] else Fit.LIKELY
        return self._pair_stands_out(usual)

    def _pair_stands_out(self, usual: int) -> Fit:
        """Return how likely a first row of two words that occur nowhere else is a header. It could
        also be a link that is disconnected from all the others."""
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
        """Return whether the next row is the real header. A title, or a row that groups the
        columns, may also contain words such as `from` and `to`."""
        if len(self.below.rows) < 2 or headings.firmness(self.below.rows[0]) != Firmness.FIRM:
            return False
        rows = [row.cells for row in self.table.sample]
        lower = _Candidate(self.table, rows.index(self.below.rows[0], self.place))
        if lower.has_values or self._has_similar_names():
            return False
        return lower._heads_values() or not lower._is_among_names()

    def _is_link(self) -> bool:
        """Return whether a row that looks like a header, such as `node1,node2,fibre`, is really a
        link.

        That takes other evidence: a header in a comment, further cells that recur in other rows, or
        a name that is numbered 0.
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
        return self._recurs() or self._has_similar_names()

    def _recurs(self) -> bool:
        return any(cell in self.names for cell in self.cells if cell and not is_number(cell))

    def _has_similar_names(self) -> bool:
        """Return whether other rows have names of the same pattern as this row's. `Router A` is not
        a heading if `Router C` is a node, and neither is `n1` if `n7` is one."""
        marked = {
            one for one in map(_name_pattern, self.cells[:2]) if len(one) > 1 and one != ("", "#")
        }
        return bool(marked) and not marked.isdisjoint(map(_name_pattern, self.names))

    def _is_numbered_alike(self) -> bool:
        """Return whether this row and the next both hold names that end in numbers, like `sw1,sw2`
        above `h1,h2`."""
        numbered = re.compile(r".*\D\d+").fullmatch
        return all(map(numbered, (*self.cells, *self.below.rows[0][:2])))

    def _heads_values(self) -> bool:
        """Return whether this row has a word above a column of numbers or dates. In a table of two
        columns, both must be such."""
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
    """Return whether the cells are 0, 1, 2 and so on, which pandas writes above columns without
    names. The cell above pandas' index column is empty."""
    numbers = cells if cells[0] else cells[1:]
    if numbers != [str(number) for number in range(len(numbers))] or len(cells) != below.widest:
        return False
    return not cells[0] or not any(map(is_number, (*below.column(0), *below.column(1))))


def _has_pair_apart(below: Sample) -> bool:
    """Return whether some link joins two nodes that no other sampled row names."""
    mentions = Counter(cell for row in below.rows for cell in row[:2])
    return any(mentions[a] == mentions[b] == 1 for a, b, *_ in below.rows)


def _name_pattern(cell: str) -> tuple[str, ...]:
    """Return the pattern of a name: its text, with placeholders for numbers and single letters.
    `node1` and `node2` have the same pattern, but `node_0` has another."""
    return tuple(_MARK.sub(lambda mark: "\n#" if mark[0].isdigit() else "\n?", cell).split("\n"))


def _style(cell: str) -> tuple[bool, ...]:
    return cell.isupper(), cell.islower(), any(map(str.isdigit, cell)), len(cell) == 1


def _aligned(table: Table, header: Row) -> Row:
    """Return the header, with an empty heading added in front if the rows start with an index. R
    and pandas write each row's index before its cells, but no heading above it."""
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
    """Return the last comment above the table as its header, if that comment has a heading for each
    column. Otherwise return None."""
    comments, widest = table.comments(), max(len(row.cells) for row in table.sample)
    cells = table.cells(_LABEL.sub("", comments[-1])) if comments else []
    is_firm = headings.firmness(cells) == Firmness.FIRM or _has_start_and_end(cells)
    if len(cells) != widest or not is_firm or any(map(is_number, cells)):
        return None
    # The first word of `# Format src dst` heads no column, which the first two columns show by
    # having more values in common than those below `src` and `dst`.
    shared, is_known = Sample(table.sample).shared, headings.is_heading(cells[0])
    is_shifted = all(
        p.a * p.b and shared(0, 1) > shared(p.a, p.b) for p in headings.pairs_in(cells)
    )
    return (
        None if is_shifted and not (is_known or headings.names_a_role(cells[0])) else Row(0, cells)
    )
