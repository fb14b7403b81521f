"""This module reads the nodes' logs and merges them by time, even while they are growing."""

from __future__ import annotations

import json
from pathlib import Path

from netmend.errors import InputError, suggestion
from netmend_node.runtime.logs import LOG_FORMAT, Record
from netmend_node.text import quote, slug

_FIELDS = {"format", "time", "node", "stage", "round", "event"}


class Logbook:
    """A logbook follows the log of one node, or the logs of all nodes if `node` is None."""

    def __init__(self, directory: Path, node: str | None) -> None:
        self._directory, self._node = directory, node
        self._offsets: dict[Path, int] = {}

    def fresh(self) -> list[Record]:
        """Return the log records that have been written since the last call, in order of time."""
        pattern = "*.jsonl" if self._node is None else f"*-{slug(self._node) or 'node'}.jsonl"
        records = [record for path in self._directory.glob(pattern) for record in self._read(path)]
        wanted = [record for record in records if self._node in (None, record["node"])]
        return sorted(wanted, key=lambda record: record["time"])

    def why_empty(self) -> InputError:
        """Return the error that explains to the user why no log records were found."""
        names = {record["node"] for record in Logbook(self._directory, None).fresh()}
        if self._node is None or not names:
            return InputError(f"there are no logs in {self._directory}; see --log-level")
        hint = suggestion(self._node, sorted(names))
        return InputError(f"{self._directory} has no log of a node {quote(self._node)}{hint}")

    def _read(self, path: Path) -> list[Record]:
        with path.open("rb") as file:
            file.seek(self._offsets.get(path, 0))
            data = file.read()
        whole = data[: data.rfind(b"\n") + 1]
        self._offsets[path] = self._offsets.get(path, 0) + len(whole)
        records = []
        for line in whole.splitlines():
            try:
                record = json.loads(line)
            except ValueError:
                continue  # A node that is killed in the middle of a write leaves half a line.
            if isinstance(record, dict) and record.keys() >= _FIELDS:
                if record["format"] > LOG_FORMAT:
                    raise InputError(f"{path}: log format {record['format']} needs a newer netmend")
                records.append(record)
        return records
