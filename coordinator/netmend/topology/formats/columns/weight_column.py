"""The column below a header that holds the weights.

A heading is about its last word: `port_cost` is a cost, and `cost_type` is a type.
"""

from __future__ import annotations

import re
from itertools import takewhile

from netmend.topology.formats.cells import vocabulary as known
from netmend.topology.formats.cells.headings import MOST_COLUMNS, SIDES, says, unit_s, words
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.columns.roles import Columns

_YEAR = re.compile(r"(?:19|20)\d\d")
_AMOUNTS = (*known.WEIGHTS, *known.MEASURES)
_PARTS = (*known.SERIALS, *known.DETAILS)
_LABELS = {*_PARTS, *known.LINKS, *known.CALENDAR[0], *known.CLASSES}
_LABELS -= {"lat"}  # A latitude comes with a longitude, so the only other column is a latency.
_SUFFIXES = {*SIDES, *known.FILLERS, *known.SUFFIXES} - _LABELS


def named_weight(columns: Columns, sample: Sample) -> int | None:
    """A heading that is a weight's name, else one that has it, as `distance_m` does."""
    others = columns.others(min(len(columns.headings), MOST_COLUMNS))
    for name in known.WEIGHTS:
        for column in others:
            if "".join(words(columns.heading(column))) in (name, f"{name}km"):
                return column
    amounts = [c for c in others if _has_amounts(c, sample) and not _is_label(columns, c, sample)]
    # `link_metric` is about the link itself, so it comes before `port_cost`.
    of_links = [column for column in amounts if not says(columns.heading(column), _PARTS)]
    for candidates in (of_links, amounts):
        for name in known.WEIGHTS:
            for column in candidates:
                if len(name) > 1 and name in words(columns.heading(column)):
                    return column
    return None


def is_measure(columns: Columns, column: int, sample: Sample) -> bool:
    """The one column that is left is the weight, unless it numbers, labels or dates the links."""
    if not sample.is_numeric(column) or says(columns.heading(column), known.MEASURES):
        return sample.is_numeric(column)
    is_serial = column < columns.a and sample.counts_rows(column)
    is_year = sample.all(column, _YEAR.fullmatch)
    return not (is_serial or is_year or _is_label(columns, column, sample))


def _has_amounts(column: int, sample: Sample) -> bool:
    """One cell such as `n/a` or `5 km` must get its error, and not cost all links their weight."""
    return any(cell[0].isdigit() for cell in sample.column(column))


def _is_label(columns: Columns, column: int, sample: Sample) -> bool:
    """Whether the column's numbers name or classify something, and do not measure it."""
    heading = columns.heading(column)
    subject = _subject(heading)
    if not subject or subject[-1] in _AMOUNTS or _has_unit(heading):
        return False
    if sample.is_fractional(column):
        return subject[-1] in known.COORDINATES
    if subject[0] in known.COUNTS:
        # `num_calls` is a count. `number` is an id, unless two links have the same.
        own, cells = words(heading), sample.column(column)
        is_count = "of" in own or own[-1].endswith("s")
        return not is_count and len(set(cells)) == len(cells)
    if subject[-1] == "index":
        # `port_index` numbers the ports, but `risk_index` measures a risk.
        return _LABELS.issuperset(subject) or sample.counts_rows(column)
    return subject[-1] in _LABELS or subject[0] in ("id", "vlan")


def _subject(heading: str) -> list[str]:
    """The words that say what a column holds, so neither `per port` nor the `b` of `port_b`."""
    subject = list(takewhile(lambda word: word not in ("per", "of"), words(heading)))
    while subject and (subject[-1] in _SUFFIXES or subject[-1].isdigit()):
        subject.pop()
    if len(subject) > 1 and subject[-1] == "value" and subject[-2] in _PARTS:
        subject.pop()  # `color_value` is a colour, but `edge_value` is a weight.
    return subject


def _has_unit(heading: str) -> bool:
    """As `Cable (m)` and `Line [km]` have."""
    unit = "".join(re.split(r"[(\[]", heading)[1:2])
    return unit_s(unit) is not None or says(unit, _AMOUNTS)
