"""This module finds the names and the values in a table of inputs, which `Table` splits into cells.

Unlike in a table of links, the nodes are known, so they show the separator and the column of names.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence

from netmend.errors import InputError, LineError, suggestion
from netmend.model.names import Names
from netmend.model.words import VALUE_PLACES, split_commands
from netmend.topology.formats.cells.headings import words
from netmend.topology.formats.cells.numbers import Decimals, is_number
from netmend.topology.formats.cells.table import Row, Table
from netmend.topology.formats.cells.vocabulary import MISSING
from netmend_node.text import quote

_NAMES, _VALUES = ("node", "name", "id"), ("value", "input")
_TRUTHS = "true/false yes/no on/off t/f y/n wahr/falsch ja/nein vrai/faux oui/non verdadero/falso"
_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_NEGATIVE = re.compile(r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-|−(.*))$")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""This maps the full-width forms of East Asian text to ASCII."""
_ADDRESS = re.compile(r"(\d{1,3}\.){3}\d{1,3}")


def named_values(text: str, names: Names | None, notes: list[str]) -> list[tuple[int, str, str]]:
    """Return the line, the node's name and the value of each row, with values as `as_input` takes
    them. What is skipped without a clear heading is added to `notes`."""

    def is_name(cell: str) -> bool:
        return names.find(cell) is not None if names else not re.search(r"^$| [\[{]", cell)

    tables = [Table(text, separator) for separator in "\t;,| " if separator in f"{text} "]
    table = max(tables, key=lambda one: _named_rows(one, is_name))
    header, rows = _split_header(_rows(table), names, notes)
    if not rows:
        raise InputError("this file holds no input")
    name, value = _columns(header, rows, is_name)
    cells = ["".join(row.cells[value : value + 1]) for row in rows]
    typed, found = _reader_of(cells, table.separator == ";", notes), []
    for (line, row), cell in zip(rows, cells, strict=True):
        try:
            found.append((line, "".join(row[name : name + 1]), typed(cell) or "null"))
        except InputError as error:
            raise LineError(line, str(error)) from None
    return found


def _rows(table: Table) -> list[Row]:
    if table.is_spreadsheet:
        return [Row(*row) for row in table.rows(after=0)]
    # Between spaces, a value is written as in the console, so JSON may have spaces of its own.
    verb, rows = next(iter(VALUE_PLACES)), []
    for number, line in table.statements():
        try:
            rows.append(Row(number, split_commands(f"{verb} {line}")[0][1:] or [""]))
        except InputError as error:
            raise LineError(number, str(error)) from None
    return rows


def _named_rows(table: Table, is_name: Callable[[str], bool]) -> tuple[int, int]:
    """Count the rows that have a value and name a node, and those that are split at all."""
    split = [row.cells for row in table.sample if row.cells[1:]]
    return sum(any(map(is_name, cells)) for cells in split), len(split)


def _has(row: Row, names: Names | None) -> bool:
    return names is not None and any(names.find(cell) is not None for cell in row.cells)


def _headed(header: Sequence[str], headings: Sequence[str]) -> int | None:
    """Return the column with the first of these headings, alone or as in `Node name`."""
    said = [set(words(cell)) for cell in header]
    found = (c for one in headings for c, own in enumerate(said) if one in own <= {*headings})
    return next(found, None)


def _split_header(
    rows: list[Row], names: Names | None, notes: list[str]
) -> tuple[list[str], list[Row]]:
    """Return the header, which may be empty, and the rows below it."""
    for place, (_, cells) in enumerate(rows):
        known = [_headed(cells, headings) is not None for headings in (_NAMES, _VALUES)]
        if all(known) or (any(known) and (cells[1:] or not place) and not _has(rows[place], names)):
            below = rows[place + 1 :]
            # R and pandas may write an index before each row, with no heading above it.
            is_shifted = all(row.cells[len(cells) :] and row.cells[0].isdigit() for row in below)
            return [""] * is_shifted + cells, below
        if _has(rows[place], names):
            break
    first = next((place for place, row in enumerate(rows) if _has(row, names)), 0)
    if names is None or not first:
        return [], rows
    named = {cell for row in rows[first:] for cell in row.cells}
    lacking = [name for name in names.names if name not in named]
    for line, cells in rows[:first]:
        name, is_value = cells[0], cells[1:] and (cells[-1] in named or not cells[-1][0].isalpha())
        is_mistyped = 0 < len(name) < 3 or suggestion(name, lacking) or is_value
        if name and ((lacking and is_mistyped) or is_value):
            return [], rows
        notes += [f"line {line} is read as a title or a header"] if lacking and name else []
    header = rows[first - 1].cells
    return header if header[1:] else [], rows[first:]


def _columns(header: list[str], rows: list[Row], is_name: Callable[[str], bool]) -> tuple[int, int]:
    """Return the column of the names and that of the values."""
    width = max(2, len(header), *(len(row.cells) for row in rows))
    columns = [
        [row.cells[c] for row in rows if row.cells[c:] and row.cells[c]] for c in range(width)
    ]
    name, value = _headed(header, _NAMES), _headed(header, _VALUES)
    if name is None:
        named = [c for c in range(width) if c != value and any(map(is_name, columns[c]))]
        headed = [c for c in named if width > 2 and any(header[c : c + 1])]
        name = (*headed, *named, int(value == 0))[0]
    free = [c for c in range(width) if c != name and columns[c]]
    if free[1:] and free[0] < name and all(map(str.isdigit, columns[free[0]])):
        del free[0]  # This is an index.
    last = len(header) - 1 if header else max(name, *free[:1], 1)
    if wide := next((row for row in rows if row.cells[last + 1 :]), None):
        problem = f"expected {'a cell for each heading' if header else 'a name and a value'}"
        raise LineError(wide.line, f"{problem}, not {len(wide.cells)} cells")
    if value is None and free[1:]:
        listed = " or ".join(quote("".join(header[c : c + 1]) or f"column {c + 1}") for c in free)
        raise InputError(f"the inputs may be in {listed}; head one column `value`")
    return name, next(iter(free), width) if value is None else value


def _reader_of(column: list[str], has_semicolons: bool, notes: list[str]) -> Callable[[str], str]:
    """Return a function that spells a cell as JSON if the whole column holds numbers, or truth
    values. In any other column, it leaves a cell as it is."""
    filled = [_usual_spelling(cell) for cell in column if cell and cell not in MISSING]
    for true, false in (pair.split("/") for pair in _TRUTHS.split()) if filled else ():
        if {cell.lower() for cell in filled} <= {true, false}:
            return lambda cell: {true: "true", false: "false"}.get(
                _usual_spelling(cell).lower(), ""
            )
    unsigned = {cell.lstrip("+-") for cell in filled}
    decimals = Decimals(lambda: unsigned, has_semicolons)
    shows_comma = any("," in cell or cell.count(".") > 1 for cell in unsigned)

    def number(cell: str) -> str:
        if cell in MISSING or not (cell := _usual_spelling(cell)):
            return cell if cell == "NaN" else ""
        if _JSON_NUMBER.fullmatch(cell) and not shows_comma:
            return cell
        plain = "-" * (cell[0] == "-") + decimals.plain(cell.lstrip("+-"))
        return json.dumps(int(plain) if plain.lstrip("-").isdigit() else float(plain))

    texts = [cell for cell in filled if not _is_read_by(number, cell)]
    if texts or not filled:
        if 2 * len(texts) < len(filled):
            notes.append(f"most inputs are numbers, but {quote(texts[0][:40])} is not")
        return str
    if has_semicolons and not shows_comma and (grouped := [*filter(_GROUPED.fullmatch, filled)]):
        notes.append(f"{grouped[0]} is read as a fraction; write thousands without a point")
    return number


def _usual_spelling(cell: str) -> str:
    """Return a cell in ordinary letters and digits, with `(3)`, `3-` and `−3` all as `-3`."""
    return _NEGATIVE.sub(r"-\1\2\3", cell.translate(_NARROW))


def _is_read_by(number: Callable[[str], str], cell: str) -> bool:
    try:
        number(cell)
    except InputError:
        return True  # A number that is in doubt is refused later, with its line.
    except ValueError:
        return False
    return (is_number(cell) and not _ADDRESS.fullmatch(cell)) or "inf" in cell.lower()
