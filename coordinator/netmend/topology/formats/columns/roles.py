"""This module records the role of each column of a table, and interprets the options `--columns`
and `--weight`."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from netmend.errors import InputError, suggestion
from netmend.topology.formats.cells.headings import MOST_COLUMNS, words
from netmend.topology.formats.cells.numbers import is_whole
from netmend.topology.formats.cells.table import Row
from netmend.topology.reading import Reading
from netmend_node.text import name_list, quote

Ends = tuple[int, int]


@dataclass(frozen=True)
class Columns:
    """The roles of a table's columns, as indices from 0. `a` and `b` hold a link's ends. Only a
    trace has `time` columns."""

    a: int = 0
    b: int = 1
    weight: int | None = None
    time: tuple[int, ...] = ()
    """These columns together give a row's time. There are several if the date and the time of day,
    or the year, month and day, have columns of their own."""
    end: tuple[int, ...] = ()
    duration: int | None = None
    state: int | None = None
    """This column says whether the link comes up or goes down."""
    width: int | None = None
    """A row may have at most this many cells. None means that there is no limit."""
    header: Row | None = None
    format: str = ""
    """This is the name of the file format, such as `konect`, if the columns follow a named
    format."""
    two_sided: bool = False
    """If this is true, the two ends are numbered separately, so node 1 in the first column is not
    node 1 in the second."""
    tag: str | None = None
    """If this is set, only the rows with this text in their second cell describe links."""

    @property
    def first_line(self) -> int:
        return self.header.line if self.header else 0

    @property
    def headings(self) -> list[str]:
        return self.header.cells if self.header else []

    @property
    def option(self) -> str:
        """Return the `--columns` option that selects these ends and this weight."""
        taken = (column for column in (self.a, self.b, self.weight) if column is not None)
        return f"--columns {','.join(str(column + 1) for column in taken)}"

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def name(self, column: int) -> str:
        return self.heading(column) or f"column {column + 1}"

    def roles(self) -> dict[str, tuple[int, ...]]:
        singles = {"duration": self.duration, "up or down": self.state, "weight": self.weight}
        roles = {"ends": (self.a, self.b), "time": self.time, "until": self.end}
        roles |= {role: (column,) for role, column in singles.items() if column is not None}
        return {role: columns for role, columns in roles.items() if columns}

    def described(self, role: str, columns: tuple[int, ...]) -> str:
        """Describe a role and its columns for the user, as in `ends Device A, Device B`. If the
        heading only repeats the role, give the column's number, as in `weight column 3`."""
        if [self.heading(column).lower() for column in columns] == [role]:
            return f"{role} column {columns[0] + 1}"
        return f"{role} {', '.join(map(self.name, columns))}"

    def others(self, width: int | None = None) -> list[int]:
        """Return the columns that have no role, among the first `width` or else in the header."""
        if width is None:
            width = min(len(self.headings), MOST_COLUMNS)
        taken = {column for columns in self.roles().values() for column in columns}
        return [column for column in range(width) if column not in taken]


class Given(NamedTuple):
    """What the user's options say about the columns of a table."""

    ends: Ends | None
    weight: int | None
    is_weighed: bool
    """This is true if the user named a column of weights, or said that all weights are 1."""
    as_trace: bool

    @property
    def taken(self) -> tuple[int | None, ...]:
        return (*(self.ends or ()), self.weight)


FIXED = {
    "edges": Columns(weight=2, width=3),
    "caida": Columns(format="caida"),
    "contacts": Columns(1, 2, time=(0,), format="contacts"),
    "intervals": Columns(time=(2,), end=(3,), format="intervals"),
    "timestamps": Columns(time=(2,), format="timestamps"),
    "one": Columns(2, 3, time=(0,), state=4, format="one", tag="CONN"),
}


def asked_columns(reading: Reading) -> list[str]:
    """Return the columns that `--columns` names: two ends and optionally a weight. The list is
    empty without that option."""
    given = reading.columns
    if given is None:
        return []
    if isinstance(given, str):
        given = next(csv.reader([" ".join(given.splitlines())], skipinitialspace=True), [])
    asked = [str(one).strip() for one in given] if isinstance(given, Sequence) else []
    if len(asked) not in (2, 3) or not all(asked):
        problem = "--columns takes two ends and perhaps a weight, as in 1,3 or from,to,km"
        raise InputError(f"{problem}, not {quote(str(reading.columns))}")
    if len(asked) == 3 and reading.weight is not None:
        raise InputError("--columns names a weight, and so does --weight; give only one")
    return asked


def column_named(asked: str, headings: Sequence[str], width: int) -> int:
    """Return the index of the column that the user named, by its heading or by its number from
    1."""
    if is_whole(asked) and 0 < int(asked) <= width:
        return int(asked) - 1
    if (column := heading_like(asked, headings)) is not None:
        return column
    if is_whole(asked) or not headings:
        raise InputError(f"the table has no column {quote(asked)}; give a number from 1 to {width}")
    hint = suggestion(asked, headings) or f"; it has {name_list(headings, 20)}"
    raise InputError(f"the table has no column {quote(asked)}{hint}")


def heading_like(asked: str, headings: Sequence[str]) -> int | None:
    for spelling in (str, str.casefold, lambda heading: "".join(words(heading))):
        if spelling(asked) and spelling(asked) in (known := list(map(spelling, headings))):
            return known.index(spelling(asked))
    return None


def weight_named(asked: str | None, headings: Sequence[str], width: int) -> int | None:
    """Return the index of the weight column that the user named, by its heading or by its number
    from 1. Return None if the user named none, or said `unit`."""
    if asked is None:
        return None
    column = heading_like(asked, headings)
    # A number such as a year may be the heading of the weights. But if the headings are 0, 1, 2 and
    # so on, the user's number means a column's position.
    if column is not None and "0" not in headings:
        return column
    return None if asked == "unit" else column_named(asked, headings, width)


def with_weight(columns: Columns, column: int | None) -> Columns:
    if column is not None and column in (columns.a, columns.b):
        raise InputError(f"{quote(columns.name(column))} holds an end of the links, not a weight")
    return replace(columns, weight=column, width=columns.width if columns.header else None)
