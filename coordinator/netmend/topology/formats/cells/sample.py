"""This module examines the first rows of a table, to tell what kind of values each column holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise, zip_longest

from netmend.topology.formats.cells.numbers import is_number, is_numbering, is_whole
from netmend.topology.formats.cells.table import Row
from netmend.topology.formats.cells.times import epoch_unit, is_moment
from netmend.topology.formats.cells.vocabulary import MISSING

OPEN_ENDS = MISSING | {"inf", "Inf", "-inf", "-Inf", "∞", "open", "now", "ongoing", "never"}
OPEN_ENDS |= {"present", "current"}
_PORT = re.compile(
    r"(?:eth|ethernet|en[ops]|swp|port|gi|gig|fa|te|[gx]e-|et-?|\w+ethernet) ?\d[\d/.:]*"
    r"|e?\d+(?:/\d+)+",
    re.IGNORECASE,
)
_DECIMAL = re.compile(r"\+?[0-9]+(?:\.[0-9]+)?")
_ROUND = re.compile(r"\d{1,4}0+|\d{1,6}0{4}")


class Sample:
    """The first rows of a table, arranged by column. Rows with only one cell are left out, and the
    columns omit empty cells."""

    def __init__(self, rows: Iterable[Row]) -> None:
        rows = [row for row in rows if len(row.cells) > 1]
        self.line = rows[0].line if rows else 0
        self.rows = [row.cells for row in rows]
        self.narrowest = min(map(len, self.rows), default=0)
        self.widest = max(map(len, self.rows), default=0)
        self._columns = [list(filter(None, cells)) for cells in zip_longest(*self.rows)]
        self.is_clock = cache(self._is_clock)

    @classmethod
    def of(cls, rows: Iterable[list[str]]) -> Sample:
        return cls(Row(0, cells) for cells in rows)

    def column(self, column: int) -> list[str]:
        return self._columns[column] if column < self.widest else []

    def all(self, column: int, test: Callable[[str], object]) -> bool:
        cells = self.column(column)
        return bool(cells) and all(map(test, cells))

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.column(column) if cell not in OPEN_ENDS]
        return bool(cells) and all(map(is_number, cells))

    def is_fractional(self, column: int) -> bool:
        fraction = re.compile(r"-?\d+[.,]\d*[1-9]\d*").fullmatch
        return self.is_numeric(column) and any(map(fraction, self.column(column)))

    def is_port(self, column: int) -> bool:
        return self.all(column, _PORT.fullmatch)

    def is_constant(self, column: int) -> bool:
        return len(self.rows) > 1 and len(set(self.column(column))) == 1

    def counts_rows(self, column: int) -> bool:
        """Return whether the column numbers the rows, from 0 or from 1."""
        return len(self.column(column)) == len(self.rows) and is_numbering(self.column(column))

    def steps(self, column: int) -> list[int] | None:
        """Return the differences between consecutive values of a column, or None unless all its
        values are whole numbers."""
        if not self.all(column, is_whole):
            return None
        return [later - one for one, later in pairwise(map(int, self.column(column)))]

    def is_in_order(self, column: int) -> bool:
        cells = self.column(column)
        if not all(map(_DECIMAL.fullmatch, cells)):
            return False
        return all(one <= later for one, later in pairwise(map(float, cells)))

    def spans(self, start: int, end: int) -> float:
        """Return the fraction of rows in which the number in column `end` is at least that in
        column `start`, as in a time interval. Rows that lack either value are not counted."""
        both = [(row[start], row[end]) for row in self.rows if len(row) > max(start, end)]
        both = [(one, other) for one, other in both if one and other and other not in OPEN_ENDS]
        if not both or not all(_DECIMAL.fullmatch(cell) for pair in both for cell in pair):
            return 0
        return sum(float(one) <= float(other) for one, other in both) / len(both)

    def shared(self, a: int, b: int) -> float:
        """Return the fraction of the two columns' distinct values that occur in both. It tends to
        be high for the columns of a link's two ends."""
        ones, others = set(self.column(a)), set(self.column(b))
        return len(ones & others) / max(1, len(ones | others))

    def is_mostly_loops(self, a: int, b: int) -> bool:
        loops = sum(row[a] == row[b] for row in self.rows if len(row) > max(a, b))
        return 2 * loops > len(self.rows)

    def _is_clock(self, column: int) -> bool:
        """Return whether a column holds dates, times of day or Unix times. Bandwidths can be as
        large as Unix times, but they are round numbers in decimal or in binary."""
        cells = [cell for cell in self.column(column) if cell not in OPEN_ENDS]
        if not cells or not all(map(epoch_unit, cells)):
            return bool(cells) and all(map(is_moment, cells))
        wholes = [cell.partition(".")[0] for cell in cells]
        return not all(int(whole) % 2**20 == 0 or _is_round(whole) for whole in wholes)


def _is_round(whole: str) -> bool:
    """Return whether a number is too round to be a Unix time. Only the whole seconds are judged,
    because a time in milliseconds may well end in 000."""
    seconds = str(int(whole) // (epoch_unit(whole) or 1))
    return whole.endswith("0") and _ROUND.fullmatch(seconds) is not None
