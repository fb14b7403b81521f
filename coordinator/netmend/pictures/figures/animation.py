"""Draws the network within a stage: one round as a figure, or round by round as a GIF."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from PIL import Image

from netmend.errors import InputError
from netmend.model.graph import Effect
from netmend.pictures.colours import Scale, Swatch
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.network import STROKES, Drawing
from netmend.pictures.figures.routes import Ending
from netmend.pictures.figures.scene import Looks, Panel, Scene
from netmend.pictures.figures.sheet import BLANK, FAINT, SMALL, Cross, PaperFigure, Sheet, legend_of
from netmend.pictures.looks import cut
from netmend.pictures.tracer import MOST_IN_A_STAGE, Flight, OutputUpdate, StageTrace, in_bundles
from netmend.store.exports import write_file

_MOST_FRAMES, _FRAMES_IN_A_ROUND = 60, 4
_FRAME_MS, _PAUSE_MS = 160, 1800
_WAITING_CHARS = 30
_MESSAGE, _LAYERS = Swatch("#cc79a7", 2), Swatch("#aab1bc", 2)


def animate(
    path: Path, scene: Scene, before: Sequence[Looks], traces: Sequence[StageTrace], keys: Keys
) -> None:
    keys.require_in(scene.panels)
    ticks = max(panel.result.ticks for panel in scene.panels)
    times = list(_times(ticks))
    if (destination := keys.destination_in(scene)) is not None and ticks > _MOST_FRAMES:
        _require_updates(scene, traces)
        changes = sorted(_route_changes(destination, scene, before, traces) - {ticks})
        shown = changes[:: 1 + len(changes) // (_MOST_FRAMES + 1)]
        times = [-1, *(tick + 0.5 for tick in shown), ticks]
    frames = [_frame(scene, before, traces, keys, time) for time in times]
    size = frames[0].width, max(frame.height for frame in frames)
    first, *rest = (_padded(frame, size) for frame in frames)
    durations = [_PAUSE_MS, *[_FRAME_MS] * (len(frames) - 2), _PAUSE_MS]
    data = io.BytesIO()
    first.save(data, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    write_file(path, data.getvalue())


def round_figure(
    final: Scene, before: Sequence[Looks], traces: Sequence[StageTrace], keys: Keys, tick: int
) -> PaperFigure:
    """Draw the network and the outputs as they were after one round of the stage."""
    keys.require_in(final.panels)
    if tick > (last := max(panel.result.ticks for panel in final.panels)):
        raise InputError(f"there is no round {tick} to draw; the stage's last is {last}")
    _require_updates(final, traces)
    sheet = Sheet()
    sheet.caption(final.title)
    for panel, earlier, trace in zip(final.panels, before, traces, strict=True):
        drawing, looks, _ = _begin_panel(sheet, final, panel, earlier, trace, keys, tick)
        sheet.legend(drawing.draw(looks))
    return sheet.finished()


def _require_updates(scene: Scene, traces: Sequence[StageTrace]) -> None:
    for panel, trace in zip(scene.panels, traces, strict=True):
        if trace.updates is None:
            raise InputError(
                f"only the end of this stage can be drawn, because the outputs of {panel.name} "
                f"change more than {MOST_IN_A_STAGE:,} times in it"
            )


def _route_changes(
    destination: int, scene: Scene, before: Sequence[Looks], traces: Sequence[StageTrace]
) -> set[int]:
    """Return the ticks in which the network or a next hop towards the destination changes."""
    ticks, n = {0}, len(scene.names)
    for panel, earlier, trace in zip(scene.panels, before, traces, strict=True):
        ticks.update(int(tick) for tick, _ in scene.landed(panel) if tick <= panel.result.ticks)
        hops = {node: look.hops_towards([destination], n) for node, look in earlier.items()}
        for tick, node, look in trace.updates or ():
            if hops.get(node, {}) != (new := look.hops_towards([destination], n)):
                hops[node] = new
                ticks.add(tick)
    return ticks


def _times(ticks: int) -> Iterator[float]:
    """Yield the time of each frame: -1 for before the stage, then its rounds, then its end.

    The times within rounds are never whole, so that a message is always drawn between two nodes.
    """
    parts = min(_FRAMES_IN_A_ROUND, max(1, _MOST_FRAMES // (ticks or 1)))
    yield -1
    for tick in range(0, ticks, 1 + ticks // (_MOST_FRAMES + 1)):
        yield from (tick + (part + 0.5) / parts for part in range(parts))
    yield ticks


def _frame(
    final: Scene, before: Sequence[Looks], traces: Sequence[StageTrace], keys: Keys, time: float
) -> Image.Image:
    sheet = Sheet()
    sheet.caption(final.title)
    for panel, earlier, trace in zip(final.panels, before, traces, strict=True):
        drawing, looks, scale = _begin_panel(sheet, final, panel, earlier, trace, keys, time)
        drawing.draw(looks)
        _draw_mail(sheet, drawing, flights := trace.flights or (), time)
        links = [(stroke, name) for name, stroke in STROKES.items() if name != "other link"]
        has_routes = drawing.destination is not None
        sheet.legend(
            [
                *([*drawing.routes_legend(Ending), links[0]] if has_routes else links),
                (_MESSAGE, "message"),
                *([(Cross(), "lost")] if any(not one.ticks for one in flights) else []),
                *([*legend_of(*scale), (BLANK, "none")] if scale else []),
            ]
        )
    sheet.finished().savefig(data := io.BytesIO(), format="png", dpi=200)
    return Image.open(data)


def _begin_panel(
    sheet: Sheet,
    final: Scene,
    panel: Panel,
    earlier: Looks,
    trace: StageTrace,
    keys: Keys,
    time: float,
) -> tuple[Drawing, Looks, tuple[str, Scale] | None]:
    """Write a panel's caption, and return its drawing, outputs and colour scale at a time."""
    scene, last, updates = final.at(int(time), panel), panel.result.ticks, trace.updates or ()
    clock = "before" if time < 0 else f"round {min(int(time), last)} of {last}"
    if waiting := final.waiting(int(time), panel):
        clock += f"; waiting: {cut(waiting[0].change.text(final.names), _WAITING_CHARS)}"
        clock += f" and {len(waiting) - 1:,} more" if waiting[1:] else ""
    sheet.caption(f"{panel.name}: {clock}", FAINT, SMALL + 0.5)
    looks = panel.looks
    if time < last:
        looks = _looks_at(time, earlier, updates, final.landed(panel))
    scale = keys.scale_for([*earlier.values(), *panel.looks.values(), *(u.look for u in updates)])
    return Drawing(sheet, scene, panel, keys, scale), looks, scale


def _looks_at(
    time: float,
    earlier: Looks,
    updates: Sequence[OutputUpdate],
    landed: Sequence[tuple[float, Effect]],
) -> Looks:
    """Return the outputs at a time. A node that has crashed has none from before its crash."""
    crashes = {node: tick for tick, one in landed if tick <= time for node in one.delta.stops}
    kept = {node: look for node, look in earlier.items() if node not in crashes}
    return kept | {v: look for tick, v, look in updates if crashes.get(v, 0) <= tick <= time}


def _draw_mail(sheet: Sheet, drawing: Drawing, flights: Sequence[Flight], time: float) -> None:
    marks, lost = [], []
    for (sent, sender, receiver, _, kind, ticks), place, among in in_bundles(flights):
        if 0 < (share := (time - sent) / (ticks or 1)) < 1:
            (ax, ay), (bx, by) = drawing.points[sender], drawing.points[receiver]
            share = share if ticks else min(share, 0.5)
            # The messages of one link and one tick travel in a row, with the first in front.
            step = min(0.12, 0.6 / among)
            along = share * (1 - step * (among - 1)) + step * (among - 1 - place)
            at = ax + (bx - ax) * along, ay + (by - ay) * along
            if ticks or share < 0.5:
                marks.append((at, _MESSAGE if kind else _LAYERS))
            else:
                lost.append(at)
    sheet.marks(marks, max(0.6, drawing.radius * 0.55))
    sheet.crosses(lost, max(1, drawing.radius * 0.6))


def _padded(frame: Image.Image, size: tuple[int, int]) -> Image.Image:
    padded = Image.new("RGB", size, "white")
    padded.paste(frame)
    return padded.quantize(255, Image.Quantize.MAXCOVERAGE)
