"""This module parses the notations in which an adjacency list gives a node and its neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from netmend.errors import LineError
from netmend.topology.formats.cells.decorations import QUOTED, unquoted
from netmend.topology.formats.cells.numbers import is_whole
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.tables.attributes import attributes_in
from netmend_node.text import quote

_GLANCE = 200
_NAME = re.compile(rf"{QUOTED}|[^\s,;:=()\[\]{{}}]++")
_WEIGHTED = re.compile(
    rf"(?<![^\s,;(\[{{])({_NAME.pattern})\s*+(?:[(:=]|,(?!\s))\s*+(\d[\d.]*+)"
    rf"|[(\[]({_NAME.pattern}), ?(\d[\d.]*+)[)\]]"
)
_COLON = re.compile(rf"\s*+({QUOTED}|[^:,;\t]++)\s*+:(?!:)(.*)")
_PAIRS = re.compile(r"\s*+([^\s,]++)((?:\s++[^\s,]++,\d[\d.]*+)*+)\s*+$")


class Entry(NamedTuple):
    line: int
    node: str
    neighbours: list[str]
    attributes: list[dict[str, Any]]
    """This holds the attributes of the link to each neighbour, or is empty if the list gives
    none."""


def marked_entries(table: Table) -> list[Entry] | None:
    """Read an adjacency list whose punctuation separates each node from its neighbours, as in
    `a: b c`. Return None if the table has no such punctuation."""
    top = table.top(_GLANCE)
    if not top or table.decoration:
        return None
    if all(map(_PAIRS.match, top)) and any(line.count(",") > 1 for line in top):
        return list(_split_by(_PAIRS, table))
    if _are_packed([row.cells for row in table.sample]):
        return [entry_of(line, cells[0], " ".join(cells[1:])) for line, cells in table.rows()]
    colons = [match for match in map(_COLON.match, top) if match]
    if len(colons) < len(top):
        return None
    # `sw1:eth1 core` is a link from a port. A colon with no space after it therefore marks an
    # adjacency list only if every neighbour has a row of its own.
    is_spaced = all(match[2][:1] in ("", " ", "\t", "[") for match in colons)
    nodes = {match[1] for match in colons}
    is_closed = all(nodes.issuperset(re.findall(r"[^\s,]+", match[2])) for match in colons)
    return list(_split_by(_COLON, table)) if is_spaced or is_closed else None


def entry_of(line: int, node: str, listed: str, is_weighted: bool = False) -> Entry:
    if is_weighted:
        pairs = [list(filter(None, groups)) for groups in _WEIGHTED.findall(listed)]
        return Entry(line, node, [unquoted(n) for n, _ in pairs], [{"weight": w} for _, w in pairs])
    if re.search(r"[:=(]", re.sub(QUOTED, "", listed)):
        raise LineError(line, f"expected names of neighbours, not {quote(listed[:40])}")
    return Entry(line, node, list(map(unquoted, _NAME.findall(listed))), [])


def has_weights(lists: list[str]) -> bool:
    """Return whether every list of neighbours gives weights, as in `b(2) c(3)`. `2,3` counts as two
    neighbours, unless other lists show that a comma comes before a weight."""
    if all(re.fullmatch(r"[\w,]*+", listed) for listed in lists):
        return False
    return not any(_WEIGHTED.sub("", listed).strip(" \t,;)") for listed in lists)


def is_multiline(table: Table, is_from_networkx: bool) -> bool:
    """Return whether the table is networkx's multiline adjacency list, which has a line with a node
    and its degree, and then a line for each of its links."""
    left = 0
    for _, cells in table.sample:
        if left and (len(cells) == 1 or (len(cells) == 2 and cells[1].startswith("{"))):
            left -= 1
        elif not left and len(cells) == 2 and is_whole(cells[1]):
            left = int(cells[1])
        else:
            return False
    if any(cells[-1].startswith("{") for _, cells in table.sample):
        return True
    # Without attributes, the multiline format is certain only if every listed neighbour also has an
    # entry of its own.
    nodes = [cells[0] for _, cells in table.sample if len(cells) == 2]
    listed = {cells[0] for _, cells in table.sample if len(cells) == 1}
    is_closed = not left and listed <= set(nodes) and len(set(nodes)) == len(nodes)
    return is_closed and (len(listed) > 1 or (is_from_networkx and not listed))


def multiline_entries(table: Table) -> Iterator[Entry]:
    rows = table.rows()
    for line, cells in rows:
        if len(cells) != 2 or not is_whole(cells[1]):
            raise LineError(line, "expected a node and the number of its links")
        entry = Entry(line, cells[0], [], [])
        for _, (at, (other, *own)) in zip(range(int(cells[1])), rows, strict=False):
            entry.neighbours.append(other)
            entry.attributes.append(attributes_in(" ".join(own) or "{}", at))
        if len(entry.neighbours) < int(cells[1]):
            raise LineError(line, f"{quote(cells[0])} has {cells[1]} links, but the file ends")
        yield entry


def _are_packed(rows: list[list[str]]) -> bool:
    """Return whether the second cell of the rows holds a whole list of nodes, each of which starts
    a row of its own."""
    nodes = {cells[0] for cells in rows}
    if len(nodes) < len(rows) or any(len(cells) > 2 for cells in rows):
        return False
    lists = [_NAME.findall(cells[1]) for cells in rows if cells[1:] and cells[1] not in nodes]
    return bool(lists) and all(len(names) > 1 and nodes.issuperset(names) for names in lists)


def _split_by(pattern: re.Pattern[str], table: Table) -> Iterator[Entry]:
    """Yield the entries of an adjacency list whose lines look like `a: b c`, `a: [b, c]`,
    `a: b(2) c(3)` or `a b,2 c,3`."""
    rows = []
    for line, text in table.statements():
        if not (match := pattern.match(text.partition(" #")[0])):
            raise LineError(line, "expected a node and its neighbours, like the other rows")
        rows.append((line, unquoted(match[1].strip()), match[2].strip(" \t[]{},;")))
    nodes = {node for _, node, _ in rows}
    is_weighted = has_weights([listed for *_, listed in rows])
    has_spaces = not is_weighted and any(" " in node for node in nodes)
    for line, node, listed in rows:
        if has_spaces and listed:
            yield Entry(line, node, [unquoted(one.strip()) for one in listed.split(",")], [])
        else:
            yield entry_of(line, node, listed, is_weighted)
