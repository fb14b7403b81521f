"""This module reads the rows of a trace. Each row names a link and a time, and may say whether the
link comes up or goes down."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import NamedTuple

from netmend.errors import InputError, LineError
from netmend.model.graph import Link, link_between
from netmend.model.topology import Topology
from netmend.model.units import Quantities
from netmend.scenario.trace_clock import TraceClock
from netmend.topology import Reading
from netmend.topology.builder import Builder
from netmend.topology.formats import DATE_ORDERS, LINK_TABLES, recognised
from netmend.topology.formats.cells.question import read_or_ask
from netmend.topology.formats.cells.times import Time
from netmend.topology.formats.columns.layout import columns_of, open_table
from netmend.topology.formats.columns.roles import Columns
from netmend.topology.formats.columns.states import comes_up
from netmend.topology.formats.tables.edgelist import weight_origin
from netmend.topology.formats.tables.links import Links, decimals_of
from netmend_node import Weight
from netmend_node.text import quote

_INTERVALS = re.compile(r"<[\[(]|\[\s*+\d[^,;]*+[,;]")
_NO_TIMES = "this has no times; a trace is a folder of snapshots, or has rows such as TIME A B"


class Record(NamedTuple):
    """What one row of a trace says about its link. `time` or `end` is None where the interval is
    open on that side, and `weight` is None where the trace gives none."""

    time: Time | None
    end: Time | None
    comes_up: bool
    weight: Weight | None


class Recording(NamedTuple):
    """The records of a trace by link, before they are cut into windows."""

    network: Topology
    """This topology has every link that the trace ever names."""
    records: dict[Link, list[Record]]
    has_events: bool
    """This is true if the rows are `up` and `down` events, so that a link stays up until a later
    row takes it down."""
    ticks_per_s: int | Fraction


def read_recording(text: str, source: str, reading: Reading) -> Recording:
    return read_or_ask(partial(_read, text, source), reading, text)


def _read(text: str, source: str, reading: Reading) -> Recording:
    format = recognised(text, source, reading)
    if format not in (None, *LINK_TABLES, *DATE_ORDERS):
        raise InputError(_NO_TIMES)
    day_first = format == "day-first" if format in DATE_ORDERS else None
    reading = replace(reading, format=None if format in DATE_ORDERS else format)
    table = open_table(text, reading.format)
    columns = columns_of(table, reading, as_trace=True)
    if not columns.time:
        for line, cells in table.sample:
            if packed := next(filter(_INTERVALS.match, cells), None):
                problem = f"{quote(packed[:40])} packs several times into one cell"
                raise LineError(line, f"{problem}; give each interval a row, with start and end")
        raise InputError(_NO_TIMES)
    links, clock, builder = Links(table, columns), TraceClock(table, columns, day_first), Builder()
    records = _records(links, clock, builder)
    if not records:
        raise InputError("the trace has no link")
    has_spans = bool(columns.end) or columns.duration is not None
    if has_spans and not any(record.comes_up for record in all_records(records)):
        raise InputError("these are outages; give each a row for its down and a row for its up")
    network = links.described(builder.build(source, weight_origin(columns), clock.notes))
    has_events = columns.state is not None and not has_spans
    return Recording(network, records, has_events, clock.ticks_per_s)


def all_records(records: dict[Link, list[Record]]) -> Iterator[Record]:
    return chain.from_iterable(records.values())


def _records(links: Links, clock: TraceClock, builder: Builder) -> dict[Link, list[Record]]:
    columns = links.columns
    weights, weigh = decimals_of(links.table, columns, columns.weight), Quantities().weight
    records: dict[Link, list[Record]] = defaultdict(list)
    for line, a, b, cells in links:
        try:
            u, v = builder.node(a), builder.node(b or a)
            if b is None:
                continue
            builder.link(u, v)
            is_up = columns.state is None or _is_up(cells, columns.state, columns)
            given = columns.weight is not None and is_up and _cell(cells, columns.weight)
            time, end = clock.span(cells)
            record = Record(time, end, is_up, weigh(weights.plain(given)) if given else None)
        except InputError as error:
            raise LineError(line, str(error)) from None
        if u != v:
            records[link_between(u, v)].append(record)
    return records


def _is_up(cells: list[str], state: int, columns: Columns) -> bool:
    is_up = comes_up(_cell(cells, state), columns.heading(state))
    if is_up is None:
        raise InputError(f"expected up or down, not {quote(_cell(cells, state))}")
    return is_up


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""
