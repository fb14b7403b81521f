"""This module finds the two columns of a table that hold a link's ends."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import combinations

from netmend.topology.formats.cells import vocabulary as known
from netmend.topology.formats.cells.headings import Firmness, Pair, pairs_in, says
from netmend.topology.formats.cells.question import Answer, Question
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.columns.roles import Columns, Ends
from netmend_node.text import quote

_MOST_CANDIDATES = 12
_MOST_ANSWERS = 4


def ends_by_headings(headings: Sequence[str], free: Sequence[int], sample: Sample) -> list[Ends]:
    """Return the pairs of columns whose headings name a link's ends and whose cells fit that role.

    If several pairs are returned, they are equally likely. `free` lists the columns whose headings
    give them no other role.
    """
    named = pairs_in(headings)
    pairs = [pair for pair in named if _may_be_ends(pair, sample)]
    # Node names such as 1.2 look like decimal numbers, so such columns count as a link's ends only
    # if no other columns could be.
    pairs = pairs or [p for p in named if min(p.a, p.b) == 0 and len(set(free) - {p.a, p.b}) < 2]
    pairs = [pair for pair in pairs if not _is_span(pair, pairs, headings, free, sample)]
    pairs = [p for p in pairs if sample.is_clock(p.a) == sample.is_clock(p.b)] or pairs
    pairs = [p for p in pairs if not (sample.is_port(p.a) and sample.is_port(p.b))] or pairs
    pairs = [p for p in pairs if not sample.is_mostly_loops(p.a, p.b)] or pairs
    pairs.sort(key=lambda pair: (-pair.firmness, pair.a, pair.b))
    ends = _distinct(((pair.a, pair.b) for pair in pairs), sample)
    if len(ends) > 1:
        best = max(map(_rank, pairs))
        ends = _distinct(((pair.a, pair.b) for pair in pairs if _rank(pair) == best), sample)
    return ends


def ends_among(free: Sequence[int], sample: Sample, as_trace: bool) -> list[Ends]:
    """Return the candidates for a link's ends when the headings do not help.

    The first two free columns are the default, unless the cells point to others. The first two need
    not share any value, because the two columns of a star share none. Numeric columns may also
    share values by chance.
    """
    first, sharing = (free[0], free[1]), ends_by_cells(free, sample)
    names = [column for column in free if not sample.is_numeric(column)]
    if first in sharing or any(set(pair) <= set(names) for pair in sharing):
        return sharing
    rivals = [pair for pair in sharing if first[0] not in pair and sample.shared(*pair) > 0.5]
    if len(names) > 1 and not set(first) <= set(names):
        rivals.append((names[0], names[1]))
    is_no_end = sample.counts_rows(first[0]) or (as_trace and len(free) == 3)
    return rivals if rivals and is_no_end else [first, *rivals]


def ends_by_cells(free: Sequence[int], sample: Sample) -> list[Ends]:
    """Return the pairs among these columns that have values in common, as the two ends of links
    do."""
    free = [c for c in free if not (sample.is_fractional(c) or sample.is_port(c))]
    pairs = [
        (a, b)
        for a, b in combinations(free[:_MOST_CANDIDATES], 2)
        if sample.shared(a, b) and not sample.is_mostly_loops(a, b)
    ]
    named = [(a, b) for a, b in pairs if not (sample.is_numeric(a) or sample.is_numeric(b))]
    if pairs and list(pairs[0]) == free[:2]:
        a, b = pairs[0]
        if not sample.counts_rows(a):
            return [(a, b)]
        # The first column numbers the rows. Row numbers often equal node ids by chance, so other
        # pairs of columns are considered too.
        rivals = [
            one for one in pairs if a not in one and sample.shared(*one) >= sample.shared(a, b)
        ]
        return named or [(a, b), *rivals[:1]]
    return _distinct(named or sorted(pairs, key=lambda pair: -sample.shared(*pair)), sample)


def question_on(choices: Sequence[Columns], sample: Sample) -> Question:
    """Build the error that asks the user to choose among several assignments of columns. It shows
    how each would read the first row."""
    cells = dict(enumerate(sample.rows[0] if sample.rows else ()))
    answers = []
    for columns in choices[:_MOST_ANSWERS]:
        a, b = (quote(cells.get(end) or columns.name(end)) for end in (columns.a, columns.b))
        meaning = f"a link from {a} to {b}"
        if columns.weight is not None:
            meaning += f" that weighs {quote(cells.get(columns.weight) or '1')}"
        if columns.time:
            meaning += f" at {quote(cells.get(columns.time[0], ''))}"
        if columns.end:
            meaning += f" until {quote(cells.get(columns.end[0], ''))}"
        answers.append(Answer(meaning, columns.option))
    return Question(sample.line, "this row", *answers)


def _may_be_ends(pair: Pair, sample: Sample) -> bool:
    """Return whether a pair of columns could hold nodes. Decimal numbers below weak headings such
    as `x` and `y` are more likely a position."""
    is_fractional = sample.is_fractional(pair.a) or sample.is_fractional(pair.b)
    return pair.firmness == Firmness.FIRM or not is_fractional


def _is_span(
    pair: Pair, pairs: list[Pair], headings: Sequence[str], free: Sequence[int], sample: Sample
) -> bool:
    """Return whether two columns with headings such as `start` and `end`, or `from` and `to`, hold
    a time interval. They can do so only if other columns could hold the link's ends."""
    if pair.thing or not says(headings[pair.a], (*known.STARTS, "departure")):
        return False
    if len(free) < 2 + (pair.a in free) + (pair.b in free):
        return False
    if sample.is_clock(pair.a) or (pair.firmness < Firmness.FIRM and len(pairs) > 1):
        return True
    has_names = sum(not sample.is_numeric(column) for column in free) > 1
    has_others = any(other.thing or not sample.is_numeric(other.a) for other in pairs)
    is_likely = has_others or (pair.firmness < Firmness.FIRM and has_names)
    return is_likely and sample.spans(pair.a, pair.b) == 1


def _rank(pair: Pair) -> tuple[bool, bool, bool]:
    """Return a sort key for how clearly two headings name a link's ends. From the clearest down,
    the order is `source`, `Device A`, `Site A` and `Side A`."""
    is_bare = pair.firmness == Firmness.FIRM and not pair.thing
    thing = set(pair.thing)
    return is_bare, not thing.isdisjoint(known.NODES), not thing.isdisjoint(known.PLACES)


def _distinct(pairs: Iterable[Ends], sample: Sample) -> list[Ends]:
    """Keep only the first of any pairs of columns that describe the same network, such as a pair of
    ids and a pair of names."""
    first: dict[tuple[int, ...], Ends] = {}
    for a, b in pairs:
        ids: dict[str, int] = {}
        names = (name for row in sample.rows if len(row) > max(a, b) for name in (row[a], row[b]))
        shape = tuple(ids.setdefault(name, len(ids)) for name in names)
        if (b, a) not in first.values():
            first.setdefault(shape, (a, b))
    return list(first.values())
