"""This module reads, filters and merges the nodes' logs, even while they are growing."""

from __future__ import annotations

import heapq
import json
import shlex
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from netmend.errors import InputError, suggestion
from netmend.model.changes import as_batch, joiners_in
from netmend.model.names import Names
from netmend.store.journal import JournalReader
from netmend.store.run_directory import LOGS
from netmend_node.runtime.logs import DEBUG_EVENTS, EVENTS, LOG_FORMAT, PHASES, Record
from netmend_node.text import printable, quote, slug

_FIELDS: dict[str, type | tuple[type, ...]] = {
    "format": int,
    "time": (int, float),
    "node": str,
    "stage": int,
    "round": int,
    "event": str,
}
_OTHER_PHASE = 3


class NoLogsError(InputError):
    """The run directory has no log of the wanted nodes, although the nodes exist."""


def read_logs(
    directory: str | Path,
    nodes: Iterable[str] = (),
    stage: int | None = None,
    protocol: str | None = None,
    event: str | None = None,
) -> list[Record]:
    """Return the matching log records of these nodes, or of all nodes, in order.

    `directory` is a run directory or its `logs` folder. The order is by stage, then by round, and
    then with each cause before its effect. The list is empty if nothing of that kind happened.
    `InputError` is raised if the run has no such node, stage or protocol, or did not log the event.
    """
    return Logbook(Path(directory), nodes, stage, protocol, event).read()


class _Contents(NamedTuple):
    """This says what a run is known to have, from its journal or else from its logs."""

    names: list[str]
    protocols: list[str]
    last_stage: int


class Logbook:
    """A logbook follows the records that pass a filter. Its arguments are those of `read_logs`."""

    def __init__(
        self,
        directory: Path,
        nodes: Iterable[str] = (),
        stage: int | None = None,
        protocol: str | None = None,
        event: str | None = None,
    ) -> None:
        is_logs_folder = directory.name == LOGS and not (directory / LOGS).is_dir()
        self._run_dir = directory.parent if is_logs_folder else directory
        self._folder = self._run_dir / LOGS
        if not self._folder.is_dir():
            raise InputError(f"{directory} is not a run directory: it has no {LOGS} folder")
        if event not in (None, *EVENTS):
            raise InputError(f"there is no event {quote(str(event))}; choose {', '.join(EVENTS)}")
        if stage is not None and (type(stage) is not int or stage < 0):
            raise InputError(f"a stage is a whole number from 0 up, not {stage!r}")
        self._stage, self._protocol, self._event = stage, protocol, event
        names = [nodes] if isinstance(nodes, str) else map(str, nodes)
        self._nodes = list(map(self._spelled_as_logged, names))
        self._offsets: dict[Path, int] = {}

    def read(self, will_follow: bool = False) -> list[Record]:
        """Return the records so far. If there are none, raise `InputError` if the filter is wrong.

        If `will_follow` is true, it is no error that a stage or a log has not begun yet.
        """
        if records := self.fresh():
            return records
        _, protocols, last_stage = self._contents
        if self._protocol is not None and protocols and self._protocol not in protocols:
            wrong, known = quote(str(self._protocol)), ", ".join(map(quote, protocols))
            raise InputError(f"the run has no protocol {wrong}; choose {known}")
        if not any(_records_in(self._files(self._nodes), self._nodes)):
            if will_follow:
                return []
            raise self._missing_logs()
        if self._stage is not None and self._stage > last_stage and not will_follow:
            logged = max(record["stage"] for record in _records_in(self._files()))
            if self._stage > (last_stage := max(last_stage, logged)):
                raise InputError(f"the run has no stage {self._stage}; choose 0 to {last_stage}")
        if self._event in DEBUG_EVENTS and not self._has_debug_records():
            raise InputError(
                f"the event {self._event} is logged only with --log-level debug; "
                f"to write those logs now, run: {self._replay_command()}"
            )
        return []

    def fresh(self) -> list[Record]:
        """Return the matching records that have been written since the last call, in order."""
        return _merged(map(self._read_on, self._files(self._nodes)))

    def _read_on(self, path: Path) -> list[Record]:
        wanted = {"stage": self._stage, "protocol": self._protocol, "event": self._event}
        filters = [(key, value) for key, value in wanted.items() if value is not None]
        records = []
        for record, end in _read(path, self._offsets.get(path, 0)):
            self._offsets[path] = end
            is_of_a_node = not self._nodes or record["node"] in self._nodes
            if is_of_a_node and all(record.get(key) == value for key, value in filters):
                records.append(record)
        return records

    def _files(self, nodes: Iterable[str] = ()) -> list[Path]:
        """Return the files that may hold these nodes' logs, or all files, in order of node id."""
        slugs = {slug(name) or "node" for name in nodes}
        paths = self._folder.glob("*.jsonl")
        own = [path for path in paths if not slugs or path.stem.partition("-")[2] in slugs]
        return sorted(own, key=lambda path: (path.name.find("-"), path.name))

    def _spelled_as_logged(self, name: str) -> str:
        if any(_records_in(self._files([name]), [name])):
            return name
        if not (names := self._contents.names):
            return name
        if (node := Names(names).find(name)) is None:
            hint = suggestion(name, names) or "; `netmend logs --event start` shows the nodes"
            raise InputError(f"{self._run_dir} has no log of a node {quote(name)}{hint}")
        return names[node]

    @cached_property
    def _contents(self) -> _Contents:
        if not JournalReader.exists(self._run_dir):
            seen = [(r["node"], r.get("protocol"), r["stage"]) for r in _records_in(self._files())]
            names, protocols = {one[0] for one in seen}, {one[1] for one in seen if one[1]}
            last_stage = max((stage for _, _, stage in seen), default=0)
            return _Contents(sorted(names), sorted(protocols), last_stage)
        journal = JournalReader(self._run_dir)
        all_names, last_stage = list(journal.topology().names), 0
        for number, entry in enumerate(journal.entries()):
            all_names += joiners_in(as_batch(entry.injections))
            last_stage = number
        return _Contents(
            all_names, [one["name"] for one in journal.header["protocols"]], last_stage
        )

    def _has_debug_records(self) -> bool:
        return any(record["event"] in DEBUG_EVENTS for record in _records_in(self._files()))

    def _missing_logs(self) -> NoLogsError:
        whose = f" of {', '.join(map(quote, self._nodes))}" if self._nodes else ""
        return NoLogsError(
            f"there are no logs{whose} in {self._folder}: either --log-level was off, or they are "
            f"on the workers' hosts; to write them now, run: {self._replay_command()}"
        )

    def _replay_command(self) -> str:
        return f"netmend replay {printable(shlex.quote(str(self._run_dir)))} --log-level debug"


def _merged(logs: Iterable[list[Record]]) -> list[Record]:
    """Merge one log per node, without looking at the clocks of their hosts.

    Under every timing, a message arrives in a later round than the one in which it was sent. Within
    a round, each node's records keep their order, and ties follow the order of `logs`.
    """

    def moment(record: Record) -> tuple[int, int]:
        return record["stage"], record["round"]

    def place(record: Record) -> tuple[int, int, int]:
        return *moment(record), PHASES.get(record["event"], _OTHER_PHASE)

    return list(heapq.merge(*(sorted(log, key=moment) for log in logs), key=place))


def _records_in(paths: Iterable[Path], nodes: Iterable[str] = ()) -> Iterator[Record]:
    """Yield the records in these files that belong to these nodes, or to any node."""
    wanted = set(nodes)
    records = (record for path in paths for record, _ in _read(path, 0))
    return (record for record in records if not wanted or record["node"] in wanted)


def _read(path: Path, offset: int) -> Iterator[tuple[Record, int]]:
    """Yield each whole record after `offset`, with the offset at which it ends."""
    try:
        with path.open("rb") as file:
            file.seek(offset)
            for line in file:
                if not line.endswith(b"\n"):
                    return
                offset += len(line)
                if record := _parsed(line, path):
                    yield record, offset
    except OSError as error:
        raise InputError(f"{path}: cannot read the log: {error.strerror}") from None


def _parsed(line: bytes, path: Path) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None  # A node that is killed in the middle of a write leaves half a line.
    if not isinstance(record, dict):
        return None
    if isinstance(record.get("format"), int) and record["format"] > LOG_FORMAT:
        raise InputError(f"{path}: log format {record['format']} needs a newer netmend")
    is_whole = all(isinstance(record.get(key), kind) for key, kind in _FIELDS.items())
    return record if is_whole else None
