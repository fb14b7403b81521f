"""This module yields the rows of a table that are links or nodes, and notes which other rows it
skipped."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from sys import maxsize

from netmend.errors import InputError, LineError
from netmend.model.topology import LeftOut, LinkColumn, Topology
from netmend.topology.formats.cells.numbers import Decimals, is_whole
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.cells.vocabulary import MISSING
from netmend.topology.formats.columns.roles import Columns, column_named
from netmend_node.text import name_list, quote

_FLOAT_ID = re.compile(r"\d+\.0")
_CODE = re.compile("[A-Z]{2,4}")
_TOTAL = re.compile(r"(?:grand |sub)?total|sum|summe|gesamt|somme|totale?s?", re.IGNORECASE)
_REMARK = re.compile(
    r"(?:exported|generated|created|printed|updated|copyright|page|notes?)\b.* .*|[^:]+: .*"
    r"|\(?\d+ (?:rows?|records?|links?)\b.*|[©*].*",
    re.IGNORECASE,
)


def decimals_of(table: Table, columns: Columns, column: int | None) -> Decimals:
    return Decimals(lambda: table.column(column, columns.first_line), table.separator == ";")


class Links:
    def __init__(self, table: Table, columns: Columns) -> None:
        self.table, self.columns = table, columns
        self._sample = Sample(row for row in table.sample if row.line > columns.first_line)
        self._skipped: defaultdict[str, list[int]] = defaultdict(list)
        self._missing = self._marks_of_missing()
        self._floats = self._float_column()

    def __iter__(self) -> Iterator[tuple[int, str, str | None, list[str]]]:
        """Yield each row's line number, its two ends and all its cells. The second end is None for
        a row that names only one node."""
        columns = self.columns
        a, b = columns.a, columns.b
        last, width = max(a, b), columns.width or maxsize
        # A row of normal width needs the slower checks only if its second end is one of these
        # values.
        unusual = {"", *self._missing, columns.heading(b)}
        is_usual = not (columns.tag or columns.two_sided or self._floats is not None)
        for line, cells in self.table.rows(columns.first_line):
            if is_usual and last < len(cells) <= width and cells[b] not in unusual:
                yield line, cells[a], cells[b], cells
            elif ends := self._ends(line, cells):
                yield line, *ends, cells

    def described(self, topology: Topology) -> Topology:
        """Return the topology with the format, the columns and the notes that say how it was read.
        Call this after iterating over all rows."""
        table, columns = self.table, self.columns
        roles = columns.roles()
        if topology.weights == "unit":
            roles.pop("weight", None)
        return replace(
            topology,
            format=columns.format or ("csv" if table.is_spreadsheet else "edges"),
            columns=tuple(starmap(columns.described, roles.items())),
            notes=(*table.notes, *self._notes(), *topology.notes),
            link_column=topology.link_column or partial(self._column, topology.names),
        )

    def _column(self, names: Sequence[str], asked: str) -> LinkColumn:
        """Return the links' values in the column with this heading or number."""
        columns, ids = self.columns, {name: node for node, name in enumerate(names)}
        width = max(self._sample.widest, len(columns.headings))
        column = column_named(asked, columns.headings, width)
        if column in (columns.a, columns.b):
            raise InputError(f"{quote(columns.name(column))} holds an end of the links")
        cells = [
            (ids[a], ids[b], row[column], line)
            for line, a, b, row in self
            if b and a != b and column < len(row) and row[column] not in ("", *MISSING)
        ]
        plain = decimals_of(self.table, columns, column).plain
        return LinkColumn(columns.name(column), cells, plain=plain)

    def _notes(self) -> Iterator[str]:
        table, columns = self.table, self.columns
        if line := columns.first_line:
            yield f"the header is line {line}; the links start below it"
        if table.decoration:
            yield f"read as {table.decoration.name}"
        left = [c for c in columns.others(self._sample.widest) if self._sample.column(c)]
        if left and not columns.tag:
            names = [columns.heading(column) or str(column + 1) for column in left]
            yield LeftOut(names)
        if self._floats is not None:
            yield f"in {quote(columns.name(self._floats))}, a name such as 2.0 is read as 2"
        if self._missing:
            yield f"{name_list(sorted(self._missing))} is read as an empty cell, not as a node"
        for why, lines in self._skipped.items():
            yield f"skipped rows {why}: {len(lines):,}, from line {lines[0]}"

    def _ends(self, line: int, cells: list[str]) -> tuple[str, str | None] | None:
        """Return the two ends of an unusual row, or None if the row should be skipped. The second
        end is None if the row names only one node."""
        columns = self.columns
        if cells == columns.headings or (columns.tag and cells[1:2] != [columns.tag]):
            why = "about other events" if columns.tag else "that repeat the header"
            self._skipped[why].append(line)
            return None
        if columns.width and len(cells) > columns.width:
            raise LineError(line, self._too_many(len(cells)))
        if self._floats is not None and len(cells) > self._floats:
            cells[self._floats] = cells[self._floats].removesuffix(".0")
        if len(cells) > max(columns.a, columns.b) and cells[columns.b] not in ("", *self._missing):
            a, b = cells[columns.a], cells[columns.b]
            return (f"left-{a}", f"right-{b}") if columns.two_sided else (a, b)
        # A row with a single cell names a node in the leftmost end column, whether the header is
        # `from,to` or `to,from`.
        column = min(columns.a, columns.b) if len(cells) == 1 else columns.a
        name = cells[column] if column < len(cells) else ""
        return (name, None) if self._is_node(line, name, cells) else None

    def _is_node(self, line: int, name: str, cells: list[str]) -> bool:
        """Return True if a row without a second end names a node, and False if it is a remark to
        skip. Raise an error if it is neither."""
        table, columns = self.table, self.columns
        given = [cell for cell in cells if cell and cell not in self._missing]
        if table.is_spreadsheet and self._is_remark(name, given):
            self._skipped["of remarks, units or totals"].append(line)
            return False
        is_weighed = columns.weight is not None and "".join(cells[columns.weight :][:1]) in given
        is_lone = len(given) == 1 or (table.is_spreadsheet and columns.header and not is_weighed)
        if not name or not is_lone or (columns.time and not columns.header):
            ends = f"{columns.a + 1} and {columns.b + 1}"
            raise LineError(line, f"a link needs a node in columns {ends}")
        is_plain = not (table.is_spreadsheet or table.decoration or table.is_quoted(line))
        if is_plain and "," in name and not name.startswith("("):
            raise LineError(line, "this row has commas, where the others have spaces")
        return True

    def _is_remark(self, name: str, given: list[str]) -> bool:
        if not name or (_TOTAL.fullmatch(name.rstrip(":")) and len(given) > 1):
            return self.columns.header is not None
        if len(given) > 1 or " " not in name or self.table.repeats(name):
            return False
        rows = (row for row in self._sample.rows if len(row) > self.columns.a)
        longest = max((len(row[self.columns.a].split()) for row in rows), default=1)
        is_sentence = len(name.split()) > max(2, longest) and any(map(str.islower, name.split()))
        return is_sentence or _REMARK.fullmatch(name) is not None

    def _marks_of_missing(self) -> frozenset[str]:
        """Return the texts, such as `NA`, that mean an empty cell in the column of the second end.

        `NA` is a node's name instead if it is also a link's first end, is in quotes, or stands
        among codes such as `EU` and `AS`.
        """
        columns, sample, table = self.columns, self._sample, self.table
        if not columns.header:
            return frozenset()
        marks = MISSING.intersection(sample.column(columns.b)) - set(sample.column(columns.a))
        codes = sum(_CODE.fullmatch(name) is not None for name in sample.column(columns.a))
        if 2 * codes > len(sample.column(columns.a)) and not table.is_quoted(sample.line):
            marks -= {"NA"}
        return frozenset(mark for mark in marks if f'"{mark}"' not in table.text)

    def _float_column(self) -> int | None:
        """Return the end column whose node numbers are written like 2.0, or None. pandas writes
        whole numbers that way in a column that has an empty cell."""
        sample, ends = self._sample, (self.columns.a, self.columns.b)
        for one, other in (ends, ends[::-1]):
            is_float = sample.all(one, lambda cell: _FLOAT_ID.fullmatch(cell) or cell in MISSING)
            if is_float and sample.is_numeric(one) and sample.all(other, is_whole):
                return one
        return None

    def _too_many(self, count: int) -> str:
        if self.columns.headings:
            problem = f"this row has {count} cells, and the header {self.columns.width}"
            return f"{problem}; put a name or a number that holds the separator in quotes"
        cells = "cells" if self.table.is_spreadsheet else "words"
        return (
            f"expected A B [WEIGHT], not {count} {cells}; "
            "put a name with spaces in quotes, and start a title with #"
        )
