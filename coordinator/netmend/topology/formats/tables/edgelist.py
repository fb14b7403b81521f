"""This module reads edge lists, as people, spreadsheets and data collections write them.

It also reads a trace that is given as a topology. The result then has every link that the trace
ever names.
"""

from __future__ import annotations

from dataclasses import replace

from netmend.errors import InputError, LineError
from netmend.model.topology import Topology
from netmend.model.units import Quantities, split_unit
from netmend.topology.builder import Builder
from netmend.topology.formats.cells.numbers import is_number
from netmend.topology.formats.cells.sample import OPEN_ENDS
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.columns.header import header_of
from netmend.topology.formats.columns.layout import columns_of
from netmend.topology.formats.columns.roles import Columns
from netmend.topology.formats.columns.states import comes_up
from netmend.topology.formats.tables.attributes import has_attributes, links_with_attributes
from netmend.topology.formats.tables.counts import counts_of
from netmend.topology.formats.tables.links import Links, decimals_of
from netmend.topology.reading import Reading
from netmend.topology.textfile import READ_AS_STATIC
from netmend_node.text import quote


def read_edge_list(table: Table, source: str, reading: Reading) -> Topology:
    if has_attributes(table) and reading.columns in (None, "1,2"):
        columns = Columns(weight=2, header=header_of(table, reading.header or False))
        draft = links_with_attributes(table, columns.first_line)
        return Links(table, columns).described(draft.topology(source, reading.weight))
    isolated: list[str] = []
    may_count = reading.format in (None, "csv") or reading.header
    if may_count and (counts := counts_of(table, reading.header)):
        table.skip(counts.last_line, "counts the nodes or links")
        isolated, reading = counts.isolated, replace(reading, header=False)
    columns = columns_of(table, reading)
    links, builder, quantities = Links(table, columns), Builder(), Quantities()
    weighted, unweighted = _build(builder, links, quantities)
    for name in isolated:
        builder.node(name)
    if reading.weight and columns.weight is not None and not weighted:
        raise InputError(f"the column {quote(reading.weight)} is empty")
    origin = quantities.described(weight_origin(columns)) if weighted else "unit"
    if weighted and unweighted and columns.header:
        table.notes.append(f"links without a weight weigh 1: {unweighted:,}")
    built = builder.build(source, origin)
    notes = _notes(table, columns, has_repeats=bool(built.parallel_merged))
    return links.described(replace(built, notes=(*built.notes, *notes)))


def weight_origin(columns: Columns) -> str:
    if columns.weight is None:
        return "unit"
    heading = columns.heading(columns.weight)
    return f"the column {quote(heading)}" if heading else f"column {columns.weight + 1}"


def _build(builder: Builder, links: Links, quantities: Quantities) -> tuple[int, int]:
    """Add the table's nodes and links to the builder. Return how many links have a weight, and how
    many have none."""
    table, columns, weighted, unweighted = links.table, links.columns, 0, 0
    node, link, column = builder.node, builder.link, columns.weight
    plain, weigh = decimals_of(table, columns, column).plain, quantities.weight
    for line, a, b, cells in links:
        try:
            if b is None:
                node(a)
            elif column is not None and column < len(cells) and cells[column]:
                link(node(a), node(b), weigh(plain(cells[column])))
                weighted += 1
            else:
                link(node(a), node(b))
                unweighted += 1
        except InputError as error:
            raise LineError(line, _fault(error, table, columns, cells)) from None
    return weighted, unweighted


def _fault(error: InputError, table: Table, columns: Columns, cells: list[str]) -> str:
    """Return the error message for a bad row. If the weight is a word, as in `New York Boston`, the
    message suggests quotes, because choosing other weights would link New to York."""
    word = "".join(cells[2:]) if columns.weight == 2 and not table.is_spreadsheet else ""
    if word and not is_number(split_unit(word)[0]) and word not in OPEN_ENDS:
        return f"the weight {quote(word[:40])} is not a number; put a name with spaces in quotes"
    return str(error)


def _notes(table: Table, columns: Columns, has_repeats: bool) -> list[str]:
    # A list of cables may also have a date, but it comes after the ends, and no link is repeated.
    has_spans = columns.state is not None or columns.end or columns.duration is not None
    if columns.time and (has_spans or has_repeats or 0 in columns.time or not columns.header):
        return [READ_AS_STATIC]
    state = columns.state
    cells = (row.cells[state] for row in table.sample if state and len(row.cells) > state)
    is_down = any(comes_up(cell) is False for cell in cells)
    return ["links that are marked as down are kept"] if is_down else []
