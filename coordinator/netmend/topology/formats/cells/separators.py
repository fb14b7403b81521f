"""Finds what separates a table's cells."""

from __future__ import annotations

import re

from netmend.topology.formats.cells.headings import Firmness, firmness
from netmend.topology.formats.cells.line import SPACES, tried
from netmend.topology.formats.cells.numbers import is_number

SEPARATORS = (SPACES, "\t", ";", "|", ",")
GAP = re.compile(" {2,}+")
_OTHER_SEPARATOR = re.compile("[,;|]")


def separator_of(top: list[str], bottom: list[str], title_rows: int) -> str:
    """The one that shows a header, else that splits most rows, and best into links."""
    lines = top + bottom
    spaced = [tried(line, SPACES) for line in lines]

    def merit(separator: str) -> tuple[int, int, int, bool, bool, bool]:
        rows = spaced if separator == SPACES else [tried(line, separator) for line in lines]
        split = [place for place, cells in enumerate(rows) if _is_split(cells, separator)]
        widths = {len(rows[place]) for place in split}
        heads = rows[: min(len(top), title_rows)]
        # The words of `Source node,Port,Target node` must not pass for a header of their own.
        headers = [
            cells
            for cells in heads
            if firmness(cells) == Firmness.FIRM and not _holds_others(cells, separator)
        ]
        has_header = bool(headers) + any(len(cells) == max(widths, default=0) for cells in headers)
        likenesses = [_likeness(lines[place], rows[place], separator) for place in split]
        # The `A` of a heading such as `City A` may also be a node, so a header does not count.
        header = rows[split[0]] if likenesses[:1] == [0] else None
        links = [rows[place] for place in split if rows[place] != header]
        meet = not {cells[0] for cells in links}.isdisjoint(cells[1] for cells in links)
        as_spaces = all(rows[place] == spaced[place] for place in split)
        return has_header, len(split), sum(likenesses), meet, len(widths) == 1, not as_spaces

    text = "".join(lines)
    return max((one for one in SEPARATORS if one == SPACES or one in text), key=merit)


def are_aligned(lines: list[str]) -> bool:
    """Below a header, wide gaps set the columns apart, and single spaces are part of cells."""
    rows = [GAP.split(line.strip()) for line in lines]
    if len(set(map(len, rows))) != 1 or (firmness(rows[0]) or 0) <= Firmness.FAINT:
        return False
    cells = [cell for row in rows for cell in row]
    return any(" " in cell for cell in cells) and not any(re.search(r'["#,;|\t]', c) for c in cells)


def _is_split(cells: list[str], separator: str) -> bool:
    """In `a, b` and in `"a","b"`, no space separates."""
    if len(cells) < 2 or separator != SPACES:
        return len(cells) > 1
    return not (cells[0].endswith((",", ";", "|")) or cells[1].startswith((',"', ';"', '|"')))


def _holds_others(cells: list[str], separator: str) -> bool:
    return separator == SPACES and any(map(_OTHER_SEPARATOR.search, cells))


def _likeness(line: str, cells: list[str], separator: str) -> int:
    """How much a row looks like `A B [WEIGHT]`, from 0 to 2."""
    weight = "".join(cells[2:3])
    if not all(cells[:2]) or (weight and not is_number(weight) and weight[0] != "{"):
        return 0
    if separator == SPACES:
        # `Room 1,Room 2` has three words, and so has `core<tab>Room 1`.
        tabbed = "\t" in line and len(line.split("\t")) < len(cells)
        if tabbed or _OTHER_SEPARATOR.search(cells[0] + cells[1]):
            return 1
    return 2 if weight else 1
