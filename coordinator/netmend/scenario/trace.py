"""This module turns a trace, which records how a network's links changed, into stages. A trace is a
folder of snapshots or a table with times."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import takewhile
from pathlib import Path

from netmend.errors import InputError, LineError
from netmend.model.changes import Batch, changes_in
from netmend.model.graph import Link, LiveGraph, link_between
from netmend.model.names import Names
from netmend.model.plan import Plan
from netmend.model.topology import Topology
from netmend.scenario.contacts import LinkUpdates, windows_of
from netmend.scenario.differences import LinkFollower
from netmend.scenario.records import Recording, read_recording
from netmend.scenario.snapshots import read_snapshots
from netmend.topology import Reading
from netmend.topology.builder import Builder
from netmend.topology.formats import DATE_ORDERS, collector_paused
from netmend.topology.formats.cells.question import Answer, Question
from netmend.topology.formats.columns.roles import asked_columns
from netmend.topology.formats.json_paths import Records, chosen, offering
from netmend.topology.formats.nodelink import parsed
from netmend.topology.formats.structured import structured_format
from netmend.topology.ports import devices_of, merged_ports
from netmend.topology.textfile import placed, read_file
from netmend_node import Weight
from netmend_node.text import quote

_UNITS_MS = {"ms": 1, "": 1000, "s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}


@dataclass(frozen=True)
class Trace:
    """The network with which a trace starts, and the changes of each stage after stage 0."""

    topology: Topology
    batches: Sequence[Batch]
    times: Sequence[float]
    """These are the times at which the windows of stage 0 and of each batch start."""

    def notices(self, plan: Plan) -> list[str]:
        """Return a notice for each root that has no link in most stages."""
        roots = {one.root for one in plan.protocols if one.root is not None}
        linked, stages = self._linked_stages() if roots else [], len(self.times)
        best, names = (
            max(range(len(linked)), key=linked.__getitem__, default=0),
            plan.topology.names,
        )
        return [
            f"the root {quote(names[root])} has no link in {stages - linked[root]:,} of the "
            f"{stages:,} stages, so its tree is mostly empty"
            + (f"; {quote(names[best])} would have one in {linked[best]:,}" if best != root else "")
            for root in sorted(roots)
            if 2 * linked[root] < stages
        ]

    def _linked_stages(self) -> list[int]:
        """Count for each node the stages in which it has a link."""
        graph, stages = LiveGraph(self.topology), len(self.times)
        linked = [stages if own else 0 for own in graph.wired]
        for number, batch in enumerate(self.batches, 1):
            for change in changes_in(batch):
                before = [bool(graph.wired[node]) for node in change.nodes]
                graph.apply(change)
                for node, had_link in zip(change.nodes, before, strict=True):
                    linked[node] += (bool(graph.wired[node]) - had_link) * (stages - number)
        return linked


def read_trace(
    path: Path, window: str | None, reading: Reading, topology: Topology | None = None
) -> Trace:
    """Read a trace from a file or a folder. If no topology is given, the trace supplies the nodes,
    and its first window is the network of stage 0."""
    if path.is_dir():
        if window is not None:
            raise InputError("--window is for traces with times; each snapshot is a stage")
        whole, windows = read_snapshots(path, replace(reading, merge_ports=False))
    else:
        window_s = None if window is None else _seconds(window)
        whole, windows = _read_table(path, reading, window_s, takes_options=topology is None)
    with placed(path):
        whole, windows = _on_devices(whole, windows, reading.merge_ports, topology)
    if topology is None:
        first = [(u, v, 1 if w is None else w) for (u, v), w in windows[0].up.items()]
        topology = replace(whole, links=first)
    else:
        notes = (f"in the trace: {note}" for note in (*whole.columns, *whole.notes))
        topology = replace(topology, notes=(*topology.notes, *notes))
    with placed(path):
        stages = list(_batches(topology, whole, windows))
    times = [windows[0].time, *(time for _, time in stages)]
    return Trace(topology, [batch for batch, _ in stages], times)


@collector_paused()
def _read_table(
    path: Path, reading: Reading, window_s: Fraction | None, takes_options: bool
) -> tuple[Topology, list[LinkUpdates]]:
    document = read_file(path, reading)
    with placed(path):
        try:
            given = None if reading.format in DATE_ORDERS else reading.format
            is_json = (given or structured_format(document.text, str(path)) or "").lower() == "json"
            read = _read_json if is_json else read_recording
            recording = read(document.text, str(path), reading)
        except Question as question:
            raise question if takes_options else question.without_options() from None
    return document.described(recording.network), windows_of(recording, window_s)


def _read_json(text: str, source: str, reading: Reading) -> Recording:
    """Read JSON records as the rows of a table, whose headings are the paths within them."""
    asked, table = asked_columns(reading), io.StringIO()
    records = chosen(data := parsed(text), asked)
    rows = [records.paths, *records.cells()]
    csv.writer(table, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
    format = reading.format if reading.format in DATE_ORDERS else "csv"
    columns = [column + 1 for column in records.named(asked)] or None
    reading = replace(reading, format=format, header=True, columns=columns)
    try:
        recording = read_recording(table.getvalue(), source, reading)
    except Question as question:
        answers = (
            Answer(meaning, _by_paths(remedy, records)) for meaning, remedy in question.answers
        )
        raise Question(0, question.subject.replace("this row", "a record"), *answers) from None
    except LineError as error:
        # The lines of the table are not those of the file, so an error names the record instead.
        if error.line > 1:
            raise InputError(f"record number {error.line - 1}: {error}") from None
        raise offering(error, data) from None
    notes = tuple(note for note in recording.network.notes if not note.startswith("the header"))
    return recording._replace(network=replace(recording.network, format="json", notes=notes))


def _by_paths(remedy: str, records: Records) -> str:
    numbers = re.fullmatch(r"--columns ([\d,]+)", remedy)
    return records.option(int(one) - 1 for one in numbers[1].split(",")) if numbers else remedy


def _on_devices(
    whole: Topology, windows: list[LinkUpdates], merge: bool | None, topology: Topology | None
) -> tuple[Topology, list[LinkUpdates]]:
    """Read the ports of a trace as their devices. Two devices are linked while any link between
    their ports is up. If there is a topology, its names say whether the trace names ports."""
    devices = devices_of(whole.names)
    if topology:
        merge = set(devices) <= set(topology.names) and not set(whole.names) <= set(topology.names)
    if (merged := merged_ports(whole, merge)) is whole:
        return whole, windows
    ids, updates = list(map(Builder().node, devices)), []
    live: defaultdict[Link, dict[Link, Weight | None]] = defaultdict(dict)
    for window in windows:
        changed = {}
        for u, v in (link for link in (*window.down, *window.up) if ids[link[0]] != ids[link[1]]):
            link = link_between(ids[u], ids[v])
            cables = changed[link] = live[link]
            cables[u, v] = window.up.get((u, v))
            if (u, v) not in window.up:
                del cables[u, v]
        up = {link: min(own.values(), key=lambda w: w or 0) for link, own in changed.items() if own}
        updates.append(LinkUpdates(up, [link for link in changed if link not in up], window.time))
    return merged, updates


def _batches(
    topology: Topology, whole: Topology, windows: Sequence[LinkUpdates]
) -> Iterator[tuple[Batch, float]]:
    """Yield the changes and the time of each window of the trace that changes something. Links of
    the topology that the trace never names are left alone."""
    ids = list(map(Names(topology.names).id_of, whole.names))
    follower = LinkFollower(topology)
    for updates in (windows[0]._replace(down=_absent_at_first(whole, windows)), *windows[1:]):
        down = (link_between(ids[u], ids[v]) for u, v in updates.down)
        up = {link_between(ids[u], ids[v]): given for (u, v), given in updates.up.items()}
        if batch := follower.follow(down, up):
            yield batch, updates.time


def _absent_at_first(whole: Topology, windows: Sequence[LinkUpdates]) -> list[Link]:
    """Return the trace's links that are down in its first window.

    A link whose first event is to go down in a later window is not among them. If the topology has
    that link, it stays up until then.
    """
    absent = {(u, v) for u, v, _ in whole.links} - windows[0].up.keys()
    unseen = absent.difference(windows[0].down)
    for updates in takewhile(lambda _: unseen, windows[1:]):
        absent -= unseen.intersection(updates.down)
        unseen.difference_update(updates.up, updates.down)
    return [(u, v) for u, v, _ in whole.links if (u, v) in absent]


def _seconds(window: str) -> Fraction:
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]{1,9})?) ?([a-z]*)", window.strip().lower())
    if not match or match[2] not in _UNITS_MS or not Fraction(match[1]):
        raise InputError(f"--window takes a time such as 20, 5m, 1h or 7d, not {quote(window)}")
    return Fraction(match[1]) * _UNITS_MS[match[2]] / 1000
