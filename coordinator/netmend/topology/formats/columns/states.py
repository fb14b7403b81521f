"""This module finds and reads the column of a trace that says whether a link comes up or goes
down."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from netmend.topology.formats.cells import vocabulary as known
from netmend.topology.formats.cells.headings import says
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.columns.roles import Columns

_WORDS = dict.fromkeys(known.UP, True) | dict.fromkeys(known.DOWN, False)
_FLAGS = dict.fromkeys(known.YES, True) | dict.fromkeys(known.NO, False)
_OTHER_ROLES = (*known.WEIGHTS, *known.TIMES, *known.STEPS, *known.STARTS, *known.STOPS)
_SUBJECT = re.compile(r"link|edge|port|contact|conn(?:ection)?(?![a-z]*ect)|^if|[\W_]")


@lru_cache(256)
def comes_up(cell: str, heading: str = "") -> bool | None:
    """Return True if the cell says that the link comes up, False if it goes down, and None if the
    cell says neither."""
    if (flag := _FLAGS.get(known.folded(cell))) is not None:
        return flag != says(heading, known.FAULTS)
    return _worded(cell)


def state_by_words(candidates: Iterable[int], sample: Sample) -> int | None:
    """Return the first column whose cells are mostly words such as `up` and `down`, whatever its
    heading is. Return None if there is none."""
    for column in candidates:
        cells = sample.column(column)
        states = [state for state in map(_worded, cells) if state is not None]
        if 2 * len(states) > len(cells) and (len(states) == len(cells) or not all(states)):
            return column
        if set(cells) == {"+", "-"} or set(cells) == {"+"}:
            return column
    return None


def state_by_flags(table: Table, columns: Columns, sample: Sample) -> int | None:
    """Return a column of flags such as 1 and 0 that says whether links are up, or None. Either its
    heading must say so, or the flags must alternate between up and down for each link."""
    for column in columns.others(sample.widest):
        if sample.all(column, lambda cell: known.folded(cell) in _FLAGS):
            heading = columns.heading(column)
            if says(heading, (*known.SWITCHES, *known.FAULTS)):
                return column
            if not says(heading, _OTHER_ROLES) and _alternates(table, columns, column):
                return column
    return None


def _worded(cell: str) -> bool | None:
    """Return True for a word that means up, False for one that means down, and otherwise None.
    `LINK_DOWN` and `add-edge` count as `down` and `add`."""
    word = known.folded(cell)
    return _WORDS.get(word, _WORDS.get(_SUBJECT.sub("", word)))


def _alternates(table: Table, columns: Columns, column: int) -> bool:
    live: set[frozenset[str]] = set()
    downs = 0
    for _, cells in table.rows(columns.first_line):
        if len(cells) > max(columns.a, columns.b, column):
            link = frozenset((cells[columns.a], cells[columns.b]))
            is_up = _FLAGS.get(known.folded(cells[column]))
            if is_up is None or is_up == (link in live):
                return False
            live ^= {link}
            downs += not is_up
    return downs > 0
