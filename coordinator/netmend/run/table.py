"""This module follows a run's stages, and gives them as a table with a row for each protocol."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from netmend.model.changes import Batch, Change, as_batch, batch_text, changes_in
from netmend.model.graph import Link, LiveGraph, link_between
from netmend.model.measures import flat_measures
from netmend.results import NamedLink, StageResult, changes_of, recorded_stage
from netmend.run.coordinator import Coordinator
from netmend.store.journal import Entry

if TYPE_CHECKING:
    from netmend.scenario.trace import Trace

_FIGURES = (
    *("ok", "checked", "rounds", "ticks", "messages", "overhead_messages", "bytes"),
    *("largest_message", "size", "links_added", "links_removed", "outputs_changed", "restarted"),
)


class _Stage(NamedTuple):
    result: StageResult
    changes: Sequence[Change]
    time: float | None
    recorded: Mapping[str, Any] | None
    """A stage from the journal has its results as JSON too, which counts the links that changed."""


class StageTable:
    """This keeps what each stage changed. The rows are worked out only when they are asked for."""

    def __init__(self, coordinator: Coordinator, trace: Trace | None = None) -> None:
        self._coordinator, self._trace = coordinator, trace
        self._stages: list[_Stage] = []
        self._played = 0
        """So many of the trace's batches have been played."""
        self._first_links = {name: one.links() for name, one in coordinator.structures.items()}
        self._first_known = coordinator.latest.number if coordinator.latest else None
        """If the run had begun before this table, `_first_links` are from the end of this stage."""
        coordinator.watchers.entries.append(self._add)

    def add_earlier(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._keep(entry, recorded_stage(entry.result), entry.result["protocols"])

    def close(self) -> None:
        self._coordinator.watchers.entries.remove(self._add)

    @property
    def has_trace(self) -> bool:
        return self._trace is not None

    def next_batch(self) -> Batch | None:
        """Return the first of the trace's batches that has not been played, if there is one."""
        batches = self._trace.batches if self._trace else ()
        return batches[self._played] if self._played < len(batches) else None

    def rows(self, with_stretch: bool = False) -> list[dict[str, Any]]:
        """Return the rows. All have the same keys, with None where a figure does not apply."""
        rows = list(self._rows(with_stretch))
        empty = dict.fromkeys(key for row in rows for key in row if key not in ("changes", "error"))
        return [empty | row for row in rows]

    def _add(self, entry: Entry) -> None:
        assert self._coordinator.latest is not None
        self._keep(entry, self._coordinator.latest, None)

    def _keep(self, entry: Entry, result: StageResult, recorded: Mapping[str, Any] | None) -> None:
        if self._stages and (batch := self.next_batch()):
            self._played += entry.command == batch_text(batch, self._coordinator.names)
        time = self._trace.times[self._played] if self._trace else None
        self._stages.append(_Stage(result, changes_in(as_batch(entry.injections)), time, recorded))

    def _rows(self, with_stretch: bool) -> Iterator[dict[str, Any]]:
        plan = self._coordinator.plan
        graph, structures = plan.graph(), {name: {*own} for name, own in self._first_links.items()}
        for stage, changes, time, recorded in self._stages:
            for change in changes:
                graph.apply(change)
            for chosen in plan.protocols:
                result = stage.protocols[chosen.name]
                figures = result.to_json() | (recorded[chosen.name] if recorded else {})
                row = {"stage": stage.number, "protocol": chosen.name}
                row |= {"time": time} if self._trace else {}
                row |= {"nodes": len(graph.names) - len(graph.crashed), "links": graph.live_count()}
                row |= {key: figures[key] for key in _FIGURES}
                if with_stretch:
                    from netmend.model.stretch import stretch_for

                    links = structures[chosen.name]
                    links -= _by_id(result.removed, graph)
                    links |= _by_id(result.added, graph)
                    is_known = not recorded or stage.number == self._first_known
                    found = stretch_for(chosen.configured, graph.view(), links) if is_known else {}
                    row["stretch"] = float(found["stretch"]) if found else None
                row |= flat_measures(result)
                row |= {f"counter_{name}": count for name, count in result.counters.items()}
                yield row | {"changes": changes_of(stage), "error": figures.get("error")}


def _by_id(links: Iterable[NamedLink], graph: LiveGraph) -> set[Link]:
    return {link_between(*map(graph.directory.id_of, link)) for link in links}
