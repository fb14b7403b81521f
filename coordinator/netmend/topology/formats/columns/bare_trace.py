"""This module works out the role of each column in a trace without a header, from the cells
alone."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from netmend.topology.formats.cells.headings import MOST_COLUMNS
from netmend.topology.formats.cells.question import Answer, Question
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import Table
from netmend.topology.formats.cells.times import epoch_unit, is_time_of_day
from netmend.topology.formats.columns.ends import question_on
from netmend.topology.formats.columns.roles import FIXED, Columns, Ends, Given
from netmend.topology.formats.columns.states import state_by_flags, state_by_words

_CONTACT_TICK_S = 20
_ENOUGH_ROWS = 20
_HAGGLE_COLUMNS = 6
_LITTLE_SHARED = 0.2
_RECORDED_S = range(300_000_000, 2_200_000_000)
"""A real recording plausibly has Unix times in this range, which runs from 1979 to 2039."""


def trace_columns(table: Table, sample: Sample, given: Given) -> Columns | None:
    """Return the roles of the columns if the table is a trace, or None if it has no times."""
    ends, as_trace = given.ends, given.as_trace
    rest = [c for c in range(min(sample.widest, MOST_COLUMNS)) if c not in given.taken]
    may_be_ends = not ends and (sample.narrowest < 4 or sample.shared(0, 1))
    state = state_by_words(rest[2:] if may_be_ends else rest, sample)
    if as_trace and sample.widest == 3 and not sample.is_numeric(1):
        # A row of three cells, such as `0 idle open`, is a time and two nodes, so none of its words
        # can be an up or down state.
        state = None
    rest = [column for column in rest if column != state]
    if not ends:
        rest = [column for column in rest if not _is_tag(column, rest, sample)]
    if sample.narrowest < 3 or len(rest) < (1 if ends else 3):
        return None
    if clocks := _clocks(rest, sample, ends, as_trace or given.is_weighed):
        free = ends or [column for column in rest if column not in clocks]
        columns = _around_clocks((free[0], free[1]), clocks, sample) if len(free) > 1 else None
    else:
        columns = _counted(rest, sample, ends, as_trace or state is not None)
    if columns is None:
        return None
    if not ends:
        _ask_about_keyword(columns, sample)
    if as_trace and state is None:
        columns = _with_flags(table, columns, sample)
    elif state is not None:
        columns = replace(columns, state=state)
    if as_trace and not (ends or given.is_weighed) and sample.widest == 4:
        columns = _with_weights(columns, sample)
    named = (one for one in FIXED.values() if one.roles() == columns.roles() and not one.tag)
    return next(named, columns)


def _ask_about_keyword(columns: Columns, sample: Sample) -> None:
    """Ask the user if one word is the first end of every link, and two unused columns look like
    ends, as in `a contact +0 +30 1 2`."""
    if sample.is_constant(columns.a) and not sample.is_numeric(columns.a):
        for a, b in pairwise(columns.others(min(sample.narrowest, MOST_COLUMNS))):
            are_ends = sample.shared(a, b) or sample.is_constant(columns.b)
            if are_ends and not sample.is_mostly_loops(a, b):
                raise question_on([Columns(a, b), Columns(columns.a, columns.b)], sample)


def _with_flags(table: Table, columns: Columns, sample: Sample) -> Columns:
    """Look for an up or down flag in a trace of four columns. Without this check, the last two
    cells of `a b +1 20` would be read as a weight and a time, or as an interval."""
    if sample.widest != 4:
        return columns
    for choice in (columns, Columns(time=(3,))):
        bare = replace(choice, weight=None, end=())
        if (state := state_by_flags(table, bare, sample)) is not None:
            return replace(bare, state=state)
    return columns


def _with_weights(columns: Columns, sample: Sample) -> Columns:
    """Decide what the fourth number in the rows of a trace means, or ask the user. If it varies
    between the rows of one link, it may be the link's weight or the real time column."""
    if columns.state is not None or columns.weight is not None or not sample.is_numeric(3):
        return columns
    weight_first, may_be_time = Columns(weight=2, time=(3,)), not sample.is_clock(2)
    may_be_time &= columns.time == (2,)
    if columns.end:
        # The last two columns are probably not an interval if the starts take few values and the
        # ends are sorted. They may be a weight and a time.
        is_odd = sample.is_in_order(3) and 2 * len(set(sample.column(2))) <= len(sample.rows)
        if may_be_time and is_odd and _varies(columns, 3, sample):
            raise question_on([weight_first, columns], sample)
    elif may_be_time and sample.is_in_order(3) and not sample.is_in_order(2):
        return weight_first
    elif 3 in columns.others(4) and _varies(columns, 3, sample):
        others = [weight_first, columns] if may_be_time else [columns]
        raise question_on([replace(columns, weight=3), *others], sample)
    return columns


def _varies(columns: Columns, column: int, sample: Sample) -> bool:
    """Return whether the column's value differs between two rows of the same link."""
    rows = (row for row in sample.rows if len(row) > column)
    values = {(frozenset((row[columns.a], row[columns.b])), row[column]) for row in rows}
    return len(values) > len({link for link, _ in values})


def _is_tag(column: int, rest: list[int], sample: Sample) -> bool:
    """Return whether a column is a constant keyword, like `link` in `0 link a b up`.

    The two columns after it must share values, as a link's ends do. Otherwise the constant word may
    be the centre of a star.
    """
    after = [other for other in rest if other > column][:2]
    is_word = sample.is_constant(column) and not sample.is_numeric(column)
    before = (other for other in rest if other < column)
    follows_times = all(sample.is_numeric(other) or sample.is_clock(other) for other in before)
    return is_word and follows_times and len(after) == 2 and sample.shared(*after) > 0


def _clocks(rest: list[int], sample: Sample, ends: Ends | None, is_settled: bool) -> list[int]:
    """Return the columns that hold dates or Unix times. Node ids from a map or a social network can
    be as large as Unix times, so columns that look like such ids are left out."""
    clocks = [column for column in rest if sample.is_clock(column)]
    if ends or not clocks:
        return clocks
    if 0 in clocks or 1 in clocks:
        if _are_ids(sample, clocks):
            clocks = [column for column in clocks if column > 1 and sample.widest > 3]
    elif clocks == [2] and sample.widest == 3 and not is_settled and not _is_recorded(sample, 2):
        raise Question(
            sample.line,
            sample.rows[0][2],
            Answer("a weight", "--columns 1,2,3"),
            Answer("a time", "--format timestamps"),
        )
    return clocks


def _are_ids(sample: Sample, clocks: list[int]) -> bool:
    if not sample.is_numeric(clocks[0]):
        return False
    if clocks[:4] == [0, 1, 2, 3]:
        return True
    if sample.widest > 3 and clocks[:2] == [0, 1]:
        return sample.shared(0, 1) > sample.shared(2, 3) and sample.spans(0, 1) < 1
    if 1 in clocks or sample.shared(0, 1) or sample.is_fractional(2):
        return True
    if sample.shared(1, 2) or not sample.is_numeric(2) or sample.widest > 3:
        return False
    return not _is_recorded(sample, 0)


def _is_recorded(sample: Sample, column: int) -> bool:
    units = ((cell, epoch_unit(cell)) for cell in sample.column(column))
    return all(int(cell.partition(".")[0]) // unit in _RECORDED_S for cell, unit in units if unit)


def _around_clocks(ends: Ends, clocks: list[int], sample: Sample) -> Columns:
    """Assign the columns of a trace, given its ends and its time columns. A date and the time of
    day after it form one time, and a number between the ends and the time is the weight."""
    times = [[clocks[0]]]
    for before, column in pairwise(clocks):
        is_date = ":" not in sample.column(before)[0] and sample.all(column, is_time_of_day)
        if is_date and column == before + 1:
            times[-1].append(column)
        else:
            times.append([column])
    is_weighted = clocks[0] == ends[1] + 2 and sample.is_numeric(ends[1] + 1)
    end = tuple(times[1]) if len(times) > 1 else ()
    return Columns(*ends, ends[1] + 1 if is_weighted else None, tuple(times[0]), end)


def _counted(rest: list[int], sample: Sample, ends: Ends | None, is_trace: bool) -> Columns | None:
    """Find the columns of a trace whose times are small numbers, such as seconds since the start of
    a study. Such times look like any other numbers, so the layout has to decide."""
    if ends:
        numbers = [column for column in rest if sample.is_numeric(column)]
        if not (is_trace and numbers):
            return None
        start, *end = numbers[:2]
        is_span = end == [start + 1] and sample.spans(start, start + 1) > 0.5
        return Columns(*ends, time=(start,), end=(start + 1,) if is_span else ())
    first, middle, last, *more = rest
    early, late = Columns(middle, last, time=(first,)), Columns(first, middle, time=(last,))
    if _are_ticks(sample, is_trace):
        return early
    if more and sample.spans(last, more[0]) > 0.5:
        late = replace(late, end=(more[0],))
    if not is_trace:
        return late if late.end and sample.narrowest == _HAGGLE_COLUMNS else None
    if more and _starts_with_span(sample, first, middle, last, more[0]):
        return Columns(last, more[0], time=(first,), end=(middle,))
    choices = [one for one in (early, late) if sample.is_numeric(one.time[0])]
    return _likelier(early, late, sample) if len(choices) == 2 else next(iter(choices), None)


def _starts_with_span(sample: Sample, start: int, end: int, a: int, b: int) -> bool:
    are_names = not (sample.is_numeric(a) or sample.is_numeric(b))
    return are_names and sample.spans(start, end) == 1 and sample.shared(end, a) == 0


def _likelier(early: Columns, late: Columns, sample: Sample) -> Columns:
    """Choose between the layouts `TIME A B` and `A B TIME`, or ask the user. The columns of a
    link's ends share values, and the times are usually sorted."""
    shares = {one: sample.shared(one.a, one.b) for one in (early, late)}
    if late.end and (shares[late] >= shares[early] or len(sample.rows) < _ENOUGH_ROWS // 4):
        return late
    other, best = sorted(shares, key=shares.__getitem__)
    is_time = {one: sample.is_in_order(one.time[0]) for one in shares}
    is_doubtful = shares[best] < _LITTLE_SHARED and is_time[other] and not is_time[best]
    if shares[best] > shares[other] and not is_doubtful:
        return best
    raise question_on([early, late], sample)


def _are_ticks(sample: Sample, is_trace: bool) -> bool:
    """Return whether the first column holds times as the SocioPatterns data sets write them:
    seconds since the start of a study, in steps of twenty."""
    steps = sample.steps(0) or []
    if len(sample.rows) < _ENOUGH_ROWS or not any(steps) or any(s % _CONTACT_TICK_S for s in steps):
        return False
    is_apart = sample.shared(0, 1) < _LITTLE_SHARED and (is_trace or sample.narrowest > 3)
    return (is_apart and min(steps) >= 0) or sample.shared(1, 2) > sample.shared(0, 1)
