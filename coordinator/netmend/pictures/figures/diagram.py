"""Draws a space-time diagram, with a horizontal line per node and an arrow per message."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

from matplotlib.ticker import MaxNLocator

from netmend.pictures.colours import Swatch
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.network import head
from netmend.pictures.figures.scene import Panel, Scene
from netmend.pictures.figures.sheet import (
    BLANK,
    FAINT,
    INK,
    MOST_HEIGHT,
    SMALL,
    WIDTH,
    Cross,
    Legend,
    PaperFigure,
    Point,
    Sheet,
    Stroke,
    fitted,
    legend_of,
    width_of,
)
from netmend.pictures.local_events import TIMER_LANES, LocalEvent
from netmend.pictures.tracer import MOST_IN_A_STAGE, Flight, OutputUpdate, StageTrace, in_bundles

_ROW, _WIDEST_NAME, _HEADINGS = 13, 58, 60
_LAYER = Stroke("#aab1bc", 0.3)
_INKS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#555555")
"""Messages use these colours, which show well as thin lines and do not stand for failure."""
_DASHES = (None, (4, 1.5), (1, 1))
_OTHERS = -1
_TALL_ROW = 22
"""A row is this tall if there are local events to draw above and below the node's line."""
_SPANS = {
    "timer": Stroke("#7b3294", 0.5),
    "timer that did not fire": Stroke(FAINT, 0.4, (2, 2)),
    "mail to itself": Stroke(INK, 0.4),
}
_POINTS = {"request": (Swatch("#009e73", 3), -0.36), "record": (Swatch(FAINT, 1), 0.27)}
"""Each of these kinds has a swatch, and a distance below the node's line in rows."""


def diagram_figure(
    scene: Scene, traces: Sequence[StageTrace], keys: Keys, chosen: Sequence[int]
) -> PaperFigure:
    """Draw the space-time diagram of the `chosen` nodes, or else of all nodes that take part."""
    keys.require_in(scene.panels)
    sheet = Sheet()
    sheet.caption(scene.title)
    for panel, (flights, updates, events) in zip(scene.panels, traces, strict=True):
        head(sheet, panel)
        if flights is None:
            too_many = f"more than {MOST_IN_A_STAGE:,} messages; choose some nodes with --node"
            sheet.caption(too_many, FAINT, SMALL)
            continue
        rows = _rows(scene, flights, [*(updates or ()), *(events or ())], chosen)
        last = max([1, panel.result.ticks, *(one.sent + (one.ticks or 1) for one in flights)])
        diagram = _Diagram(sheet, scene, rows, last, _TALL_ROW if events else _ROW)
        is_timed = panel.result.layers or any(one.ticks > 1 for one in flights)
        diagram.draw_axis("tick" if is_timed else "round")
        entries = [*diagram.draw_flights(flights), *diagram.draw_local_events(events or ())]
        entries += diagram.draw_changes(panel)
        if events is None:
            entries.append((None, "too many timers and records to draw"))
        sheet.legend([*entries, *diagram.draw_updates(updates or (), panel, keys)])
    return sheet.finished()


def _rows(
    scene: Scene,
    flights: Sequence[Flight],
    events: Sequence[OutputUpdate | LocalEvent],
    chosen: Sequence[int],
) -> list[int]:
    """Return the nodes that get a row in the diagram, from top to bottom.

    Unless the user chose them, they are sorted along the layout's longer side, which keeps most
    arrows short.
    """
    active = {node for one in flights for node in (one.sender, one.receiver)}
    if chosen:
        return [*dict.fromkeys(chosen), *([_OTHERS] if active.difference(chosen) else [])]
    active.update((one.node for one in events), scene.changed_nodes())
    across, down = map(max, zip(*scene.points, strict=True))
    return sorted(active, key=lambda node: scene.points[node][:: 1 if across > down else -1])


def _is_completed(event: LocalEvent) -> bool:
    return event.fate in ("fired", "arrived")


def _label_of(event: LocalEvent) -> str:
    if event.kind == "timer" and not _is_completed(event):
        return "timer that did not fire"
    return "mail to itself" if event.kind == "mail" else event.kind


class _Diagram:
    def __init__(
        self, sheet: Sheet, scene: Scene, rows: Sequence[int], last: int, row: float
    ) -> None:
        self._sheet, self._scene, self._last = sheet, scene, last
        tallest = max(110, MOST_HEIGHT / len(scene.panels) - _HEADINGS)
        self._row = min(row, tallest / (len(rows) or 1))
        self._top = sheet.bottom + (margin := max(5, self._row * 0.45))
        self._ys: Mapping[int, float] = {v: self._top + self._row * i for i, v in enumerate(rows)}
        size = min(SMALL, max(self._row, 4))
        named = rows[:: 1 if self._row >= 4 else int(6 / self._row) + 1]
        texts = {node: "other nodes" if node == _OTHERS else scene.names[node] for node in named}
        names = {node: fitted(text, size, _WIDEST_NAME) for node, text in texts.items()}
        self._left = 9 + max((width_of(name, size) for name in names.values()), default=0)
        for node, name in names.items():
            sheet.text(self._left - 6, self._ys[node], name, size, ha="right")
        lifelines = [(self._at(0, node), self._at(last, node)) for node in names]
        sheet.lines(lifelines, Stroke("#dde0e5", 0.4))
        sheet.bottom = self._top + self._row * max(0, len(rows) - 1) + margin
        self._room_in_tick = min(6, (self._x(1) - self._x(0)) / 2)

    def draw_axis(self, unit: str) -> None:
        sheet, y = self._sheet, self._sheet.bottom
        sheet.lines([((self._x(0), y), (self._x(self._last), y))], Stroke(FAINT, 0.4))
        for tick in MaxNLocator(8, integer=True, steps=[1, 2, 5]).tick_values(0, self._last):
            if 0 <= tick <= self._last:
                sheet.lines([((self._x(tick), y), (self._x(tick), y + 2))], Stroke(FAINT, 0.4))
                sheet.text(self._x(tick), y + 6.5, f"{tick:,.0f}", ha="center")
        sheet.text((self._x(0) + self._x(self._last)) / 2, y + 14, unit, ha="center")
        sheet.bottom += 19

    def draw_flights(self, flights: Sequence[Flight]) -> Legend:
        sheet, entries = self._sheet, []
        width = min(0.6, max(0.15, 12 / (len(flights) or 1) ** 0.5))
        kinds = sorted({one.kind for one in flights})
        paths = [(one[0], self._path(*one)) for one in in_bundles(flights)]
        for kind in kinds:
            place = kinds.index(kind) - ("" in kinds)
            own_stroke = Stroke(_INKS[place % len(_INKS)], 0.8, _DASHES[place // len(_INKS) % 3])
            stroke = own_stroke if kind else _LAYER
            own = [(one.ticks, path) for one, path in paths if one.kind == kind]
            sheet.lines((path for _, path in own), stroke._replace(width=min(width, stroke.width)))
            if kind and width > 0.4:
                arrivals = (path for ticks, path in own if ticks)
                sheet.heads(arrivals, stroke.colour, 2.6, 0)
            entries.append((stroke, kind or "a layer's own"))
            lost = [path[1] for ticks, path in own if not ticks]
            sheet.crosses(lost, 0.4 + width * (2.5 if kind else 0.8))
        has_losses = any(not one.ticks for one in flights)
        return [*entries[:18], (Cross(), "lost")] if has_losses else entries[:18]

    def draw_local_events(self, events: Sequence[LocalEvent]) -> Legend:
        """Draw timers and requests above a node's line, and its own mail and records below it."""
        sheet, radius = self._sheet, min(1.2, max(0.4, self._row / 12))
        entries: list[tuple[Stroke | Swatch, str]] = []
        for label, stroke in _SPANS.items():
            paths = [(one, self._corners(one)) for one in events if _label_of(one) == label]
            sheet.lines((ends for _, path in paths for ends in pairwise(path)), stroke)
            arrivals = ((path[-2], path[-1]) for one, path in paths if _is_completed(one))
            sheet.heads(arrivals, stroke.colour, 2.6, 0)
            sheet.crosses((path[-1] for one, path in paths if one.fate == "lost"), radius)
            if paths:
                entries.append((stroke, label))
        for kind, (swatch, drop) in _POINTS.items():
            marks = []
            for one in (one for one in events if one.kind == kind):
                x, y = self._at(one.start or 0, one.node)
                aside = min(one.lane * 2.5 * radius, self._room_in_tick)
                marks.append(((x + aside, y + drop * self._row), swatch))
            sheet.marks(marks, radius, "white")
            if marks:
                entries.append((swatch, kind))
        return entries

    def draw_changes(self, panel: Panel) -> Legend:
        swatch = Swatch("white", 2)
        marks = [
            (self._at(int(now), node), swatch)
            for now, effect in self._scene.landed(panel)
            if now <= self._last
            for node in sorted(effect.subjects)
            if node in self._ys and not effect.change.trait
        ]
        self._sheet.marks(marks, 2.5)
        return [(swatch, "change")] if marks else []

    def draw_updates(self, updates: Sequence[OutputUpdate], panel: Panel, keys: Keys) -> Legend:
        found = keys.scale_for([*panel.looks.values(), *(one.look for one in updates)])
        marks = []
        for tick, node, look in updates:
            swatch = found[1].swatch(look.values.get(found[0])) if found else Swatch(INK)
            marks.append((self._at(tick, node), swatch or BLANK))
        self._sheet.marks(marks, min(1.8, max(0.4, self._row / 3)))
        if not (found and marks):
            return [(Swatch(INK), "new output")] if marks else []
        entries = legend_of(f"new output, by {found[0]}", found[1])
        has_blanks = any(swatch == BLANK for _, swatch in marks)
        return [*entries, (BLANK, "none")] if has_blanks else entries

    def _path(self, flight: Flight, place: int, among: int) -> tuple[Point, Point]:
        """Return the ends of a message's arrow. A lost one ends about halfway, between two rows.

        The messages of one link and one tick stand side by side, with the first on the left.
        """
        aside = place * min(2.5, self._room_in_tick / max(1, among - 1))
        ax, ay = start = self._at(flight.sent, flight.sender, aside)
        bx, by = end = self._at(flight.sent + (flight.ticks or 1), flight.receiver, aside)
        rows = round(abs(by - ay) / self._row) or 1
        share = ((rows + 1) // 2 - 0.5) / rows
        return start, end if flight.ticks else (ax + (bx - ax) * share, ay + (by - ay) * share)

    def _corners(self, event: LocalEvent) -> list[Point]:
        """Return the corners of the path of a timer, or of a message to oneself."""
        left, y = self._at(event.start or 0, event.node)
        right = self._x(self._last if event.end is None else event.end)
        height = (0.2 + 0.11 * min(event.lane, TIMER_LANES - 1)) * self._row
        level = y - height if event.kind == "timer" else y + height
        slant = min((right - left) / 3, 0.25 * self._row)
        rise = [(left, level)] if event.start is None else [(left, y), (left + slant, level)]
        fall = [(right - slant, level), (right, y)] if _is_completed(event) else [(right, level)]
        return rise + fall

    def _at(self, tick: int, node: int, aside: float = 0) -> Point:
        return self._x(tick) + aside, self._ys[node if node in self._ys else _OTHERS]

    def _x(self, tick: float) -> float:
        return self._left + (WIDTH - 8 - self._left) * tick / self._last
