"""The coordinator keeps each protocol's stable storage and history, as a disk would.

It never reads the storage. It only hands a node's own storage back when that node starts.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

from netmend.model.encoded import as_text, from_text
from netmend_node.runtime.orders import Event, EventKind
from netmend_node.runtime.storage import Kinds, Writes, decode_plain

Record = tuple[int, Any]
"""A record of the history is a node's id and the value that the node recorded."""


class StableStorage:
    def __init__(self, kinds: Kinds) -> None:
        self.by_node: dict[int, dict[bytes, bytes]] = {}
        self.history: list[Record] = []
        self.unsorted: list[tuple[int, int, bytes]] = []
        """These records, each with its round and node, have yet to get their place in the
        history."""
        self._kinds = kinds
        self._stage_writes: dict[int, dict[bytes, bytes | None]] = {}
        self._stage_records: list[tuple[int, bytes]] = []

    def with_storage(self, events: Sequence[Event]) -> list[Event]:
        """Return the events, followed by the storage of each node that they start."""
        started = {node for node, kind, _ in events if kind == EventKind.START}
        nodes = sorted(node for node in started if self.by_node.get(node))
        return [*events, *((node, EventKind.STORAGE, dict(self.by_node[node])) for node in nodes)]

    def keep(self, round: int, node: int, writes: Writes, records: Iterable[bytes]) -> None:
        """Keep what one call has stored and recorded."""
        if writes:
            self._write(node, writes)
            self._stage_writes.setdefault(node, {}).update(writes)
        self.unsorted += ((round, node, data) for data in records)

    def sort_records(self) -> list[int]:
        """Add the new records to the history, and return the round of each.

        A message takes at least one round, so the order of rounds respects causality. Call this
        only when no node can still record anything in an earlier round.
        """
        records, self.unsorted = sorted(self.unsorted, key=itemgetter(0, 1)), []
        self._stage_records += ((node, data) for _, node, data in records)
        self.history += ((node, decode_plain(data, self._kinds)) for _, node, data in records)
        return [round for round, _, _ in records]

    def end_stage(self) -> str | None:
        """Return what the stage has changed, as text for the journal, or None if nothing has."""
        self.sort_records()
        changed = sorted(self._stage_writes.items()), self._stage_records
        self._stage_writes, self._stage_records = {}, []
        return as_text(changed) if any(changed) else None

    def wipe(self) -> None:
        self.by_node.clear()
        self.history.clear()

    def restore(self, text: str) -> None:
        """Apply what `end_stage` returned for a stage of an earlier coordinator."""
        by_node, records = from_text(text)
        for node, writes in by_node:
            self._write(node, writes)
        self.history += ((node, decode_plain(data, self._kinds)) for node, data in records)

    def _write(self, node: int, writes: Writes) -> None:
        own = self.by_node.setdefault(node, {})
        for key, value in writes.items():
            if value is None:
                own.pop(key, None)
            else:
                own[key] = value
