"""This module interprets the time columns of a trace. It works out their unit, and whether dates
put the day or the month first."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from netmend.errors import InputError
from netmend.topology.formats.cells import times
from netmend.topology.formats.cells.headings import says, unit_s
from netmend.topology.formats.cells.numbers import is_number, is_whole
from netmend.topology.formats.cells.sample import OPEN_ENDS, Sample
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.cells.times import DAY_S, Time
from netmend.topology.formats.cells.vocabulary import DATES, HOURS
from netmend.topology.formats.columns.roles import Columns
from netmend.topology.formats.tables.links import decimals_of
from netmend_node.text import quote

_MIDNIGHT = re.compile(r"[T ]00:00:00(?= )")
_SPREADSHEET_DAY = re.compile(r"[2-6]\d{4}(?:[.,]\d+)?")
"""This matches a date that a spreadsheet stores as days since 1900, for the years 1954 to 2091."""


class TraceClock:
    """Converts the time cells of a trace's rows into numbers of ticks. A tick is a second here,
    unless the column's heading or the size of its numbers shows another unit."""

    def __init__(self, table: Table, columns: Columns, day_first: bool | None) -> None:
        self._table, self._columns = table, columns
        self.notes: list[str] = []
        sample = Sample(row for row in table.sample if row.line > columns.first_line)
        first = columns.time[0]
        self._are_dates = len(columns.time) > 1 or self._has_dates(sample, first)
        self._day_first = self._order(sample) if day_first is None else day_first
        self._plain = decimals_of(table, columns, first).plain
        self._at = lru_cache(4096)(self._ticks)
        self.ticks_per_s = 1 if self._are_dates else self._unit(sample)
        self._latest: Time = 0
        self._has_hours = says(columns.heading(columns.time[-1]), HOURS) and sample.is_numeric(
            columns.time[-1]
        )
        self._wraps_at_midnight = (
            sample.all(first, times.is_time_of_day) and self._passes_midnight()
        )
        self._is_plain = not (self._are_dates or columns.end or columns.duration is not None)

    def span(self, cells: list[str]) -> tuple[Time | None, Time | None]:
        """Return the start and end time of a trace's row. They are equal if the row has only one
        time.

        Call this for the rows in file order, because times of day may run past midnight.
        """
        columns = self._columns
        if self._is_plain and (cell := cells[columns.time[0] :][:1]) and is_whole(cell[0]):
            time: Time = int(cell[0])
            return time, time
        start = _joined(cells, columns.time)
        if not columns.end and columns.duration is None:
            time = self._on_its_day(self._at(start))
            return time, time
        if columns.end and _is_open(start):
            return None, self._end(cells, None)
        time = self._on_its_day(self._at(start))
        end = self._end(cells, time)
        if end is not None and end < time:
            raise InputError("this contact ends before it starts")
        return time, end

    def _end(self, cells: list[str], start: Time | None) -> Time | None:
        columns = self._columns
        if not columns.end:
            assert columns.duration is not None and start is not None
            length = _joined(cells, (columns.duration,))
            return None if _is_open(length) else start + self._length(length, columns.duration)
        given = _joined(cells, columns.end[-1:])
        if _is_open(given) or (given == "-1" and (start or 0) >= 0):
            return None
        end = self._at(_joined(cells, columns.end))
        if start is not None and self._wraps_at_midnight:
            return start + (end - start) % DAY_S
        return end

    def _ticks(self, cell: str) -> Time:
        if not self._are_dates and is_whole(cell):
            return int(cell)
        if not self._are_dates and is_number(cell):
            return self._number(cell)
        if len(self._columns.time) > 1:
            # A workbook writes `00:00:00` after a date. Remove that, because another column has the
            # real time of day.
            cell = _MIDNIGHT.sub("", cell) + (":00" if self._has_hours else "")
            day, _, time_of_day = cell.partition(" ")
            if is_whole(day) and _SPREADSHEET_DAY.fullmatch(day):
                return int(day) * DAY_S + times.seconds_at(time_of_day, self._day_first)
        return times.seconds_at(cell, self._day_first)

    def _number(self, cell: str) -> Time:
        number = self._plain(cell)
        try:
            return times.exact(number)
        except ValueError:
            raise InputError(f"the time {quote(cell[:40])} is not a number") from None

    def _length(self, cell: str, column: int) -> Time:
        """Convert a duration into ticks. A number without a unit is in the unit that its heading
        names, or else in the unit of the trace's times."""
        if not is_number(cell):
            return times.exact(times.seconds_at(cell, True) * Fraction(self.ticks_per_s))
        unit = unit_s(self._columns.heading(column))
        return times.exact(self._number(cell) * Fraction(unit * self.ticks_per_s if unit else 1))

    def _has_dates(self, sample: Sample, column: int) -> bool:
        """Return whether a column holds dates or times of day. A number such as 20240131 counts as
        a date if other cells are plainly dates, or if every number in the column could be one."""
        spelled = (times.is_moment(cell) for cell in sample.column(column) if not is_number(cell))
        return any(spelled) or sample.all(column, times.is_moment)

    def _unit(self, sample: Sample) -> int | Fraction:
        """Return the ticks per second of a numeric time column."""
        column = self._columns.time[0]
        heading, cells = self._columns.heading(column), sample.column(column)
        if unit := unit_s(heading):
            return 1 / Fraction(unit)
        if says(heading, DATES) and sample.all(column, _SPREADSHEET_DAY.fullmatch):
            self.notes.append("the dates are read as a spreadsheet's numbers of days")
            return Fraction(1, DAY_S)
        return min((times.epoch_unit(cell) or 1 for cell in cells if is_number(cell)), default=1)

    def _order(self, sample: Sample) -> bool:
        """Return whether the trace's dates put the day before the month."""
        dated = [
            column
            for column in (*self._columns.time, *self._columns.end)
            if not sample.is_numeric(column)
        ]

        def cells() -> Iterator[tuple[int, str]]:
            for line, row in self._table.rows(self._columns.first_line):
                yield from ((line, row[column]) for column in dated if column < len(row))

        return times.is_day_first(cells()) if dated else True

    def _passes_midnight(self) -> bool:
        """Return whether the trace's times of day run past midnight. They do if they go backwards
        somewhere, and every such jump is longer than half a day."""
        cells = self._table.column(self._columns.time[0], self._columns.first_line)
        moments = [self._at(cell) for cell in cells if times.is_time_of_day(cell)]
        jumps_back = [time - later for time, later in pairwise(moments) if later < time]
        if jumps_back and min(jumps_back) > DAY_S / 2:
            self.notes.append("the times of day are read as running past midnight")
            return True
        return False

    def _on_its_day(self, time: Time) -> Time:
        if self._wraps_at_midnight:
            time = self._latest = self._latest + (time - self._latest) % DAY_S
        return time


def _joined(cells: list[str], columns: tuple[int, ...]) -> str:
    return " ".join([cells[column] for column in columns if column < len(cells)])


def _is_open(cell: str) -> bool:
    return not cell.strip() or cell in OPEN_ENDS
