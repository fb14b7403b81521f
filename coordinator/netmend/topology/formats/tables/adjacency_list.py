"""This module reads adjacency lists. Each node is followed by its neighbours, either on the same
line or on one line for each neighbour."""

from __future__ import annotations

import re
from collections.abc import Iterator

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.cells.headings import words
from netmend.topology.formats.cells.numbers import is_number, is_numbering, is_whole
from netmend.topology.formats.cells.question import Fit
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.cells.vocabulary import NEIGHBOUR_LISTS, NEIGHBOURS
from netmend.topology.formats.columns.header import commented_header, likeliest_header
from netmend.topology.formats.tables import neighbours
from netmend.topology.formats.tables.attributes import has_attributes
from netmend.topology.formats.tables.neighbours import Entry
from netmend.topology.reading import Reading
from netmend_node.text import quote

MEANING = "an adjacency list, with a node and its neighbours in each row"
_SUFFIXES = {".adjlist", ".adj", ".adjacency", ".multiline_adjlist"}
_NETWORKX = re.compile(r"GMT \w{3} \w{3} +\d")

_Rows = list[list[str]]


def fit(table: Table, suffixes: set[str]) -> Fit:
    """Return how likely the table is an adjacency list. In such a list no node starts two rows, and
    usually every neighbour has a row of its own."""
    if not table.sample or has_attributes(table):
        return Fit.NONE
    if (
        _is_from_networkx(table)
        or _is_headed(table)
        or neighbours.is_multiline(table, is_from_networkx=False)
    ):
        return Fit.CERTAIN
    if entries := neighbours.marked_entries(table):
        nodes = {entry.node for entry in entries}
        recur = any(not nodes.isdisjoint(entry.neighbours) for entry in entries)
        return Fit.CERTAIN if recur or all(map(is_whole, nodes)) else Fit.LIKELY
    rows = [row.cells for row in table.sample]
    if not _start_once(rows):
        return Fit.NONE
    if suffixes & _SUFFIXES:
        return Fit.CERTAIN
    if max(map(len, rows)) < 3 or likeliest_header(table)[1] is Fit.CERTAIN:
        return Fit.NONE
    if commented_header(table):
        return Fit.NONE
    if len(set(map(len, rows))) == 1 and not _is_mutual(rows):
        return _fit_of_columns(rows, Sample(table.sample))
    rows = _without_degrees([cells for _, cells in table.rows()])
    return _fit_of_rows(rows) if _start_once(rows) else Fit.NONE


def read(table: Table, reading: Reading) -> Draft:
    if neighbours.is_multiline(table, _is_from_networkx(table)):
        entries = list(neighbours.multiline_entries(table))
    else:
        entries = neighbours.marked_entries(table) or list(_plain_entries(table, reading.header))
    if _is_from_networkx(table):
        _require_rows(entries)
    draft, seen = Draft(), {}
    for line, node, others, attributes in entries:
        draft.add_missing((node, *others), line)
        for place, other in enumerate(others):
            own = seen[node, other] = attributes[place] if attributes else {}
            # Most adjacency lists name each link at both of its ends. The second mention must not
            # be counted as a parallel link.
            if node == other or seen.get((other, node)) != own:
                draft.link(node, other, own, line)
    return draft


def is_below_count(table: Table) -> bool:
    """Return whether the first row is `N` or `N M`, above the neighbours of N nodes. Numbered nodes
    must come in order."""
    line, head = table.sample[0] if table.sample else (0, [])
    if (
        not 0 < len(head) < 3
        or not all(map(is_whole, head))
        or not table.has_rows(int(head[0]) + 1)
    ):
        return False
    rows = [re.findall(r"[^\s,;:]+", text) or [""] for at, text in table.statements() if at > line]
    nodes = [cells[0] for cells in rows]
    are_nodes = is_numbering(nodes) or (_start_once(rows) and not any(map(is_number, nodes)))
    is_closed = are_nodes and all(map(set(nodes).issuperset, rows)) and _are_names(rows)
    is_list = not could_be_links(rows) or _is_mutual(rows) or 1 in map(len, rows)
    return is_closed and is_list and any(len(cells) > 2 for cells in rows)


def _fit_of_columns(rows: _Rows, sample: Sample) -> Fit:
    """Return how likely rows of equal length are an adjacency list. They are more often links with
    extra columns than a graph in which all nodes have the same degree."""
    if could_be_links(rows) or not _are_names(rows):
        return Fit.NONE
    details = (
        2 * len(set(sample.column(column))) <= len(rows) or sample.is_clock(column)
        for column in range(1, sample.widest)
    )
    if any(details) or sample.is_port(1):
        return Fit.NONE
    return Fit.POSSIBLE if sample.is_numeric(0) else Fit.LIKELY


def _fit_of_rows(rows: _Rows) -> Fit:
    nodes, widths = {cells[0] for cells in rows}, set(map(len, rows))
    is_closed = all(nodes.issuperset(cells) for cells in rows)
    if could_be_links(rows):
        links = [frozenset(cells[:2]) for cells in rows]
        is_odd = 1 in widths or len(set(links)) < len(links) or (len(rows) > 3 and _is_mutual(rows))
        return Fit.LIKELY if is_odd and is_closed and _are_names(rows) else Fit.NONE
    if is_closed:
        return Fit.CERTAIN if _are_names(rows) or not all(map(is_whole, nodes)) else Fit.LIKELY
    if neighbours.has_weights([" ".join(cells[1:]) for cells in rows]):
        return Fit.LIKELY
    if len(widths) == 1:
        return _fit_of_columns(rows, Sample.of(rows))
    is_wide = 2 * sum(len(cells) > 2 for cells in rows) >= sum(len(cells) > 1 for cells in rows)
    further_recur = all(nodes.issuperset(cells[2:]) for cells in rows)
    return Fit.LIKELY if _are_names(rows) and (is_wide or further_recur) else Fit.NONE


def _start_once(rows: _Rows) -> bool:
    return len({cells[0] for cells in rows}) == len(rows)


def could_be_links(rows: _Rows) -> bool:
    return all(len(cells) < 3 or (len(cells) == 3 and is_number(cells[2])) for cells in rows)


def _are_names(rows: _Rows) -> bool:
    """Return whether the cells could all be node names: they are all whole numbers or all not
    numbers, and no row repeats one."""
    cells = [cell for row in rows for cell in row]
    is_one_kind = all(map(is_whole, cells)) or not any(map(is_number, cells))
    return is_one_kind and all(len(set(row)) == len(row) for row in rows)


def _is_mutual(rows: _Rows) -> bool:
    """Return whether each listed neighbour that has a row of its own lists the node in return."""
    lists = {cells[0]: set(cells[1:]) for cells in rows}
    return all(node in lists.get(other, (node,)) for node in lists for other in lists[node])


def _without_degrees(rows: _Rows) -> _Rows:
    """Remove the second cell of every row if it only counts the neighbours that follow."""
    is_counted = all(cells[1:2] == [str(len(cells) - 2)] for cells in rows)
    if is_counted and len(set(map(len, rows))) > 1 and max(map(len, rows)) > 3:
        return [[cells[0], *cells[2:]] for cells in rows]
    return rows


def _is_from_networkx(table: Table) -> bool:
    """Return whether the file has the comment with a date that networkx writes above a list."""
    return any(map(_NETWORKX.match, table.comments()))


def _is_headed(table: Table) -> bool:
    """Return whether the first row is a header such as `node,neighbours` or
    `node,neighbour 1,neighbour 2`."""
    cells = table.sample[0].cells[1:] if len(table.sample) > 1 else []
    headings = [words(cell) or ("",) for cell in cells]
    if len(headings) == 1:
        return headings[0][-1] in NEIGHBOUR_LISTS and not table.repeats(cells[0])
    return bool(headings) and all(own[0] in NEIGHBOURS and own[-1].isdigit() for own in headings)


def _plain_entries(table: Table, has_header: bool | None) -> Iterator[Entry]:
    is_headed = table.sample and (_is_headed(table) if has_header is None else has_header)
    rows = list(table.rows(table.sample[0].line if is_headed else 0))
    in_one_cell = is_headed and len(table.sample[0].cells) == 2 and table.is_spreadsheet
    lists = _without_degrees([cells for _, cells in rows])
    is_weighted = not _is_from_networkx(table) and neighbours.has_weights(
        [" ".join(cells[1:]) for cells in lists]
    )
    for (line, _), (node, *others) in zip(rows, lists, strict=True):
        if in_one_cell or is_weighted:
            yield neighbours.entry_of(line, node, " ".join(others), is_weighted)
        else:
            yield Entry(line, node, list(filter(None, others)), [])


def _require_rows(entries: list[Entry]) -> None:
    """Raise an error unless every node has exactly one row, as in any list that networkx writes.
    networkx does not quote names with spaces, and this check catches the damage."""
    nodes: set[str] = set()
    for line, node, _, _ in entries:
        if node in nodes:
            raise LineError(line, f"{quote(node)} has two rows; put a name with spaces in quotes")
        nodes.add(node)
    for line, _, others, _ in entries:
        for other in others:
            if other not in nodes:
                problem = f"{quote(other)} has no row of its own, so the file is cut short"
                raise LineError(line, f"{problem}, or a name with spaces needs quotes")
