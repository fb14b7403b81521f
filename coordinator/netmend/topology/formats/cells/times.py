"""This module parses dates and times as people, spreadsheets and loggers write them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime
from fractions import Fraction

from netmend.errors import InputError
from netmend.topology.formats.cells.numbers import is_whole
from netmend.topology.formats.cells.question import Answer, Question
from netmend.topology.formats.cells.vocabulary import MONTHS, UNITS_S, folded
from netmend_node.text import quote

Time = int | Fraction
"""A time is an exact number and never a float, so that 0.3 falls into the window that starts at
0.3."""

DAY_S = 86_400
_LONGEST = 60
_EPOCH_S = range(300_000_000, 4_200_000_000)
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_ZONES_H = {"cet": 1, "cest": 2, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?<!\d)(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?!\d)"
    rf"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?:z\b|utc|gmt|(?P<zone>{'|'.join(_ZONES_H)}))?"
    r"\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?z?)?")
_PADDING = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|t)\b|\bat\b")
_EITHER_ORDER = re.compile(r"(\d\d?)[/-](\d\d?)[/-](?:\d\d){1,2}(?!\d)")
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+),? ?")
_PLAINLY_A_TIME = re.compile(r"(?<!\d)(?:19|20)\d\d(?:\d{4}|\b)|\d:\d\d")


def epoch_unit(cell: str) -> int | None:
    """If the cell could be a Unix time in seconds, milliseconds, microseconds or nanoseconds,
    return its units per second. Otherwise return None."""
    if is_whole(digits := cell.partition(".")[0]):
        for unit in (1, 10**3, 10**6, 10**9):
            if int(digits) // unit in _EPOCH_S:
                return unit
    return None


def is_time_of_day(cell: str) -> bool:
    return _CLOCK.fullmatch(cell.lower()) is not None


def is_moment(cell: str) -> bool:
    """Return whether a cell is clearly a date or a time of day, even without a heading that says
    so. `1/1/24` does not count, because it may well name a port."""
    if len(cell) < _LONGEST and _PLAINLY_A_TIME.search(cell):
        for day_first in (True, False):
            with suppress(InputError):
                seconds_at(cell, day_first, whole_date=True)
                return True
    return False


def is_day_first(cells: Iterable[tuple[int, str]]) -> bool:
    """Return whether dates such as 01/02/2024 put the day first, given (line number, cell) pairs.

    One date that can be read in only one way decides for all. If there is none and the order
    matters, raise a `Question`.
    """
    dates: dict[tuple[int, int, str], tuple[int, str]] = {}
    for line, cell in cells:
        if match := _EITHER_ORDER.search(cell):
            first, second = int(match[1]), int(match[2])
            if match.start() and cell[match.start() - 1].isdigit():
                continue
            if first > 12 or second > 12:
                return first > 12
            dates.setdefault((first, second, match[0][-2:]), (line, match[0]))
    for (first, second, _), (line, cell) in dates.items():
        if first != second and len(dates) > 1:
            raise Question(
                line,
                f"the date {cell}",
                Answer(f"day {first} of month {second}", "--format day-first"),
                Answer(f"day {second} of month {first}", "--format month-first"),
            )
    return True


def seconds_at(cell: str, day_first: bool, whole_date: bool = False) -> Time:
    """Convert a date, a time of day, both, or a duration such as `1h 30m` into seconds. A time
    without a zone is taken as UTC."""
    with suppress(ValueError, OverflowError):
        if re.match(r"\d{4}-\d\d-\d\d", cell):
            moment = datetime.fromisoformat(cell)
            return exact(f"{moment.replace(tzinfo=moment.tzinfo or UTC).timestamp():.6f}")
    with suppress(ValueError, OverflowError, KeyError):
        if 0 < len(cell) < _LONGEST:
            return _seconds_at(folded(cell), day_first, whole_date)
    raise InputError(f"the time {quote(cell)} is neither a number nor like 2024-05-31 14:00")


def exact(number: str | Fraction) -> Time:
    time = Fraction(number)
    return time.numerator if time.denominator == 1 else time


def _seconds_at(text: str, day_first: bool, whole_date: bool) -> Time:
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hours, minutes, seconds = (int(part or 0) for part in compact.groups())
        return int(datetime(year, month, day, hours, minutes, seconds, tzinfo=UTC).timestamp())
    time: Time = 0
    if clock := _CLOCK.search(text):
        time, text = _time_of_day(clock), f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    amounts = _AMOUNT.findall(text)
    if not _AMOUNT.sub("", text) and all(unit in UNITS_S for _, unit in amounts):
        return exact(sum((Fraction(n) * UNITS_S[unit] for n, unit in amounts), Fraction(time)))
    return (_date(text, day_first, whole_date).toordinal() - _EPOCH_DAY) * DAY_S + time


def _time_of_day(clock: re.Match[str]) -> Time:
    hours, minutes = int(clock["hours"]), int(clock["minutes"])
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] == "p")
    hours -= _ZONES_H.get(clock["zone"], 0)
    if offset := clock["offset"]:
        digits, sign = offset[1:].replace(":", ""), int(offset[0] + "1")
        ahead_h, ahead_min = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
        minutes -= sign * (60 * ahead_h + ahead_min)
    return 3600 * hours + 60 * minutes + exact((clock["seconds"] or "0").replace(",", "."))


def _date(text: str, day_first: bool, whole: bool) -> date:
    """Parse a date. Unless `whole` is true, the date may lack its day, or lack its year as in a
    system log."""
    if compact := _COMPACT.fullmatch(text):
        return date(*map(int, compact.groups()[:3]))
    parts = re.findall(r"\d+|[^\W\d]+", _PADDING.sub(" ", re.sub("[年月日]", " ", text)))
    numbers = [part for part in parts if part.isdigit()]
    named = [MONTHS[part] for part in parts if not part.isdigit()]
    if len(parts) == 2 and not whole and numbers:
        has_year = any(len(number) == 4 for number in numbers)
        numbers.append("1" if has_year else "2000" if named else "")
    if len(numbers[0] if numbers else "") == 4:
        year, month, day = int(numbers[0]), *named, *map(int, numbers[1:])
    else:
        day, month, year = *map(int, numbers[:1]), *named, *map(int, numbers[1:])
        if not (named or day_first or "." in text):
            day, month = month, day
        year += 0 if year > 99 else 2000 if year < 70 else 1900
    return date(year, month, day)
