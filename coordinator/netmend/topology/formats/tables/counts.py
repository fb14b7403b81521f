"""This module recognises a first line that counts the nodes and links of an edge list, as
programming contests and textbooks write it."""

from __future__ import annotations

from itertools import takewhile
from typing import NamedTuple

from netmend.topology.formats.cells.numbers import is_whole
from netmend.topology.formats.cells.question import Answer, Question
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.numbered import check_promise

_TOO_MANY_FOR_CHANCE = 5


class Counts(NamedTuple):
    last_line: int
    isolated: list[str]
    """These are the names of the nodes that the count includes, but that no link mentions."""


def counts_of(table: Table, given: bool | None) -> Counts | None:
    """Return the counts of nodes and links at the top of an edge list, or None if it has none.

    A first row `4 5` is taken as a link unless five rows on four nodes follow. `given` is True for
    `--header`, False for `--no-header`, and otherwise None.
    """
    heads = list(takewhile(lambda row: len(row.cells) == 1, table.sample[:2])) or table.sample[:1]
    cells, below = [cell for row in heads for cell in row.cells], table.sample[len(heads) :]
    if given is False or table.decoration or not _may_be_counts(cells):
        return None
    if min((len(row.cells) for row in below), default=0) < 2:
        return None
    nodes, links = int(cells[0]), int(cells[-1])
    if len(cells) > 1 and not given and not _has_rows(table, len(heads) + links):
        return None
    ends = [row[:2] for _, row in table.rows(heads[-1].line)]
    names = {name for pair in ends for name in pair}
    is_numbered = all(map(is_whole, names))
    if len(cells) == 1 and links == len(ends) and not _holds(nodes, names, exactly=True):
        nodes = 0  # The single number counts the links and not the nodes.
    elif not _holds(nodes, names, exactly=len(cells) == 1):
        return None
    if not given and not _are_counts(table, cells, ends, names):
        return None
    check_promise(table.text, heads[0].line, nodes)
    first = 0 if "0" in names else 1
    numbers = map(str, range(first, first + nodes)) if is_numbered else ()
    return Counts(heads[-1].line, [name for name in numbers if name not in names])


def _may_be_counts(cells: list[str]) -> bool:
    """Return whether the cells could be counts: one or two whole numbers, or three as in a square
    sparse matrix, which counts its rows, columns and entries."""
    return all(map(is_whole, cells)) and (len(cells) in (1, 2) or cells[1:-1] == cells[:1] != [])


def _has_rows(table: Table, count: int) -> bool:
    return len(table.sample) <= count <= len(table.lines) and table.count_rows(count) == count


def _holds(nodes: int, names: set[str], exactly: bool) -> bool:
    """Return whether the names fit a count of `nodes`. With `exactly`, numbered nodes must also
    reach that count."""
    if not all(map(is_whole, names)):
        return len(names) == nodes
    last = max(map(int, names)) + ("0" in names)
    return last == nodes if exactly else last <= nodes


def _are_counts(table: Table, cells: list[str], ends: list[list[str]], names: set[str]) -> bool:
    """Decide whether a first row whose numbers fit as counts really is counts, and not a link or a
    node. Raise a `Question` if both readings are plausible."""
    (line, first), nodes = table.sample[0], int(cells[0])
    is_exact, is_apart = _holds(nodes, names, exactly=True), names.isdisjoint(cells)
    if len(ends) < 2 or (len(cells) == 1 and not is_apart):
        return False
    if len(cells) > 1:
        is_narrower = len(first) < min(len(row.cells) for row in table.sample[2:])
        is_no_link = cells[0] == cells[1] or len(first) > len(table.sample[-1].cells)
        is_crowded = is_apart and (len(ends) > nodes or not is_whole(ends[0][0]))
        if is_narrower or (is_exact and (is_no_link or is_crowded)):
            return True
        if len(names) == nodes and (cells in ends or cells[::-1] in ends):
            # The row repeats a link further down, so both readings give the same network.
            return False
    if not is_exact and len(ends) < _TOO_MANY_FOR_CHANCE:
        return False
    raise Question(
        line,
        f"the row {' '.join(cells)}",
        Answer("a count of nodes and links" if len(cells) > 1 else "a count", "--header"),
        Answer("a link" if len(first) > 1 else "a node", "--no-header"),
    )
