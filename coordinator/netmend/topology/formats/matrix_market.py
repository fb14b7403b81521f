"""This module reads Matrix Market files. A square matrix is an adjacency matrix. Any other matrix
is a bipartite graph that links its rows to its columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from netmend.errors import InputError, LineError
from netmend.topology.draft import Draft
from netmend.topology.foreign import unread
from netmend.topology.formats.numbered import (
    add_counted_nodes,
    check_promise,
    shortfall,
    statements,
    whole,
)

_Entry = tuple[int, int, str, int]
"""A matrix entry has a row, a column, a value and the number of its line in the file."""
_Lines = Iterator[tuple[int, str]]


class _Matrix(NamedTuple):
    rows: int
    columns: int
    entries: list[_Entry]
    notes: list[str]


def read(text: str) -> Draft:
    first_line = text.lstrip().partition("\n")[0].lower()
    banner = re.findall(r"[\w-]+", first_line) if "matrixmarket" in first_line else []
    if "vector" in banner:
        raise unread("a Matrix Market vector", "give the matrix")
    lines = statements(text, ("%",))
    if not (first := next(lines, None)):
        raise InputError("the matrix has no size and no entries")
    matrix = (_dense if "array" in banner else _sparse)(text, first, lines, banner)
    draft, weighted = Draft(), "pattern" not in banner and "complex" not in banner
    draft.notes += matrix.notes
    for row, column, value, line in matrix.entries:
        draft.link(row, column, {"weight": value} if weighted else {}, line)
    if "general" in banner and matrix.rows != matrix.columns:
        return _two_sided(draft, matrix)
    add_counted_nodes(draft, matrix.rows)
    return draft


def _two_sided(numbered: Draft, matrix: _Matrix) -> Draft:
    rows, columns, entries, notes = matrix
    from_zero = any(0 in entry[:2] for entry in entries) and all(
        row < rows and column < columns for row, column, _, _ in entries
    )
    draft, first = Draft(), 0 if from_zero else 1
    for side, count in (("r", rows), ("c", columns)):
        for number in range(first, first + count):
            draft.node(f"{side}{number}")
    for row, column, own, line in numbered.links:
        draft.link(f"r{row}", f"c{column}", own, line)
    draft.declare_ends()
    draft.notes = [*notes, "the matrix is not square, so links join its rows to its columns"]
    return draft


def _sparse(text: str, first: tuple[int, str], lines: _Lines, banner: list[str]) -> _Matrix:
    rows, columns, count, line = head = _entry(*first)
    promised = whole(count, line) if count.isascii() and count.isdigit() else None
    if promised is not None and rows == columns:
        check_promise(text, line, rows, promised)
    entries = [_entry(number, statement) for number, statement in lines]
    # Some files lack the line with the matrix's size, and some have a wrong one, so check whether
    # the first line is a size or an entry.
    if promised is not None and _is_size(rows, columns, promised, entries, banner):
        check_promise(text, line, rows if rows == columns else rows + columns, promised)
        return _Matrix(rows, columns, entries, shortfall(line, promised, len(entries), "entries"))
    entries.insert(0, head)
    size = max(max(row, column) for row, column, _, _ in entries)
    # Without a size line, every unused number below the highest becomes an isolated node. Refuse
    # more nodes than a file of this length could list.
    check_promise(text, 0, size)
    return _Matrix(size, size, entries, ["the matrix has no size line"])


def _entry(line: int, statement: str) -> _Entry:
    words = statement.split()
    if len(words) < 2:
        raise LineError(line, "expected ROW COLUMN [VALUE]")
    return whole(words[0], line), whole(words[1], line), words[2] if len(words) > 2 else "", line


def _is_size(rows: int, columns: int, count: int, rest: list[_Entry], banner: list[str]) -> bool:
    if rows == columns or ("pattern" in banner and not any(entry[2] for entry in rest)):
        return True
    holds_all = all(row <= rows and column <= columns for row, column, _, _ in rest)
    return "general" in banner and (holds_all or count == len(rest))


def _dense(text: str, first: tuple[int, str], lines: _Lines, banner: list[str]) -> _Matrix:
    """Read a matrix in the `array` form. Its values come column by column, and a symmetric matrix
    lists only its lower triangle."""
    line, size = first[0], first[1].split()
    if len(size) != 2:
        raise LineError(line, "expected ROWS COLUMNS")
    rows, columns = (whole(word, line) for word in size)
    check_promise(text, line, rows if rows == columns else rows + columns)
    general, skipped = "general" in banner, "skew-symmetric" in banner
    width = 2 if "complex" in banner else 1
    values = [(word, number) for number, row in lines for word in row.split()[::width]]
    promised = rows * columns if general else rows * (rows + 1) // 2 - rows * skipped
    # The count must be exact, because one missing value would shift all later ones to wrong places.
    if len(values) != promised:
        raise LineError(line, f"the header promises {promised:,} values, not {len(values):,}")
    places = (
        (row, column)
        for column in range(1, columns + 1)
        for row in range(1 if general else column + skipped, rows + 1)
    )
    entries = [
        (row, column, value, number)
        for (value, number), (row, column) in zip(values, places, strict=False)
        if value.lower().partition("e")[0].strip("+-0.")
    ]
    return _Matrix(rows, columns, entries, [])
