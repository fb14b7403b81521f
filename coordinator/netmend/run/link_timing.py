"""This module takes each link's own delay and loss from the topology, for a run's plan."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from netmend.errors import InputError, LineError
from netmend.model.durations import duration_of
from netmend.model.graph import Link, link_between
from netmend.model.rules import TimingRules
from netmend.model.topology import LeftOut, LinkColumn, Topology
from netmend.model.units import LENGTH, PERCENTAGE, PLAIN, TIME, Kind, Quantities, Unit, unit_named
from netmend.model.weights import as_written
from netmend.topology.textfile import placed
from netmend_node.runtime.link_timing import LONGEST_DELAY, LinkTiming
from netmend_node.text import quote

_KM_PER_MS = 200
"""Light in fibre travels at two thirds of its speed in a vacuum."""
_USUAL_TICK = "1ms"
_LAST_WORD = re.compile(r"(%|[A-Z]?[a-zµμ]+|[A-Z]+)[\s)\]]*$")
_NO_UNITS_IN_HEADINGS = ("min", "h")
"""`delay_min` is the least delay, and not a delay in minutes."""


class Timed(NamedTuple):
    topology: Topology
    rules: TimingRules
    notices: list[str]
    """These say why the run is probably not what the user meant."""


class _Values(NamedTuple):
    by_link: dict[Link, Fraction]
    kind: Kind
    column: LinkColumn


def with_link_timing(topology: Topology, rules: TimingRules) -> Timed:
    """Give the topology the delays and losses that the rules name, and the rules their tick.

    A topology from a journal has its delays and losses already. The result no longer holds the
    file's other columns, which may be large.
    """
    timed = Timed(topology, rules, [])
    if rules.delay == "weight" and topology.weights == "unit":
        timed.notices.append("no link has a weight, so --delay weight gives every link 1 tick")
    if topology.timing is None and (rules.link_delay or rules.link_loss):
        timed = timed._replace(topology=replace(topology, timing=LinkTiming()))
        with placed(topology.source):
            if rules.link_delay:
                timed = _with_delays(timed, rules.link_delay)
            if rules.link_loss:
                timed = _with_losses(timed, rules.link_loss)
    return timed._replace(topology=replace(timed.topology, link_column=None))


def _with_delays(timed: Timed, name: str) -> Timed:
    topology, rules, notices = timed
    values = _read(topology, "--link-delay", name, (TIME, LENGTH), lambda value, kind: None)
    per_tick = Fraction(1)
    if values.kind is not PLAIN:
        rules = replace(rules, tick=rules.tick or _USUAL_TICK)
        tick = duration_of(rules.tick)
        assert tick is not None
        per_tick = 1000 * tick.seconds * (_KM_PER_MS if values.kind is LENGTH else 1)
    delays = {link: max(1, math.ceil(value / per_tick)) for link, value in values.by_link.items()}
    slowest = max(delays, key=delays.__getitem__)
    if delays[slowest] > LONGEST_DELAY:
        advice = "" if values.kind is PLAIN else "; give a longer --tick"
        problem = f"would take more than {LONGEST_DELAY:,} ticks{advice}"
        raise InputError(f"--link-delay: {topology.link_name(*slowest)} {problem}")
    if lacking := [(u, v) for u, v, _ in topology.links if (u, v) not in delays]:
        usual = "only what --delay gives" if rules.delay else "1 tick"
        notices.append(
            f"links without {quote(values.column.name)} take {usual}: {len(lacking):,}, "
            f"such as {topology.link_name(*lacking[0])}"
        )
    short = sum(0 < value < per_tick for value in values.by_link.values())
    if 2 * short > len(delays):
        advice = "a unit and a" if values.kind is PLAIN else "a"
        notices.append(
            f"{short:,} of {len(delays):,} delays are below one tick, and are rounded up to it; "
            f"{advice} shorter --tick would tell them apart"
        )
    timing = LinkTiming([(*link, ticks) for link, ticks in sorted(delays.items())])
    if values.column.places:
        timing = timing._replace(places=values.column.places, km_per_tick=float(per_tick))
    ticks = f"{min(delays.values()):,} to {delays[slowest]:,} ticks"
    note = f"delays: {values.column.name}, {ticks}{f' of {rules.tick}' if rules.tick else ''}"
    return Timed(_noted(topology, timing, values.column, note), rules, notices)


def _with_losses(timed: Timed, name: str) -> Timed:
    topology = timed.topology
    values = _read(topology, "--link-loss", name, (PERCENTAGE,), _require_chance)
    whole = 100 if values.kind is PERCENTAGE else 1
    losses = [(*link, float(one / whole)) for link, one in sorted(values.by_link.items()) if one]
    timing = (topology.timing or LinkTiming())._replace(losses=losses)
    note = f"losses: {values.column.name}, up to {100 * max([0, *(p for *_, p in losses)]):g}%"
    return timed._replace(topology=_noted(topology, timing, values.column, note))


def _noted(topology: Topology, timing: LinkTiming, used: LinkColumn, note: str) -> Topology:
    """Give the topology its timing and a note, and no longer call the used column left out."""
    notes = []
    for old in topology.notes:
        if not isinstance(old, LeftOut):
            notes.append(old)
        elif left := [name for name in old.names if used.name not in (name, f"column {name}")]:
            notes.append(LeftOut(left))
    return replace(topology, timing=timing, notes=(*notes, note))


def _require_chance(value: float, kind: Kind) -> None:
    if value > (100 if kind is PERCENTAGE else 1):
        shown = f"{value:g}{kind.unit}"
        raise InputError(f"a chance of loss is from 0 to 1, or from 0% to 100%, not {shown}")


def _read(
    topology: Topology,
    flag: str,
    name: str,
    kinds: tuple[Kind, ...],
    require: Callable[[float, Kind], None],
) -> _Values:
    """Read a column of plain numbers, or of one of `kinds`. Parallel links give their least."""
    if topology.link_column is None:
        sources = "a file, a topohub key or a networkx graph"
        raise InputError(f"{flag} needs a TOPOLOGY whose links have attributes: {sources}")
    try:
        column = topology.link_column(name)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    quantities, by_link = Quantities(_implied_unit(column, kinds)), dict[Link, Fraction]()
    for u, v, cell, line in column.cells:
        try:
            number, kind = quantities.read(column.plain(cell)), quantities.kind or PLAIN
            if kind not in (*kinds, PLAIN):
                wanted = " or ".join(one.name for one in (*kinds, PLAIN))
                raise InputError(f"{quote(str(cell)[:40])} is {kind.name}, and not {wanted}")
            require(number, kind)
        except InputError as error:
            problem = re.sub(r"^(the|a) weight", r"\1 value", str(error))
            raise LineError(line, f"{flag}: {topology.link_name(u, v)}: {problem}") from None
        link, value = link_between(u, v), as_written(number)
        by_link[link] = min(value, by_link.get(link, value))
    if not by_link:
        raise InputError(f"{flag}: no link has a value for {quote(column.name)}")
    return _Values(by_link, quantities.kind or PLAIN, column)


def _implied_unit(column: LinkColumn, kinds: tuple[Kind, ...]) -> Unit | None:
    """Return the unit of a column's plain numbers, as in the headings `rtt_ms` and `Loss (%)`."""
    last = _LAST_WORD.search(column.name[-40:])
    word = column.unit or (last[1].lower() if last else "")
    unit = None if word in _NO_UNITS_IN_HEADINGS else unit_named(word)
    return unit if unit and unit.kind in kinds else None
