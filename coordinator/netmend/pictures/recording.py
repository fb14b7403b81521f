"""Records a run for the web page: what each stage changed, and the messages of recent stages."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from netmend.errors import InputError
from netmend.model.changes import KINDS, Change, headline
from netmend.model.graph import Effect
from netmend.model.plan import Plan, Selected
from netmend.pictures import colours
from netmend.pictures.limits import PageBounds
from netmend.pictures.looks import cut, look_of
from netmend.pictures.reasons import Reasons, subject_of
from netmend.pictures.spool import Spool
from netmend.pictures.tracer import MOST_IN_A_STAGE, RawStageTrace, StageTrace, Tracer
from netmend.results import ProtocolResult, StageResult
from netmend.run.coordinator import Coordinator
from netmend.run.synchronizer import OpenStage
from netmend_node.text import printable

PAGE_FORMAT = 5
MAX_NODES = 100_000
MOST_IN_A_RUN = 150_000
"""A recording keeps at most this many messages, output changes and marks of each protocol."""
MOST_LIVE_STAGES = 1000
"""A live run keeps the messages and changes of output of this many stages at most."""
MOST_DESTINATIONS = 200
"""A page holds the routes towards every node only if the network has at most this many."""
_COUNTS = "rounds", "ticks", "messages", "overhead_messages", "ok", "checked", "size", "layers"


def require_drawable(plan: Plan) -> None:
    if (n := len(plan.topology.names)) > MAX_NODES:
        raise InputError(f"a picture has at most {MAX_NODES:,} nodes, and this network has {n:,}")


class _Traces:
    """Keeps one protocol's messages and output changes for the latest stages, within the limits."""

    def __init__(self, most_stages: int) -> None:
        self.has_dropped = False
        self._most_stages = most_stages
        self._kept: dict[int, tuple[int, RawStageTrace]] = {}
        self._length = 0

    def add(self, place: int, raw: RawStageTrace) -> None:
        length = 1 + len(raw.sent or ()) + len(raw.output_samples or ()) + len(raw.marks or ())
        self._kept[place] = length, raw
        self._length += length
        self.has_dropped |= None in raw[:2]
        while self._length > MOST_IN_A_RUN or len(self._kept) > self._most_stages:
            self.has_dropped = True
            self._length -= self._kept.pop(next(iter(self._kept)))[0]

    def at(self, place: int, destinations: Sequence[int]) -> StageTrace:
        kept = self._kept.get(place)
        return kept[1].trace(destinations) if kept else StageTrace(None, None, None)


class Recording:
    """Records a run's stages as the JSON that the web page reads.

    Create the recording before the coordinator starts. Other threads may read it at any time.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        colour: str | None = None,
        label: str | None = None,
        towards: str | None = None,
        live_in: Path | None = None,
    ) -> None:
        """A live run may never end, so its stages are kept on disk, in the folder `live_in`."""
        from netmend.pictures.layout import Places

        plan = coordinator.plan
        self.listeners: list[Callable[[], Any]] = []
        """These callbacks are called when a stage starts or ends. They must not block."""
        self.running: str | None = None
        """This describes the changes of the stage in progress, and is None between stages."""
        self._coordinator, self._id_of = coordinator, coordinator.graph.directory.id_of
        self._places = Places(plan.topology)
        self._towards, self._destination = towards, self._find(towards)
        self._has_all_routes = len(plan.topology.names) <= MOST_DESTINATIONS
        if self._destination is not None:
            towards = coordinator.names[self._destination]
        self._stages: Spool | list[str] = Spool(live_in) if live_in else []
        most_stages = MOST_LIVE_STAGES if live_in else MOST_IN_A_RUN
        self._tracers = [Tracer(coordinator, number) for number in range(len(plan.protocols))]
        self._traces = [_Traces(most_stages) for _ in plan.protocols]
        self._limits = PageBounds(coordinator)
        self.reasons = Reasons(coordinator, live_in)
        self.header = json.dumps(
            {
                "format": PAGE_FORMAT,
                "title": printable(plan.topology.source),
                "names": list(map(printable, plan.topology.names)),
                "places": self._places.points,
                "capacity": coordinator.graph.capacity,
                "isFree": plan.rules.network.is_free,
                "protocols": list(map(_about, plan.protocols)),
                "buttons": [
                    (verb, *button)
                    for verb, kind in KINDS.items()
                    if plan.has_hook(kind.hook)
                    for button in kind.buttons
                ],
                "limits": [MOST_IN_A_STAGE, MOST_IN_A_RUN, most_stages],
                "wanted": {"colour": colour, "label": label},
                "towards": towards and printable(towards),
                "hasAllRoutes": self._has_all_routes,
                "scheme": colours.SCHEME,
            }
        )
        coordinator.watchers.stage.append(self._on_stage)
        coordinator.watchers.changes.append(self._on_changes)

    def __len__(self) -> int:
        return len(self._stages)

    def stage(self, place: int) -> str:
        """Return the recorded stage at this index as JSON.

        Its messages, output changes or local events are null if too many or too old to keep.
        """
        kept = [one.at(place, self._destinations()) for one in self._traces]
        traces = _compact([(one.flights, one.updates) for one in kept])
        events = _compact([one.local_events for one in kept])
        return f'{self._stages[place][:-1]},"traces":{traces},"localEvents":{events}}}'

    def drops_messages(self) -> bool:
        return any(one.has_dropped for one in self._traces)

    def _find(self, name: str | None) -> int | None:
        return None if name is None else self._coordinator.graph.directory.find(name)

    def _destinations(self) -> Sequence[int]:
        """Return the nodes towards which the page can draw routes."""
        if self._has_all_routes:
            return range(len(self._coordinator.names))
        return [] if self._destination is None else [self._destination]

    def _on_changes(self, changes: Sequence[Change]) -> None:
        self.running = "; ".join(change.text(self._coordinator.names) for change in changes[:8])
        self._tell()

    def _on_stage(self, stage: StageResult) -> None:
        finished, plan = self._coordinator.finished, self._coordinator.plan
        assert finished is not None
        self._destination = self._find(self._towards)  # That node may have joined in this stage.
        landings = map(finished.landings, range(len(plan.protocols)))
        results = plan.protocols, stage.protocols.values(), self._limits.of(stage), landings
        record = {
            "number": stage.number,
            "changes": stage.changes,
            "faults": list(map(printable, stage.faults)),
            "ok": stage.ok,
            "rebuilt": finished.rebuilt,
            **self._graph_changes(finished),
            "protocols": list(map(self._protocol, *results)),
        }
        if finished.limits.scripted_from is not None:
            record["headline"] = headline(stage.changes)
        self.reasons.note(stage)
        for kept, tracer in zip(self._traces, self._tracers, strict=True):
            kept.add(len(self._stages), tracer.take())
        # The stage is appended last, because other threads may read it as soon as it is there.
        self._stages.append(_compact(record))
        self.running = None
        self._tell()

    def _graph_changes(self, stage: OpenStage) -> dict[str, Any]:
        """Return the present state of the links and nodes that the stage touched.

        If the stage rebuilt the structures from nothing, the result covers the whole graph.
        """
        graph = self._coordinator.graph
        deltas = [effect.delta for _, effect in stage.effects]
        links = {link for delta in deltas for link in delta.links}
        nodes = {node for delta in deltas for node in (*delta.stops, *delta.starts)}
        # All the effects of a partition share its text, which may name thousands of nodes.
        changes = {id(effect.change): effect.change for _, effect in stage.effects}
        texts = {key: cut(change.text(graph.names)) for key, change in changes.items()}
        if stage.rebuilt:
            links, nodes = set(graph.all_links()), graph.crashed
        return {
            "joined": [
                (printable(graph.names[node]), self._places.points[node])
                for node in self._places.extend(graph)
            ],
            "links": [(u, v, *graph.status(u, v)) for u, v in sorted(links)],
            "nodes": [(node, node in graph.crashed) for node in sorted(nodes)],
            "made": [_made(now, effect, texts[id(effect.change)]) for now, effect in stage.effects],
            "slow": [(u, v, t) for (u, v), t in graph.conditions.slow.items() if u < v and t],
            "muted": sorted(graph.conditions.muted),
            "partitioned": bool(graph.partitioned),
        }

    def _protocol(
        self,
        chosen: Selected,
        result: ProtocolResult,
        bounds: Mapping[str, float],
        landings: Sequence[int | None],
    ) -> dict[str, Any]:
        structure, names = self._coordinator.structures[chosen.name], self._coordinator.names
        witness, fields = result.witness, chosen.configured.node_fields
        known = set(names) if witness else set()
        subject = subject_of(witness) if witness else None
        looks = {v: look_of(v, structure.outputs[v], fields, names) for v in structure.changed}
        return {
            **{key: getattr(result, key) for key in _COUNTS},
            "bounds": bounds,
            "landings": landings,
            "outputs": [
                (v, looks[v].towards(self._destinations(), len(names))) for v in sorted(looks)
            ],
            "witness": witness
            and {
                "message": printable(witness.message),
                "subject": self._id_of(subject) if subject and subject in known else None,
                "nodes": [self._id_of(node) for node in witness.nodes if node in known],
                "links": [list(map(self._id_of, x)) for x in witness.links if known.issuperset(x)],
            },
        }

    def _tell(self) -> None:
        for listener in list(self.listeners):
            listener()


def _about(chosen: Selected) -> dict[str, Any]:
    is_bounded = "bounds" in chosen.spec.hooks
    return {"name": printable(chosen.name), "root": chosen.root, "bounded": is_bounded}


def _made(now: int, effect: Effect, text: str) -> tuple[Any, ...]:
    """Describe a change: its round, subjects and nodes, the state it replaced, and its text."""
    if effect.change.in_script:
        return now, (), (), {}, text
    delta, replaced = effect.delta, effect.replaced
    before = {
        "links": [(*link, *status) for link, status in replaced.statuses.items()],
        "slow": [(u, v, ticks) for (u, v), ticks in effect.earlier_ticks.items() if u < v],
        "crashed": [item for item in replaced.crashed.items() if item[0] not in delta.joins],
        "muted": [(*ends, not is_muted) for ends, is_muted in delta.muted.items()],
        "joined": len(delta.joins),
    }
    before = {key: part for key, part in before.items() if part}
    return now, effect.subjects, effect.nodes, before, text


def _compact(data: object) -> str:
    return json.dumps(data, separators=(",", ":"))
