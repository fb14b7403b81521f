"""This module reads Cytoscape's SIF format. Each line has a node, a kind of interaction, and the
nodes with which that node interacts."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import statements

_GLANCE_CHARS = 2**14
_USUAL_KINDS = re.compile(r"p[pd]|interacts(?:.with)?")


def fits(text: str, suffixes: set[str]) -> bool:
    rows = [cells for _, cells in _rows(text[:_GLANCE_CHARS])[:100] if len(cells) > 1]
    if not rows or min(map(len, rows)) < 3:
        return False
    return ".sif" in suffixes or all(_USUAL_KINDS.fullmatch(cells[1]) for cells in rows)


def read(text: str) -> Draft:
    draft = Draft()
    for number, (node, *rest) in _rows(text):
        if len(rest) == 1:
            raise LineError(number, "expected NODE KIND NODE")
        draft.add_missing((node, *rest[1:]), number)
        for other in rest[1:]:
            draft.link(node, other, line=number)
    return draft


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """Return the number and the cells of each line. If the file has any tab, only tabs separate
    cells, and spaces belong to the names."""
    separator = "\t" if "\t" in text else None
    return [
        (number, [cell.strip() for cell in line.split(separator) if cell.strip()])
        for number, line in statements(text, ("#",))
    ]
