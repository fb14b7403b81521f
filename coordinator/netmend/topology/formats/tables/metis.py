"""This module reads METIS graphs. A header counts the nodes and links, and line i below it lists
the neighbours of node i."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from netmend.errors import InputError, LineError
from netmend.topology.draft import Attributes, Draft
from netmend.topology.formats.cells.numbers import is_whole
from netmend.topology.formats.cells.question import Fit
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.numbered import check_promise, shortfall, whole
from netmend.topology.reading import Reading

MEANING = "a METIS graph"
_SUFFIXES = {".graph", ".metis", ".mgraph", ".chaco"}
_HEADER = re.compile(r"(\d{1,18}) (\d{1,18})(?: 0*([01]{1,3})(?: (\d{1,4}))?)?")
_WHOLE_NUMBERS = re.compile(r"(?:\s*+[0-9]{1,18}+(?!\S))*+\s*+")
_NO_ATTRIBUTES: Attributes = {}
_FEW_NODES = 100
"""In a file with more nodes than this, the header's two counts would not both be right by
chance."""
_TRIMMED_LINES = 1000
"""An isolated node is an empty line, and an editor may remove those from the end of a file. Up to
this many may be missing."""


class _Header(NamedTuple):
    line: int
    nodes: int
    links: int
    figures: int
    """This many numbers at the start of each line give the node's own size and weights, before its
    neighbours."""
    is_weighted: bool


class _Node(NamedTuple):
    line: int
    neighbours: list[int]
    weights: list[str]


def fit(table: Table, suffixes: set[str]) -> Fit:
    """Return how likely the table is a METIS graph. Such a file has one line for each node and
    names every link on two lines, which a list of links does not."""
    header = _header(table)
    if header is None or not all(is_whole(row.cells[0]) for row in table.sample):
        return Fit.NONE
    widths = {len(row.cells) for row in table.sample[1:]}
    is_wide, is_ragged = max(widths, default=0) > 3, len(widths) > 1
    if is_wide and suffixes & _SUFFIXES:
        return Fit.CERTAIN
    rows = header.nodes + 1
    if rows > len(table.lines) + _TRIMMED_LINES or len(table.top(rows + 1)) > rows:
        return Fit.NONE
    try:
        nodes = list(_nodes(table, header))
    except InputError:
        return Fit.NONE
    is_complete = len(nodes) == header.nodes
    counts_fit = 0 < sum(len(node.neighbours) for node in nodes) == 2 * header.links
    if is_wide and is_ragged and all(_last(node) <= header.nodes for node in nodes):
        is_clear = counts_fit and is_complete and len(nodes) > _FEW_NODES
        return Fit.CERTAIN if is_clear or _is_mutual(nodes) else Fit.LIKELY
    if not _is_mutual(nodes):
        return Fit.NONE
    if counts_fit and (is_complete or is_wide or is_ragged):
        return Fit.CERTAIN
    return Fit.LIKELY if is_ragged and is_complete else Fit.NONE


def read(table: Table, reading: Reading) -> Draft:
    header = _header(table)
    if header is None:
        line = table.sample[0].line if table.sample else 0
        raise LineError(line, "expected METIS's header: NODES LINKS [FORMAT [WEIGHTS]]")
    check_promise(table.text, header.line, header.nodes, header.links)
    draft, nodes = Draft(), list(_nodes(table, header))
    first = _first_number(nodes)
    _require_lines(header, nodes, first)
    names = [str(number) for number in range(first + header.nodes)]
    for name in names[first:]:
        draft.node(name)
    listed = [set[int]()] * first + [set(node.neighbours) for node in nodes]
    for number, (line, neighbours, weights) in enumerate(nodes, first):
        for place, other in enumerate(neighbours):
            # METIS lists each link on the lines of both its ends. The second mention must not be
            # counted as a parallel link.
            if other >= number or number not in listed[other]:
                own = {"weight": weights[place]} if weights else _NO_ATTRIBUTES
                draft.link(names[number], names[other], own, line)
    draft.notes += shortfall(header.line, header.links, len(draft.links))
    if header.figures:
        draft.notes.append("left out the weights of the nodes")
    return draft


def _header(table: Table) -> _Header | None:
    is_plain = table.sample and not (table.is_spreadsheet or table.decoration)
    match = _HEADER.fullmatch(" ".join(table.sample[0].cells)) if is_plain else None
    if match is None:
        return None
    has_size, has_weights, is_weighted = (digit == "1" for digit in (match[3] or "").zfill(3))
    figures = has_size + has_weights * max(1, int(match[4] or 1))
    return _Header(table.sample[0].line, int(match[1]), int(match[2]), figures, is_weighted)


def _nodes(table: Table, header: _Header) -> Iterator[_Node]:
    """Yield the neighbours and weights on each node's line. An empty line is a node without
    neighbours."""
    lines, count = table.lines[header.line : len(table.lines) - (not table.lines[-1])], 0
    for line, text in enumerate(lines, header.line + 1):
        cells = text.split()
        if text.lstrip().startswith(("%", "#")) or (not cells and count >= header.nodes):
            continue
        count += 1
        if count > header.nodes:
            raise LineError(line, f"the header counts {header.nodes:,} nodes, and this is one more")
        cells, step = cells[header.figures :], 1 + header.is_weighted
        if len(cells) % step:
            raise LineError(line, "expected a weight after each neighbour")
        is_clean = _WHOLE_NUMBERS.fullmatch(text)
        others = map(int, cells[::step]) if is_clean else (whole(c, line) for c in cells[::step])
        yield _Node(line, list(others), cells[1::2] if header.is_weighted else [])


def _is_mutual(nodes: list[_Node]) -> bool:
    first, listed = _first_number(nodes), [set(node.neighbours) for node in nodes]
    return all(
        other != number and other - first < len(nodes) and number in listed[other - first]
        for number, others in enumerate(listed, first)
        for other in others
    )


def _first_number(nodes: list[_Node]) -> int:
    """Return the number of the first node. METIS counts from 1, but some programs write files that
    count from 0."""
    return 0 if any(0 in node.neighbours for node in nodes) else 1


def _last(node: _Node) -> int:
    return max(node.neighbours, default=0)


def _require_lines(header: _Header, nodes: list[_Node], first: int) -> None:
    for node in nodes:
        if (last := _last(node)) >= len(nodes) + first:
            why = "the file is cut short" if last < header.nodes + first else "there is none"
            raise LineError(node.line, f"this names node {last}, which has no line: {why}")
