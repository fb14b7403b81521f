"""This module recognises a first line that counts the nodes and links of an edge list, as
programming contests and textbooks write it."""

from __future__ import annotations

from itertools import pairwise, takewhile
from typing import NamedTuple

from netmend.topology.formats.cells.numbers import is_whole
from netmend.topology.formats.cells.question import Answer, Question
from netmend.topology.formats.cells.table import Row, Table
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
    if given is False or table.decoration:
        return None
    if preamble := _preamble(table, given):
        return preamble
    if not _may_be_counts(cells):
        return None
    if min((len(row.cells) for row in below), default=0) < 2:
        return None
    nodes, links = int(cells[0]), int(cells[-1])
    if len(cells) > 1 and not given and not table.has_rows(len(heads) + links):
        return None
    ends = [row[:2] for _, row in table.rows(heads[-1].line)]
    names = {name for pair in ends for name in pair}
    if len(cells) == 1 and links == len(ends) and not _holds(nodes, names, exactly=True):
        nodes = 0  # The single number counts the links and not the nodes.
    elif not _holds(nodes, names, exactly=len(cells) == 1):
        return None
    if not given and not _are_counts(table, cells, ends, names):
        return None
    return _counted(table, heads, nodes, names)


def _counted(table: Table, heads: list[Row], nodes: int, names: set[str]) -> Counts:
    check_promise(table.text, heads[0].line, nodes)
    first = 0 if "0" in names else 1
    numbers = map(str, range(first, first + nodes)) if all(map(is_whole, names)) else ()
    return Counts(heads[-1].line, [name for name in numbers if name not in names])


def _may_be_counts(cells: list[str]) -> bool:
    """Return whether the cells could be counts: one or two whole numbers, or three as in a square
    sparse matrix, which counts its rows, columns and entries."""
    return all(map(is_whole, cells)) and (len(cells) in (1, 2) or cells[1:-1] == cells[:1] != [])


def _preamble(table: Table, given: bool | None) -> Counts | None:
    """Return the counts if up to three rows of whole numbers stand above the links, such as
    `NODES SWITCHES LINKS` and a list of the switches. Either the links are wider than `A B WEIGHT`
    and the first row, or that row also counts the cells of the second."""
    for size in (3, 2, 1):
        heads, widths = table.sample[:size], {len(row.cells) for row in table.sample[size:]}
        if len(widths) != 1 or not all(is_whole(cell) for row in heads for cell in row.cells):
            continue
        nodes, *counts = map(int, heads[0].cells)
        is_narrower = min(widths) > max(3, len(heads[0].cells))
        is_listed = size == len(counts) == 2 and len(heads[1].cells) in counts
        if is_listed and len(heads[1].cells) in widths:
            # A list that is as wide as a link is told from one by its consecutive numbers.
            is_listed = all(int(b) == int(a) + 1 for a, b in pairwise(heads[1].cells))
        links = (count for count in counts if count > 1 and table.has_rows(size + count))
        if (is_narrower or is_listed) and min(widths) > 1 and any(links):
            names = {name for _, cells in table.rows(heads[-1].line) for name in cells[:2]}
            if _holds(nodes, names, exactly=not is_narrower):
                if given or is_narrower:
                    return _counted(table, heads, nodes, names)
                raise _question(heads[0], heads[0].cells)
    return None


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
    first, nodes = table.sample[0].cells, int(cells[0])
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
    raise _question(table.sample[0], cells)


def _question(row: Row, cells: list[str]) -> Question:
    return Question(
        row.line,
        f"the row {' '.join(cells)}",
        Answer("a count of nodes and links" if len(cells) > 1 else "a count", "--header"),
        Answer("a link" if len(row.cells) > 1 else "a node", "--no-header"),
    )
