"""Draws a space-time diagram, with a horizontal line per node and an arrow per message."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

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
from netmend.pictures.tracer import MOST_IN_A_STAGE, Flight, OutputUpdate, StageTrace

_ROW, _WIDEST_NAME, _HEADINGS = 13, 58, 60
_LAYER = Stroke("#aab1bc", 0.3)
_INKS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#555555")
"""Messages use these colours, which show well as thin lines and do not stand for failure."""
_DASHES = (None, (4, 1.5), (1, 1))
_OTHERS = -1


def diagram_figure(
    scene: Scene, traces: Sequence[StageTrace], keys: Keys, chosen: Sequence[int]
) -> PaperFigure:
    """Draw the space-time diagram of the `chosen` nodes, or else of all nodes that take part."""
    keys.require_in(scene.panels)
    sheet = Sheet()
    sheet.caption(scene.title)
    for panel, (flights, updates) in zip(scene.panels, traces, strict=True):
        head(sheet, panel)
        if flights is None:
            too_many = f"more than {MOST_IN_A_STAGE:,} messages; choose some nodes with --node"
            sheet.caption(too_many, FAINT, SMALL)
            continue
        rows = _rows(scene, flights, updates or (), chosen)
        last = max([1, panel.result.ticks, *(one.sent + (one.ticks or 1) for one in flights)])
        diagram = _Diagram(sheet, scene, rows, last)
        is_timed = panel.result.layers or any(one.ticks > 1 for one in flights)
        diagram.draw_axis("tick" if is_timed else "round")
        entries = [*diagram.draw_flights(flights), *diagram.draw_changes(panel)]
        sheet.legend([*entries, *diagram.draw_updates(updates or (), panel, keys)])
    return sheet.finished()


def _rows(
    scene: Scene, flights: Sequence[Flight], updates: Sequence[OutputUpdate], chosen: Sequence[int]
) -> list[int]:
    """Return the nodes that get a row in the diagram, from top to bottom.

    Unless the user chose them, they are sorted along the layout's longer side, which keeps most
    arrows short.
    """
    active = {node for one in flights for node in (one.sender, one.receiver)}
    if chosen:
        return [*dict.fromkeys(chosen), *([_OTHERS] if active.difference(chosen) else [])]
    active.update((one.node for one in updates), scene.changed_nodes())
    across, down = map(max, zip(*scene.points, strict=True))
    return sorted(active, key=lambda node: scene.points[node][:: 1 if across > down else -1])


class _Diagram:
    def __init__(self, sheet: Sheet, scene: Scene, rows: Sequence[int], last: int) -> None:
        self._sheet, self._scene, self._last = sheet, scene, last
        tallest = max(110, MOST_HEIGHT / len(scene.panels) - _HEADINGS)
        self._row = min(_ROW, tallest / (len(rows) or 1))
        self._top = sheet.bottom + 5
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
        sheet.bottom = self._top + self._row * max(0, len(rows) - 1) + 5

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
        for kind in kinds:
            place = kinds.index(kind) - ("" in kinds)
            own_stroke = Stroke(_INKS[place % len(_INKS)], 0.8, _DASHES[place // len(_INKS) % 3])
            stroke = own_stroke if kind else _LAYER
            own = [one for one in flights if one.kind == kind]
            sheet.lines(map(self._path, own), stroke._replace(width=min(width, stroke.width)))
            if kind and width > 0.4:
                arrivals = (self._path(one) for one in own if one.ticks)
                sheet.heads(arrivals, stroke.colour, 2.6, 0)
            entries.append((stroke, kind or "a layer's own"))
            lost = [self._path(one)[1] for one in own if not one.ticks]
            sheet.crosses(lost, 0.4 + width * (2.5 if kind else 0.8))
        has_losses = any(not one.ticks for one in flights)
        return [*entries[:18], (Cross(), "lost")] if has_losses else entries[:18]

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

    def _path(self, flight: Flight) -> tuple[Point, Point]:
        """Return the ends of a message's arrow. A lost one ends about halfway, between two rows."""
        ax, ay = start = self._at(flight.sent, flight.sender)
        bx, by = end = self._at(flight.sent + (flight.ticks or 1), flight.receiver)
        rows = round(abs(by - ay) / self._row) or 1
        share = ((rows + 1) // 2 - 0.5) / rows
        return start, end if flight.ticks else (ax + (bx - ax) * share, ay + (by - ay) * share)

    def _at(self, tick: int, node: int) -> Point:
        return self._x(tick), self._ys[node if node in self._ys else _OTHERS]

    def _x(self, tick: float) -> float:
        return self._left + (WIDTH - 8 - self._left) * tick / self._last
