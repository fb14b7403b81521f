"""This module finds the columns that say when a link is up, in a table with a header."""

from __future__ import annotations

from dataclasses import replace

from netmend.topology.formats.cells import vocabulary as known
from netmend.topology.formats.cells.headings import says, words
from netmend.topology.formats.cells.sample import Sample
from netmend.topology.formats.cells.times import is_time_of_day
from netmend.topology.formats.columns.roles import Columns

_TIME_WORDS = {*known.TIMES, *known.STEPS, *known.STARTS, *known.STOPS}
_NO_TIMES = (*known.MEASURES, *known.DURATIONS, *known.SERIALS, *known.DETAILS)


def is_time(heading: str) -> bool:
    own = set(words(heading))
    return bool(own & _TIME_WORDS) and own <= {*_TIME_WORDS, *known.TIME_FILLERS, *known.UNITS_S}


def with_times(columns: Columns, sample: Sample, as_trace: bool) -> Columns:
    times = [c for c in columns.others() if _holds_times(columns.heading(c), c, sample, as_trace)]
    stops = [column for column in times if says(columns.heading(column), known.STOPS)]
    starts = [column for column in times if column not in stops]
    time = _joined(columns, starts or stops, sample)
    end = _joined(columns, stops, sample) if starts else ()
    if len(time) > len(end) == 1 and sample.all(end[0], is_time_of_day):
        end = (*time[:-1], *end)  # The end is only a time of day, so it shares the start's date.
    return replace(columns, time=time, end=end)


def _holds_times(heading: str, column: int, sample: Sample, as_trace: bool) -> bool:
    """Return whether a column holds the times of rows. Unless the table is read as a trace, a
    heading such as `hours` or `time_ms` more likely means how long a link takes to cross."""
    if is_time(heading) and (as_trace or not says(heading, (*known.UNITS_S, *known.STEPS))):
        return True
    return sample.is_clock(column) and not says(heading, _NO_TIMES)


def _joined(columns: Columns, times: list[int], sample: Sample) -> tuple[int, ...]:
    """Return the columns that together give one time, with the time of day last."""

    def headed(vocabulary: tuple[str, ...]) -> list[int]:
        return [column for column in times if says(columns.heading(column), vocabulary)]

    of_day = [column for column in times if sample.all(column, is_time_of_day)]
    year, month, day = map(headed, known.CALENDAR)
    if year and month:
        dated = [*year[:1], *month[:1], *day[:1]]
    else:
        likeliest = (*headed(known.STARTS), *headed(known.TIMES), *times)
        dated = [column for column in likeliest if column not in of_day][:1]
    if dated and any(":" in cell and "00:00:00" not in cell for cell in sample.column(dated[0])):
        return (dated[0],)
    is_date = len(dated) > 2 or any(map(sample.is_clock, dated))
    hours = [column for column in headed(known.HOURS) if column not in dated and is_date]
    if dated and not is_date and not year and of_day:
        return (*dated, of_day[0]) if day or headed(known.DATES) else (of_day[0],)
    return (*dated, *(of_day or hours)[:1])
