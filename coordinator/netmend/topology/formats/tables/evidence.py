"""This module decides from the shape of a table's rows whether it is a METIS graph, a matrix, an
adjacency list or a list of links, and calls the matching reader."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from netmend.errors import InputError, LineError
from netmend.model.topology import Topology
from netmend.topology.formats.cells.decorations import DASHES, dashed
from netmend.topology.formats.cells.numbers import is_number
from netmend.topology.formats.cells.question import Answer, Fit, Question, read_or_ask
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.columns.layout import columns_of, open_table, own_format
from netmend.topology.formats.columns.roles import asked_columns
from netmend.topology.formats.tables import adjacency_list, adjacency_matrix, metis
from netmend.topology.formats.tables.edgelist import read_edge_list
from netmend.topology.reading import Reading
from netmend.topology.textfile import suffixes_of
from netmend_node.text import quote

_SHAPES = {"metis": metis, "matrix": adjacency_matrix, "adjlist": adjacency_list}
_SYNTAX = re.compile(
    r"\[.*\]|[\[\]{}()]+[,;]?|<.*>|.*[^:]:|\w.*=.*|\*\w+|(?:nodes|vertices|edges|links|arcs)",
    re.IGNORECASE,
)
_GLANCE = 200


def read_table(text: str, source: str, reading: Reading) -> Topology:
    return read_or_ask(partial(_read, text, source), reading, text)


def _read(text: str, source: str, reading: Reading) -> Topology:
    table, format = open_table(text, reading.format), reading.format
    if format in (None, "csv"):
        _split_dashes(table, reading)
    may_count = format in (None, "adjlist") and reading.columns is None and reading.header is None
    if may_count and adjacency_list.is_below_count(table):
        table.skip(table.sample[0].line, "counts the nodes or links")
        format = "adjlist"
    if format is None and reading.columns is None and not own_format(table):
        format = _shape_of(table, source, reading)
    if format not in _SHAPES:
        if format is None:
            _refuse_syntax(table)
        return read_edge_list(table, source, reading)
    if reading.columns is not None or (format == "metis" and reading.header is False):
        option = "--no-header" if reading.columns is None else "--columns"
        raise InputError(f"{option} is for a table of links, and this is read as {format}")
    topology: Topology = _SHAPES[format].read(table, reading).topology(source, reading.weight)
    return replace(topology, format=format, notes=(*table.notes, *topology.notes))


def _shape_of(table: Table, source: str, reading: Reading) -> str | None:
    """Return the format that the table's shape shows, or None for a list of links. Raise a
    `Question` if the shape is ambiguous."""
    suffixes = suffixes_of(source)
    rivals: dict[Answer, Fit] = {}
    for format, shape in _SHAPES.items():
        fit = shape.fit(table, suffixes)
        if fit is Fit.CERTAIN:
            return format
        if fit is not Fit.NONE:
            rivals[Answer(shape.MEANING, f"--format {format}")] = fit
    # A user who names a column of weights must mean a list of links.
    if not rivals or reading.weight not in (None, "unit"):
        return None
    try:
        as_links = _as_links(table, reading)
    except Question as question:
        if question.answers[0].remedy != "--header":
            raise Question(question.line, "this", *rivals, *question.answers) from None
        as_links = Answer("a list of links", "--format csv")
    if Fit.LIKELY in rivals.values():
        raise Question(0, "this", *rivals, as_links)
    return None


def _as_links(table: Table, reading: Reading) -> Answer:
    notes = list(table.notes)
    columns = columns_of(table, replace(reading, weight=None))
    table.notes = notes
    if columns.width != 3 or columns.header:
        ends = " and ".join(map(columns.name, (columns.a, columns.b)))
        return Answer(f"a list of links between {ends}", "--format csv")
    if adjacency_list.could_be_links([row.cells for row in table.sample]):
        format = "csv" if table.is_spreadsheet else "edges"
        return Answer("a list of links, A B [WEIGHT]", f"--format {format}")
    if table.is_spreadsheet:
        return Answer("a list of links in the first two columns", "--columns 1,2")
    return Answer("a list of links", "put names with spaces in quotes")


def _split_dashes(table: Table, reading: Reading) -> None:
    """Decide whether cells such as `a-b` are links or node names, or ask the user. They are links
    if their halves recur in other rows, and names if they stand beside another node."""
    rows = [] if table.decoration else dashed(table.top(_GLANCE))
    if not rows:
        return
    has_weights = any(len(cells) > 2 for cells in rows)
    is_numbered = all(is_number(cell) for cells in rows for cell in cells)
    halves_recur = not {cells[0] for cells in rows}.isdisjoint(cells[1] for cells in rows)
    if asked := asked_columns(reading):
        is_link = len(asked) > max(len(row.cells) for row in table.sample)
    elif has_weights and not halves_recur:
        is_link = False
    elif not has_weights and (halves_recur or is_numbered):
        is_link = True
    else:
        a, b = map(quote, rows[0][:2])
        raise Question(
            table.sample[0].line,
            quote(table.sample[0].cells[0]),
            Answer(f"a link from {a} to {b}", f"--columns 1,2{',3' * has_weights}"),
            Answer("the name of a node", "--format edges"),
        )
    if is_link:
        table.decorate(DASHES)


def _refuse_syntax(table: Table) -> None:
    """Raise an error for lines such as `[links]`, `name=lab` or `edge(1,2)`. They belong to some
    other format, and must not be read as node names."""
    rows = [row for row in table.sample[:_GLANCE] if not table.is_quoted(row.line)]
    odd = [row for row in rows if len(row.cells) == 1 and _SYNTAX.fullmatch(row.cells[0])]
    odd = [row for row in odd[:5] if not (table.is_spreadsheet or table.repeats(row.cells[0]))]
    if len(rows) == len(table.sample[:_GLANCE]) and all(
        _splits_brackets(row.cells) for row in rows
    ):
        odd = rows
    if odd:
        raise LineError(
            odd[0].line,
            f"{quote(table.lines[odd[0].line - 1].strip()[:40])} belongs to no format that "
            "netmend reads; start a remark with #, and put such a name in quotes",
        )


def _splits_brackets(cells: list[str]) -> bool:
    """Return whether a bracket opens in the row's first cell and closes in a later one."""
    opened = [len(re.findall(r"[(\[{]", cell)) - len(re.findall(r"[)\]}]", cell)) for cell in cells]
    return len(cells) > 1 and opened[0] > 0 and min(opened) < 0
