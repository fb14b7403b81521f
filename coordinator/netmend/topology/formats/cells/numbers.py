"""This module reads numbers as people and spreadsheets write them, with decimal commas and
thousands separators."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import cached_property

from netmend.errors import InputError
from netmend.model.units import split_unit

_NUMBER = re.compile(r"[+-]?(?:\d[\d.,'’\s]*+|[.,]\d++)(?:[eE][+-]?\d{1,3})?")
_PLAIN = re.compile(r"\d++(?:\.(?!\d{3}$)\d++)?")
_GROUP_SPACE = re.compile(r"(?<=\d)['’\s](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 20


def is_numbering(cells: list[str]) -> bool:
    """Return whether the cells count up from 0 or from 1."""
    starts = (range(first, first + len(cells)) for first in (0, 1))
    return len(cells) > 1 and any(cells == list(map(str, numbers)) for numbers in starts)


class Decimals:
    """Rewrites the numbers of one column with a decimal point and without thousands separators.

    In `1,234` the comma may be a decimal mark or a thousands separator, so the column's other
    numbers decide. If they do not, a comma is decimal in a table that is separated by semicolons,
    and a point is decimal in any other table. The remaining cases raise an error.
    """

    def __init__(self, column: Callable[[], Iterable[str]], semicolons: bool) -> None:
        self._column, self._semicolons = column, semicolons

    def plain(self, cell: str) -> str:
        if cell.isdigit() or _PLAIN.fullmatch(cell):
            return cell
        if not is_number(cell):
            number, unit = split_unit(cell)
            return (
                cell.replace(number, self.plain(number), 1) if unit and is_number(number) else cell
            )
        number = _GROUP_SPACE.sub("", cell)
        mark = self._decide(number) if _EITHER.fullmatch(number) else _decimal_mark(number)
        if mark and _GROUPED[mark].fullmatch(number):
            number = number.replace("," if mark == "." else ".", "")
        return number.replace(",", ".") if mark == "," else number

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
        cells = (split_unit(cell)[0] for cell in self._column())
        numbers = (_GROUP_SPACE.sub("", cell) for cell in cells if is_number(cell))
        return {_decimal_mark(n) for n in numbers if not _EITHER.fullmatch(n)} - {""}


def _decimal_mark(number: str) -> str:
    """Return the decimal mark that a number implies, or "" if it has no point or comma. A mark that
    occurs several times separates thousands, which implies that the other mark is the decimal one.
    """
    last = max(".,", key=number.rfind)
    if last not in number:
        return ""
    return last if number.count(last) == 1 else ".,".replace(last, "")
