"""This module works out the role of each column in a table with a header. It follows the headings
wherever the cells agree with them."""

from __future__ import annotations

from dataclasses import replace

from netmend.errors import LineError
from netmend.topology.formats.cells import vocabulary as known
from netmend.topology.formats.cells.headings import (
    MOST_COLUMNS,
    names_a_role,
    says,
    twins_in,
    words,
)
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.table import Row, Table
from netmend.topology.formats.columns.ends import (
    ends_among,
    ends_by_cells,
    ends_by_headings,
    question_on,
)
from netmend.topology.formats.columns.roles import Columns, Ends, Given
from netmend.topology.formats.columns.states import state_by_flags, state_by_words
from netmend.topology.formats.columns.time_columns import is_time, with_times
from netmend.topology.formats.columns.weight_column import is_measure, named_weight
from netmend.topology.ports import devices_of
from netmend_node.text import name_list

_AMOUNTS = (*known.WEIGHTS, *known.MEASURES, *known.DURATIONS)


def headed_columns(table: Table, header: Row, sample: Sample, given: Given) -> Columns:
    ends, as_trace = given.ends, given.as_trace
    a, b = ends or _ends(header, sample, as_trace)
    # Drop the rows that name no node, such as a row of units below the header, because they do not
    # show what the columns hold.
    sample = Sample.of(cells for cells in sample.rows if any(cells[a : a + 1] + cells[b : b + 1]))
    columns = Columns(a, b, given.weight, width=len(header.cells), header=header)
    columns = replace(columns, state=_state(columns, sample))
    if as_trace and columns.state is None:
        columns = replace(columns, state=state_by_flags(table, columns, sample))
    if columns.weight is None:
        columns = replace(columns, weight=named_weight(columns, sample))
    columns = with_times(columns, sample, as_trace)
    if as_trace:
        durations = (c for c in columns.others() if says(columns.heading(c), known.DURATIONS))
        columns = replace(columns, duration=next(durations, None))
    left = [column for column in columns.others() if header.cells[column]]
    if len(left) == 1 and as_trace and not columns.time:
        return replace(columns, time=(left[0],))
    if len(left) == 1 and columns.weight is None and not ends:
        return replace(columns, weight=left[0] if is_measure(columns, left[0], sample) else None)
    return columns


def _ends(header: Row, sample: Sample, as_trace: bool) -> Ends:
    headings = header.cells[:MOST_COLUMNS]
    headed = [column for column, heading in enumerate(headings) if heading]
    free = [column for column in headed if _may_hold_nodes(headings[column], column, sample)]
    others = [column for column in headed if not says(headings[column], _AMOUNTS)]
    twins = _leading_twins(headings, others, free, sample)
    free = sorted(set(free).union(*twins))
    choices = ends_by_headings(headings, free, sample) or twins
    if as_trace and free == [0, 1] and choices == [(2, 3)] and _are_times(headings, sample):
        choices = [(0, 1)]
    if not choices and len(free) > 1:
        choices = ends_among(free, sample, as_trace)
    remote = [(others[0], b) for b in others[1:] if says(headings[b], known.NEIGHBOURS)]
    if not (choices := choices or ends_by_cells(others, sample) or remote[:1]):
        problem = f"no two of the columns {name_list(header.cells)} seem to hold a link's ends"
        raise LineError(
            header.line, f"{problem}; head them source and target, or give --columns A,B"
        )
    # If no two links would meet, as with the addresses of cables, columns of ports may be the ends.
    ends = [cell for column in choices[0] for cell in sample.column(column)]
    ports = [c for c in others if c not in choices[0] and _has_devices(c, sample)]
    if len(ports) == 2 and len(set(ends)) == len(ends) > 2:
        choices = [(ports[0], ports[1]), *choices]
    if len(choices) > 1:
        raise question_on([Columns(a, b, header=header) for a, b in choices], sample)
    return choices[0]


def _has_devices(column: int, sample: Sample) -> bool:
    cells = sample.column(column)
    return not sample.is_port(column) and set(devices_of(cells)).isdisjoint(cells) and bool(cells)


def _leading_twins(
    headings: list[str], others: list[int], free: list[int], sample: Sample
) -> list[Ends]:
    """Return a pair of columns such as `port_a` and `port_b` as the link's ends, if they come first
    and no two other columns could be the ends."""
    first = [column for column in others if not is_time(headings[column])][:2]
    rest = [column for column in free if column not in first]
    if sum(not sample.is_numeric(column) for column in rest) > 1 or ends_by_cells(rest, sample):
        return []
    return [(pair.a, pair.b) for pair in twins_in(headings) if sorted(pair[:2]) == first][:1]


def _are_times(headings: list[str], sample: Sample) -> bool:
    """Return whether the last two of four columns are a time interval. In a trace with the header
    `person,colleague,start,stop`, no other columns could be the times."""
    is_span = names_a_role(headings[2]) and sample.spans(2, 3) == 1
    return is_span and len(headings) == 4 and not (sample.is_clock(0) or sample.is_clock(1))


def _may_hold_nodes(heading: str, column: int, sample: Sample) -> bool:
    """Return whether a column with this heading could hold nodes. For example, `user_id` could, but
    `edge_id` could not."""
    own = set(words(heading))
    if own - {"name", "label"} and own <= {*known.SERIALS, *known.LINKS, "name", "label"}:
        return False
    if says(heading, _AMOUNTS) or is_time(heading):
        return not (sample.is_numeric(column) or sample.is_clock(column))
    return not says(heading, (*known.DETAILS, *known.STATES, "unnamed"))


def _state(columns: Columns, sample: Sample) -> int | None:
    """Return the column that says whether a link is up or down, or None. Cells such as `up` count
    for more than the heading, because `Event` may also head an event's number or time."""
    others = columns.others()
    headed = [c for c in others if "".join(words(columns.heading(c))[-1:]) in known.STATES]
    worded = state_by_words([*headed, *others], sample)
    return worded if worded is not None else next(iter(headed), None)
