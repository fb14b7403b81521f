"""This module finds the column of link weights in a table with a header.

The last word of a heading says what the column holds: `port_cost` is a cost, but `cost_type` is a
type.
"""

from __future__ import annotations

import re
from itertools import takewhile

from netmend.topology.formats.cells import vocabulary as known
from netmend.topology.formats.cells.headings import SIDES, says, unit_s, words
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.columns.roles import Columns

_YEAR = re.compile(r"(?:19|20)\d\d")
_AMOUNTS = (*known.WEIGHTS, *known.MEASURES)
_PARTS = (*known.SERIALS, *known.DETAILS)
_LABELS = {*_PARTS, *known.LINKS, *known.CALENDAR[0], *known.CLASSES}
# A latitude would come with a longitude, so a lone column headed `lat` is a latency, and may be the
# weight.
_LABELS -= {"lat"}
_SUFFIXES = {*SIDES, *known.FILLERS, *known.SUFFIXES} - _LABELS


def named_weight(columns: Columns, sample: Sample) -> int | None:
    """Return the column whose heading is a word for a weight, or else one whose heading contains
    such a word, as `distance_m` does. Return None if there is neither."""
    others = columns.others()
    for name in known.WEIGHTS:
        for column in others:
            if "".join(words(columns.heading(column))) in (name, f"{name}km"):
                return column
    amounts = [c for c in others if _has_amounts(c, sample) and not _is_label(columns, c, sample)]
    # A heading about the link itself, such as `link_metric`, is preferred to one about a part of
    # it, such as `port_cost`.
    of_links = [column for column in amounts if not says(columns.heading(column), _PARTS)]
    for candidates in (of_links, amounts):
        for name in known.WEIGHTS:
            for column in candidates:
                if len(name) > 1 and name in words(columns.heading(column)):
                    return column
    return None


def is_measure(columns: Columns, column: int, sample: Sample) -> bool:
    """Return whether a table's only unused column should be the weight. It should if it is numeric,
    unless its numbers are row numbers, labels or years."""
    if not sample.is_numeric(column) or says(columns.heading(column), known.MEASURES):
        return sample.is_numeric(column)
    is_serial = column < columns.a and sample.counts_rows(column)
    is_year = sample.all(column, _YEAR.fullmatch)
    return not (is_serial or is_year or _is_label(columns, column, sample))


def _has_amounts(column: int, sample: Sample) -> bool:
    """Return whether any cell of the column starts with a digit. One is enough, so that a bad cell
    such as `n/a` or `5 km` raises an error instead of making all links lose their weights."""
    return any(cell[0].isdigit() for cell in sample.column(column))


def _is_label(columns: Columns, column: int, sample: Sample) -> bool:
    """Return whether the column's numbers name or classify something, instead of measuring it."""
    heading = columns.heading(column)
    subject = _subject(heading)
    if not subject or subject[-1] in _AMOUNTS or _has_unit(heading):
        return False
    if sample.is_fractional(column):
        return subject[-1] in known.COORDINATES
    if subject[0] in known.COUNTS:
        # A heading such as `num_calls` is a count. A plain `number` is an id, unless two links have
        # the same value.
        own, cells = words(heading), sample.column(column)
        is_count = "of" in own or own[-1].endswith("s")
        return not is_count and len(set(cells)) == len(cells)
    if subject[-1] == "index":
        # `port_index` numbers the ports, but `risk_index` measures a risk.
        return _LABELS.issuperset(subject) or sample.counts_rows(column)
    return subject[-1] in _LABELS or subject[0] in ("id", "vlan")


def _subject(heading: str) -> list[str]:
    """Return the words of a heading that say what its column holds. That leaves out endings such as
    `per port`, or the `b` of `port_b`."""
    subject = list(takewhile(lambda word: word not in ("per", "of"), words(heading)))
    while subject and (subject[-1] in _SUFFIXES or subject[-1].isdigit()):
        subject.pop()
    if len(subject) > 1 and subject[-1] == "value" and subject[-2] in _PARTS:
        subject.pop()  # `color_value` is a colour, but `edge_value` is a weight.
    return subject


def _has_unit(heading: str) -> bool:
    """Return whether the heading gives a unit in brackets, like `Cable (m)` or `Line [km]`."""
    unit = "".join(re.split(r"[(\[]", heading)[1:2])
    return unit_s(unit) is not None or says(unit, _AMOUNTS)
