"""Numbers and times as people and spreadsheets write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from fractions import Fraction
from functools import cached_property

from netmend.errors import InputError
from netmend_node.text import quote

Time = int | Fraction
"""Seconds, exactly: 0.3 must fall into the window that starts at 0.3."""

_NUMBER = re.compile(r"[+-]?(?:\d[\d.,'’\s]*+|[.,]\d++)(?:[eE][+-]?\d{1,3})?")
_GROUP_SPACE = re.compile(r"(?<=\d)['’\s](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_EPOCH_S = range(300_000_000, 4_200_000_000)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def epoch_unit(cell: str) -> int | None:
    """Ticks per second, if this looks like a Unix time. A bandwidth is a rounder number."""
    digits = cell.partition(".")[0]
    if digits.isascii() and digits.isdigit() and len(digits) < 20:
        for unit in (1, 10**3, 10**6, 10**9):
            if int(digits) // unit in _EPOCH_S:
                return unit
    return None


def is_date(cell: str) -> bool:
    return re.match(r"\d{4}-\d\d-\d\d", cell) is not None


class Decimals:
    """Rewrites one column's numbers with a decimal point and no grouping.

    `1,234` may be either, so the column's other numbers decide. Failing those, a comma is
    decimal where semicolons separate the cells, and a point is decimal where they do not.
    """

    def __init__(self, column: Callable[[], Iterable[str]], semicolons: bool) -> None:
        self._column, self._semicolons = column, semicolons

    def plain(self, cell: str) -> str:
        if cell.isdigit() or not is_number(cell):
            return cell
        number = _GROUP_SPACE.sub("", cell)
        mark = self._decide(number) if _EITHER.fullmatch(number) else _decimal_mark(number)
        if mark and _GROUPED[mark].fullmatch(number):
            number = number.replace("," if mark == "." else ".", "")
        return number.replace(",", ".") if mark == "," else number

    def time(self, cell: str) -> Time:
        if cell.isascii() and cell.isdigit() and len(cell) < 30:
            return int(cell)
        try:
            if is_date(cell):
                moment = datetime.fromisoformat(cell)
                seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
                return Fraction(f"{seconds:.6f}")
            if is_number(cell):
                time = Fraction(self.plain(cell))
                return time.numerator if time.denominator == 1 else time
        except (ValueError, OverflowError):
            pass
        raise InputError(f"the time {quote(cell)} is neither a number nor like 2024-05-31 14:00")

    def _decide(self, number: str) -> str:
        written, marks = number[-4], self._marks_in_column
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and (written == ",") == self._semicolons:
            return written
        whole = number.replace(written, "")
        raise InputError(f"{number} may be {whole} or a fraction; write {whole}, or {number}0")

    @cached_property
    def _marks_in_column(self) -> set[str]:
        numbers = (_GROUP_SPACE.sub("", cell) for cell in self._column() if is_number(cell))
        return {_decimal_mark(n) for n in numbers if not _EITHER.fullmatch(n)} - {""}


def _decimal_mark(number: str) -> str:
    """The decimal mark that a number proves, even if it has only the other, several times."""
    last = max(".,", key=number.rfind)
    if last not in number:
        return ""
    return last if number.count(last) == 1 else ".,".replace(last, "")
