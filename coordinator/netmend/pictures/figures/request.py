"""Follows a run to the stage that `--figure` or `--diagram` asks for, and draws that stage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from netmend.errors import InputError
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.scene import Looks, Scene, looks_of, scene_of
from netmend.pictures.paper import require_figure_file, save
from netmend.pictures.tracer import RawStageTrace, StageTrace, Tracer
from netmend.results import StageResult
from netmend.run.coordinator import Coordinator

_ANIMATED = ".gif"


@dataclass(frozen=True)
class Request:
    figure: Path | None
    diagram: Path | None
    stage: int | None
    """This is the number of the stage to draw. None means the last stage."""
    keys: Keys
    nodes: Sequence[str]
    round: int | None = None
    """The figure shows the network after this round. None means the stage's end."""

    def __post_init__(self) -> None:
        require_figure_file(self.figure, _ANIMATED)
        require_figure_file(self.diagram)
        if self.nodes and not self.diagram:
            raise InputError("--node chooses the rows of a --diagram; give one")
        if self.stage is not None and not self:
            raise InputError("--stage chooses that of a --figure or a --diagram; give one")
        if self.round is not None and not self.figure:
            raise InputError("--at chooses the round of a --figure; give one")
        if self.round is not None and self.is_animated:
            raise InputError("--at chooses one round, but a .gif shows them all; draw a .png")

    def __bool__(self) -> bool:
        return bool(self.figure or self.diagram)

    @property
    def is_animated(self) -> bool:
        return self.figure is not None and self.figure.suffix.lower() == _ANIMATED

    @property
    def shows_rounds(self) -> bool:
        return self.is_animated or self.round is not None


class Illustrator:
    """Watches a run and draws the requested figures. Create it before the coordinator starts."""

    def __init__(self, coordinator: Coordinator, request: Request) -> None:
        from netmend.pictures.layout import Places

        self._coordinator, self._request = coordinator, request
        self._places = Places(coordinator.plan.topology)
        numbers = range(len(coordinator.structures))
        self._chosen: list[int] = []
        self._choose_nodes(must_know=False)
        filtered = self._chosen if request.nodes and not request.shows_rounds else None
        is_traced = request.diagram or request.shows_rounds
        self._tracers = [Tracer(coordinator, number, filtered) for number in numbers if is_traced]
        self._traces: list[RawStageTrace] = []
        self._before: list[Looks] = []
        self._after: list[Looks] = [{} for _ in numbers]
        self._scene: Scene | None = None
        coordinator.watchers.stage.append(self._on_stage)
        coordinator.watchers.changes.append(lambda _: self._choose_nodes(must_know=False))

    def draw(self) -> list[Path]:
        from netmend.pictures.figures.animation import animate, round_figure
        from netmend.pictures.figures.diagram import diagram_figure
        from netmend.pictures.figures.network import network_figure

        request, latest = self._request, self._coordinator.latest
        assert latest is not None
        if request.stage is not None and not self._scene:
            raise InputError(
                f"there is no stage {request.stage} to draw; the last is {latest.number}"
            )
        scene = self._scene or scene_of(self._coordinator, self._places.points)
        destination = request.keys.destination_in(scene) if request.figure else None
        traces = [raw.trace(() if destination is None else [destination]) for raw in self._traces]
        if request.figure and request.is_animated:
            animate(request.figure, scene, self._before, traces, request.keys)
        elif request.figure and request.round is not None:
            figure = round_figure(scene, self._before, traces, request.keys, request.round)
            save(figure, request.figure)
        elif request.figure:
            save(network_figure(scene, request.keys), request.figure)
        if request.diagram:
            self._choose_nodes(must_know=True)
            chosen = [node for node in self._chosen if node < len(scene.names)]
            traces = [_among(trace, chosen) for trace in traces]
            save(diagram_figure(scene, traces, request.keys, chosen), request.diagram)
        return [path for path in (request.figure, request.diagram) if path]

    def _choose_nodes(self, must_know: bool) -> None:
        """Look up the ids of the nodes that `--node` names.

        Unless `must_know` is set, an unknown name is skipped, because that node may join later.
        """
        names = self._coordinator.graph.directory
        known = (one for one in self._request.nodes if must_know or names.find(one) is not None)
        self._chosen[:] = map(names.id_of, known)

    def _on_stage(self, stage: StageResult) -> None:
        coordinator, traces = self._coordinator, [tracer.take() for tracer in self._tracers]
        if self._scene:
            return
        self._places.extend(coordinator.graph)
        self._traces = traces
        if self._request.shows_rounds:
            looks: list[Looks] = [looks_of(coordinator, number) for number in range(len(traces))]
            self._before, self._after = self._after, looks
        if stage.number == self._request.stage:
            self._scene = scene_of(coordinator, self._places.points)


def _among(trace: StageTrace, nodes: Sequence[int]) -> StageTrace:
    flights, updates, events = trace
    if not nodes:
        return trace
    return StageTrace(
        flights and [one for one in flights if one.sender in nodes or one.receiver in nodes],
        updates and [one for one in updates if one.node in nodes],
        events and [one for one in events if one.node in nodes],
    )
