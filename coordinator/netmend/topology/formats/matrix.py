"""Matrix Market: a square matrix is a graph, and any other joins its rows to its columns."""

from __future__ import annotations

from netmend.errors import InputError, LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import statements, whole

_Entry = tuple[int, int, str, int]
"""Row, column, value and line."""


def read(text: str) -> Draft:
    banner = text.lstrip().partition("\n")[0].lower().split()
    lines = [(number, line.split()) for number, line in statements(text, ("%",))]
    if not lines:
        raise InputError("the matrix has no size and no entries")
    square = "general" not in banner
    if "array" in banner:
        rows, columns, entries = _dense(lines, banner)
    else:
        rows, columns, entries = _sparse(lines, "pattern" in banner, square)
    draft, (left, right) = Draft(), ("", "") if square or rows == columns else ("r", "c")
    draft.number_nodes(rows, left)
    draft.number_nodes(columns if right else 0, right)
    weighted = "pattern" not in banner and "complex" not in banner
    for row, column, value, line in entries:
        draft.link(f"{left}{row}", f"{right}{column}", {"weight": value} if weighted else {}, line)
    draft.declare_ends()
    return draft


def _sparse(
    lines: list[tuple[int, list[str]]], pattern: bool, square: bool
) -> tuple[int, int, list[_Entry]]:
    entries = []
    for number, words in lines:
        if len(words) < 2:
            raise LineError(number, "expected ROW COLUMN [VALUE]")
        row, column, value = whole(words[0], number), whole(words[1], number), "".join(words[2:3])
        entries.append((row, column, value, number))
    (rows, columns, count, _), rest = entries[0], entries[1:]
    # Files are found without the size line, and with a wrong one.
    holds_all = all(row <= rows and column <= columns for row, column, _, _ in rest)
    plausible = rows == columns or (not square and (holds_all or count == str(len(rest))))
    if count.isdigit() and (plausible or (pattern and not any(entry[2] for entry in rest))):
        return rows, columns, rest
    size = max(max(row, column) for row, column, _, _ in entries)
    return size, size, entries


def _dense(lines: list[tuple[int, list[str]]], banner: list[str]) -> tuple[int, int, list[_Entry]]:
    """Values come column by column, and a symmetric matrix has only its lower triangle."""
    number, words = lines[0]
    if len(words) != 2:
        raise LineError(number, "expected ROWS COLUMNS")
    rows, columns = (whole(word, number) for word in words)
    skipped = "skew-symmetric" in banner
    places = (
        (row, column)
        for column in range(1, min(columns, len(lines)) + 1)
        for row in range(1 if "general" in banner else column + skipped, rows + 1)
    )
    entries = [
        (row, column, words[0], number)
        for (number, words), (row, column) in zip(lines[1:], places, strict=False)
        if words[0].lower().partition("e")[0].strip("+-0.")
    ]
    return rows, columns, entries
