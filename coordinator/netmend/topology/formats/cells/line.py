"""This module splits one line of a table into its cells."""

from __future__ import annotations

import csv
import re
from contextlib import suppress

from netmend.errors import InputError
from netmend.model.words import split_commands

SPACES = " "
"""This separator stands for any run of white space. A cell with spaces is quoted as in the
console."""
NOT_PLAIN = re.compile(r"""[#%;"'“„‘{(]""")
_DICT = re.compile(r"""[\s,;|](?=\{["'}])""")
_HASHED_END = re.compile(r"""[^\s#"']\S*+\s++#\S++\s*+""")
_TUPLE = r"""\([^()",]++,[^()"]*+\)"""
_TUPLE_WORD = re.compile(rf"(?<!\S){_TUPLE}(?!\S)")
_TUPLE_CELL = re.compile(rf"(?<![^,]){_TUPLE}(?![^,])")


def tried(line: str, separator: str) -> list[str]:
    """Split a line into cells without raising an error. A line that cannot be split, such as a
    title with a stray quote, is returned as one cell."""
    with suppress(InputError, csv.Error):
        return split(line, separator)
    return [line]


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return words(line)
    if "{" in line and (start := _attributes_at(line)):
        return [*split(line[:start], separator), line[start + 1 :].strip()]
    if '"' not in line:
        if not (line.startswith("(") and separator == ","):
            return trimmed(line.split(separator))
        line = _TUPLE_CELL.sub(r'"\g<0>"', line)
    return trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))


def words(line: str) -> list[str]:
    """Split a line at white space. Quoted text stays in one cell, and so do the tuple names, such
    as `(0, 1)`, and the dicts of attributes that networkx writes."""
    if not NOT_PLAIN.search(line):
        return line.split()
    if "{" in line and (start := _attributes_at(line)):
        if not line[start].isspace():
            raise InputError("this row has a separator, where the others have spaces")
        # networkx does not quote a name such as `#1`, so here it starts no comment.
        ends = (
            line[:start].split() if _HASHED_END.fullmatch(line, 0, start) else words(line[:start])
        )
        return [*ends, line[start:].strip()]
    if line.startswith("(") and '"' not in line:
        line = _TUPLE_WORD.sub(r'"\g<0>"', line)
    commands = split_commands(line)
    if len(commands) > 1:
        raise InputError("this row has semicolons, where the others have spaces")
    return commands[0] if commands else []


def requoted(line: str, separator: str) -> str:
    """Put the cells that stand in single quotes into double quotes, as CSV has them."""
    mark = re.escape(separator)
    cell = rf"""(?<![^{mark}]) *+(?:"(?:[^"]|"")*+"|\{{.*|'((?:[^']|'')*+)' *+(?![^{mark}]))"""

    def doubled(found: re.Match[str]) -> str:
        inner = (found[1] or "").replace("''", "'").replace('"', '""')
        return found[0] if found[1] is None else f'"{inner}"'

    return re.sub(cell, doubled, line) if "'" in line else line


def trimmed(cells: list[str]) -> list[str]:
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _attributes_at(line: str) -> int:
    """Return the index of the separator before a dict of attributes that ends the line, or 0 if
    there is no such dict."""
    found = _DICT.search(line) if line.rstrip().endswith("}") else None
    return found.start() if found else 0
