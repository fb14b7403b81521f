"""This module detects which character separates the cells of a table."""

from __future__ import annotations

import re

from netmend.topology.formats.cells.headings import Firmness, firmness
from netmend.topology.formats.cells.line import SPACES, tried
from netmend.topology.formats.cells.numbers import is_number

SEPARATORS = (SPACES, "\t", ";", "|", ",")
GAP = re.compile(" {2,}+")
_OTHER_SEPARATOR = re.compile("[,;|]")


def separator_of(top: list[str], bottom: list[str], title_rows: int) -> str:
    """Choose a table's separator from its first and last lines.

    A separator that reveals a header is best. After that comes the one that splits the most rows,
    and then the one whose rows look most like links.
    """
    lines = top + bottom
    spaced = [tried(line, SPACES) for line in lines]

    def merit(separator: str) -> tuple[int, int, int, bool, bool, bool]:
        rows = spaced if separator == SPACES else [tried(line, separator) for line in lines]
        split = [place for place, cells in enumerate(rows) if _is_split(cells, separator)]
        widths = {len(rows[place]) for place in split}
        # Splitting `Source node,Port,Target node` at its spaces also gives heading words. That must
        # not count as a header, so lines that have another separator are ruled out.
        headers = [
            cells
            for line, cells in zip(top[:title_rows], rows, strict=False)
            if firmness(cells) == Firmness.FIRM and not _has_other(line, cells, separator)
        ]
        has_header = bool(headers) + any(len(cells) == max(widths, default=0) for cells in headers)
        if separator != SPACES and len(widths) == 1 and min(widths) > 2:
            # Words above numbers are a header too, whatever title stands above them.
            numbers = [any(map(is_number, rows[place])) for place in split]
            has_header = has_header or (numbers[:2] == [False, True] and split[0] < title_rows)
        likenesses = [_likeness(lines[place], rows[place], separator) for place in split]
        # Leave the header out when checking whether the two columns share a node. Split at spaces,
        # a heading such as `City A` gives `A`, which may also be a node's name.
        header = rows[split[0]] if likenesses[:1] == [0] else None
        links = [rows[place] for place in split if rows[place] != header]
        meet = not {cells[0] for cells in links}.isdisjoint(cells[1] for cells in links)
        as_spaces = all(rows[place] == spaced[place] for place in split)
        return has_header, len(split), sum(likenesses), meet, len(widths) == 1, not as_spaces

    text = "".join(lines)
    return max((one for one in SEPARATORS if one == SPACES or one in text), key=merit)


def are_aligned(lines: list[str]) -> bool:
    """Return whether the lines are a header and rows whose columns are aligned by two or more
    spaces, so that single spaces belong to the cells."""
    rows = [GAP.split(line.strip()) for line in lines]
    if len(set(map(len, rows))) != 1 or (firmness(rows[0]) or 0) <= Firmness.FAINT:
        return False
    cells = [cell for row in rows for cell in row]
    return any(" " in cell for cell in cells) and not any(re.search(r'["#,;|\t]', c) for c in cells)


def _is_split(cells: list[str], separator: str) -> bool:
    """Return whether the separator really divides this row into several cells. Spaces do not count
    as the separator in `a, b` or `"a","b"`."""
    if len(cells) < 2 or separator != SPACES:
        return len(cells) > 1
    return not (cells[0].endswith((",", ";", "|")) or cells[1].startswith((',"', ';"', '|"')))


def _has_other(line: str, cells: list[str], separator: str) -> bool:
    """Return whether a line that was split at spaces into these cells has another separator. Both
    `Room 1,Room 2` and `core<tab>Room 1` give three words that only look like a weighted link."""
    is_tabbed = "\t" in line and len(line.split("\t")) < len(cells)
    words = [*cells[:2], *(cell for cell in cells[2:] if cell[:1].isalpha())]
    return separator == SPACES and (is_tabbed or any(map(_OTHER_SEPARATOR.search, words)))


def _likeness(line: str, cells: list[str], separator: str) -> int:
    """Return a score from 0 to 2 for how much a row looks like `A B [WEIGHT]`."""
    weight = "".join(cells[2:3])
    if not all(cells[:2]) or (weight and not is_number(weight) and weight[0] != "{"):
        return 0
    return 2 if weight and not _has_other(line, cells, separator) else 1
