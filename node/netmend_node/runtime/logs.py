"""Each node has a log file of JSON lines, which is written on the machine where the node runs."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from netmend_node.runtime.orders import Event, EventKind
from netmend_node.text import printable, quote, slug

LOG_FORMAT = 1
DEBUG_EVENTS = ("sent", "received")
EVENTS = ("start", "crash", "link", "output", "note", "error", "dropped", *DEBUG_EVENTS)
PHASES = {"crash": 0, "start": 0, "link": 1, "received": 2, "output": 4}
"""Within a round, changes come first, then the mail that arrives, then what the nodes do with it
(which is every event not listed here), and last the outputs."""
_DEEPEST_SHOWN = 100
_BUFFERED_RECORDS = 50_000

Record = dict[str, Any]


def log_file_name(node: int, name: str) -> str:
    """Name a node's log file. The id separates names that differ only in case or punctuation."""
    return f"{node}-{slug(name) or 'node'}.jsonl"


class NodeLogs:
    """This buffers log records and appends them in bursts, so that a host keeps no file open."""

    def __init__(self, names: Sequence[str], directory: Path | None, echo: bool = False) -> None:
        self.names = names
        self.stage = self.stage_round = 0
        self._directory = directory
        self._echo = echo
        self._pending: dict[int, list[Record]] = {}
        self._pending_count = 0

    def write(self, node: int, event: str, **fields: Any) -> None:
        record = {
            "format": LOG_FORMAT,
            "time": round(time.time(), 6),
            "node": self.names[node],
            "stage": self.stage,
            "round": self.stage_round,
            "event": event,
            **fields,
        }
        self._pending.setdefault(node, []).append(record)
        self._pending_count += 1
        if self._pending_count >= _BUFFERED_RECORDS:
            self.flush()

    def write_events(self, events: Iterable[Event]) -> None:
        for node, event_kind, detail in events:
            if event_kind == EventKind.START:
                self.write(node, "start", links=[self.names[other] for other in sorted(detail)])
            elif event_kind == EventKind.STOP:
                self.write(node, "crash")
            elif event_kind == EventKind.INPUT:
                self.write(node, "note", text=f"its input is {detail}")
            elif event_kind == EventKind.REQUEST:
                self.write(node, "note", text=f"a client requests {detail}")
            elif event_kind == EventKind.CORRUPT:
                self.write(node, "note", text="its state is corrupted")
            elif event_kind == EventKind.LINK:
                self.write(node, "link", neighbour=self.names[detail[0]], weight=detail[1])

    def flush(self) -> None:
        pending, self._pending, self._pending_count = self._pending, {}, 0
        for node, records in pending.items():
            if self._echo:
                print("\n".join(map(describe, records)), flush=True)
            if self._directory is not None:
                self._append(self._directory / log_file_name(node, self.names[node]), records)

    def _append(self, path: Path, records: list[Record]) -> None:
        try:
            with path.open("a", encoding="ascii") as file:
                file.write("".join(json.dumps(record) + "\n" for record in records))
        except OSError as error:
            # If the disk is full, logging stops and the run goes on.
            print(f"netmend: node logs stop here: {printable(str(error))}", file=sys.stderr)
            self._directory = None


def describe(record: Mapping[str, Any]) -> str:
    """Format a log record as one line for people to read."""
    clock = time.strftime("%H:%M:%S", time.localtime(record["time"]))
    place = f"stage {record['stage']} round {record['round']}"
    protocol = f"{record['protocol']}: " if "protocol" in record else ""
    return printable(f"{clock}  {quote(record['node'])}  {place}  {protocol}{_what(record)}")


def describe_output(output: Any, depth: int = 0) -> str:
    """Format a node's output for people to read, without JSON's punctuation."""
    if isinstance(output, dict):
        return ", ".join(f"{key} {_value(value, depth)}" for key, value in output.items())
    return _value(output, depth)


def _value(value: Any, depth: int = 0) -> str:
    if isinstance(value, list | dict) and depth >= _DEEPEST_SHOWN:
        return "…"
    if isinstance(value, list):
        return "[" + " ".join(_value(item, depth + 1) for item in value) + "]"
    if isinstance(value, dict):
        return "{" + describe_output(value, depth + 1) + "}"
    if isinstance(value, str):
        return quote(value)
    return "none" if value is None else str(value)


def _what(record: Mapping[str, Any]) -> str:
    match record:
        case {"event": "start", "links": links}:
            return f"started with links to {_value(links)}"
        case {"event": "crash"}:
            return "crashed"
        case {"event": "link", "neighbour": neighbour, "weight": None}:
            return f"link to {quote(neighbour)} is down"
        case {"event": "link", "neighbour": neighbour, "weight": weight}:
            return f"link to {quote(neighbour)} is up, weight {weight}"
        case {"event": "output", "output": output}:
            return describe_output(output)
        case {"event": "sent", "to": receiver, "message": message}:
            return f"to {quote(receiver)}: {message}"
        case {"event": "received", "sender": sender, "message": message}:
            return f"from {quote(sender)}: {message}"
    return str(record.get("text", record["event"]))
