"""This module splits a text into rows of cells. It skips comments, and the horizontal rules of
drawn tables."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from netmend.errors import InputError, LineError
from netmend.topology.formats.cells.decorations import Decoration, decoration_of
from netmend.topology.formats.cells.line import (
    NOT_PLAIN,
    SPACES,
    requoted,
    split,
    tried,
    trimmed,
    words,
)
from netmend.topology.formats.cells.separators import GAP, SEPARATORS, are_aligned, separator_of

TITLE_ROWS = 10
_SAMPLED_ROWS = 1000
_BLOCK_LINES = 1024
_GLANCE_CHARS = 2**12
_EXCEL_HINT = re.compile(r'"?sep=(.)"?')
# These patterns start with the newline before a line, because that is much faster to search for
# than `^`.
_MARKED = re.compile(r"\n[ \t]*+[-=+|:`/;]")
_OTHER_COMMENT = re.compile(
    r"\n[ \t]*+(?://(?![^\s/]++/)|--[ \t](?![-\s])|;++ (?![^\n]*;)|/\*(?=.*\*/))"
)
_TRAILING_COMMENT = re.compile(r"[ \t]// .*")
_RULE = re.compile(r"\n(?:```.*|(?=[-=+|: \t]*?(?:---|===|\|\s?:?-))[-=+|: \t]++(?=\n|$))")
_WORD = re.compile(r"\w")
_BULLET = re.compile(r"\n[ \t]*+(?:[-*•]|\d++[.)]) (?=\S)")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The lines of a text, with the separator or notation by which they split into cells."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        self.text = text
        self.notes: list[str] = []
        self.ruled_line = 0
        """This is the line number of a row that is underlined column by column, like a Markdown
        header. It is 0 if there is no such row."""
        self.lines = self._without_marks(f"\n{text}").split("\n")[1:]
        hint = _EXCEL_HINT.fullmatch(self.lines[0])
        if hint and hint[1] in SEPARATORS:
            separator, self.lines[0] = hint[1], ""
        if self.ruled_line and self._unbox():
            separator = "|"
        if separator is None and are_aligned(self.top(_SAMPLED_ROWS // 5)):
            self.lines, separator = [GAP.sub("\t", line.strip()) for line in self.lines], "\t"
        top = self.top(_SAMPLED_ROWS // 5)
        self.decoration: Decoration | None = None
        if separator in (None, SPACES) and (decoration := decoration_of(top)):
            self.decoration, separator = decoration, SPACES
        bottom = list(islice(filter(_has_content, reversed(self.lines)), _SAMPLED_ROWS // 10))
        self.separator = separator or separator_of(top, bottom, TITLE_ROWS)
        if self.is_spreadsheet and "'" in text:
            self.lines = [requoted(line, self.separator) for line in self.lines]

    @property
    def is_spreadsheet(self) -> bool:
        return self.separator != SPACES

    def top(self, count: int) -> list[str]:
        return list(islice(filter(_has_content, self.lines), count))

    def statements(self) -> Iterator[tuple[int, str]]:
        """Yield the number and text of each line that is neither empty nor a comment."""
        return (pair for pair in enumerate(self.lines, 1) if _has_content(pair[1]))

    def has_rows(self, count: int) -> bool:
        """Return whether the table has exactly this many rows, without splitting them."""
        return len(self.sample) <= count <= len(self.lines) and len(self.top(count + 1)) == count

    def comments(self) -> list[str]:
        """Return the comments above the table's first row, without their leading `#` or `%`."""
        found = []
        for line in filter(str.strip, islice(self.lines, _SAMPLED_ROWS)):
            if _has_content(line):
                break
            found.append(line.strip().lstrip("#%").strip())
        return found

    def cells(self, line: str) -> list[str]:
        return tried(line, self.separator)

    def is_quoted(self, line: int) -> bool:
        return self.lines[line - 1].lstrip().startswith(tuple("\"'“„‘"))

    def repeats(self, name: str) -> bool:
        """Return whether a name occurs at least twice in the whole text, and not only in the
        sampled rows."""
        places = re.finditer(rf"{re.escape(name)}(?![^\s,;|\"'])", self.text)
        whole = (p for p in places if not p.start() or not _WORD.match(self.text, p.start() - 1))
        return len(list(islice(whole, 2))) == 2

    def decorate(self, decoration: Decoration) -> None:
        self.decoration, self.separator = decoration, SPACES
        vars(self).pop("sample", None)

    def skip(self, lines: int, why: str) -> None:
        """Ignore the table's first `lines` lines, and add a note that tells the user why."""
        self.lines[:lines] = [""] * lines
        self.notes.append(f"line {lines} {why}")
        vars(self).pop("sample", None)

    @cached_property
    def sample(self) -> list[Row]:
        """Return the table's first rows. A row that cannot be split, such as a title, has one
        cell."""
        return list(islice(self._tried_rows(), _SAMPLED_ROWS))

    def rows(self, after: int = 0) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of every row below line `after`. Below the header of
        a CSV-like table, a row may start with a name such as `#1`, which is then not a comment."""
        lines = enumerate(islice(self.lines, after, None), after + 1)
        if self.decoration:
            return _split_lines(lines, self.decoration.rows)
        return (
            self._separated(lines, after > 0) if self.is_spreadsheet else _spaced(self.lines, after)
        )

    def column(self, column: int | None, after: int) -> Iterator[str]:
        """Yield the cells of one column below line `after`. The column None has no cells."""
        if column is not None:
            yield from (cells[column] for _, cells in self.rows(after) if column < len(cells))

    def _without_marks(self, text: str) -> str:
        """Turn comments such as `//` and `--` into `#` comments, turn horizontal rules into empty
        lines, and remove the bullets of a list."""
        if _MARKED.search(text):
            text = _OTHER_COMMENT.sub("\n# ", text)
            self.ruled_line = _ruled_line(text)
            text = _RULE.sub("\n", text)
        if "// " in text and '"' not in text:
            text = _TRAILING_COMMENT.sub("", text)
        top = list(filter(_has_content, text[:_GLANCE_CHARS].split("\n")))
        if top and all(map(_is_bullet, top[: -1 if len(text) > _GLANCE_CHARS else None])):
            text = _BULLET.sub("\n", text)
        return text

    def _unbox(self) -> bool:
        """If the table is drawn with `|` bars, remove its outer bars and the text around it, and
        return True."""
        if "|" not in self.lines[self.ruled_line - 1]:
            return False
        start = end = self.ruled_line - 1
        while end < len(self.lines) and ("|" in self.lines[end] or not self.lines[end].strip()):
            end += 1
        if any("|" in line for line in self.lines[end:]):
            raise LineError(end + 1, "this text lies between two tables; keep one in the file")
        if around := sum(map(_has_content, (*self.lines[:start], *self.lines[end:]))):
            self.notes.append(f"skipped {around:,} of the lines, as text around the table")
        rows = (line.strip().removeprefix("|") for line in self.lines[start:end])
        self.lines = [""] * start + [re.sub(r"`|\*\*", "", row) for row in rows]
        return True

    def _tried_rows(self) -> Iterator[Row]:
        for number, line in self.statements():
            rows = [[line]]
            with suppress(InputError):
                rows = self.decoration.rows(line) if self.decoration else [self.cells(line)]
            yield from (Row(number, cells) for cells in rows if cells)

    def _separated(
        self, lines: Iterator[tuple[int, str]], marks_are_text: bool
    ) -> Iterator[tuple[int, list[str]]]:
        separator = self.separator
        for number, line in lines:
            if line[:1].isalnum() and '"' not in line and "{" not in line:
                # Most rows have no quotes or braces, and take this faster path.
                yield number, trimmed(line.split(separator))
                continue
            if not _has_content(line) and not (
                marks_are_text and line[1:2].strip() and separator in line
            ):
                continue
            try:
                is_quoted = '"' in line and not line.endswith("}")
                cells = self._whole_row(line, lines) if is_quoted else split(line, separator)
            except csv.Error as error:
                raise LineError(number, f"the quotes do not pair up ({error})") from None
            if cells:
                yield number, cells

    def _whole_row(self, line: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        """Split a row that has quotes. A quoted cell may continue on the next lines, which are then
        taken from `lines`."""

        def continued() -> Iterator[str]:
            yield re.sub(rf'" +(?={re.escape(self.separator)}|$)', '"', line)
            yield from ("\n" + more for _, more in lines)

        reader = csv.reader(
            continued(), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        return trimmed(next(reader))


def _spaced(lines: list[str], after: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows of a table that is separated by white space. Most blocks of lines have no
    quotes or comments, so `str.split` can handle them, which is several times faster than the
    tokenizer."""
    for start in range(after, len(lines), _BLOCK_LINES):
        block = lines[start : start + _BLOCK_LINES]
        if NOT_PLAIN.search("".join(block)):
            yield from _split_lines(enumerate(block, start + 1), lambda line: [words(line)])
        else:
            yield from filter(itemgetter(1), enumerate(map(str.split, block), start + 1))


def _split_lines(
    lines: Iterator[tuple[int, str]], rows_in: Callable[[str], list[list[str]]]
) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        try:
            rows = rows_in(line) if _has_content(line) else []
        except InputError as error:
            raise LineError(number, str(error)) from None
        for cells in filter(None, rows):
            yield number, cells


def _ruled_line(text: str) -> int:
    for rule in islice(_RULE.finditer(text), 3):
        above = text[text.rfind("\n", 0, rule.start()) + 1 : rule.start()]
        if _has_content(above) and re.search(r"[-=]:?[ |+]++:?[-=]", rule[0]):
            return text.count("\n", 0, rule.start())
    return 0


def _is_bullet(line: str) -> bool:
    """Return whether the line is an item of a bulleted or numbered list. `1. 2. 5.` is a row of
    numbers instead, and `- a` is a link to a node named `-`."""
    bullet = _BULLET.match(f"\n{line}")
    return bullet is not None and len(line.split()) > 2 and not line.split()[1].endswith(".")


def _has_content(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#", "%")
