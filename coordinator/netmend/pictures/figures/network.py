"""Draws the network with a protocol's structure and outputs, in one panel for each protocol."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from netmend.model.graph import Link, link_between
from netmend.pictures.colours import Scale, Swatch, keys_of, value_text
from netmend.pictures.figures.keys import NONE, Keys
from netmend.pictures.figures.labels import placed
from netmend.pictures.figures.routes import Ending, Routes, routes_towards
from netmend.pictures.figures.scene import Looks, Panel, Scene
from netmend.pictures.figures.sheet import (
    BLANK,
    FAILED,
    INK,
    MOST_HEIGHT,
    SMALL,
    WIDTH,
    Cross,
    Legend,
    PaperFigure,
    Point,
    Segment,
    Sheet,
    Stroke,
    legend_of,
)
from netmend.pictures.looks import cut
from netmend.results import ProtocolResult

_MARGIN = 20
_MOST_LABELS = 100
_HEADINGS = 45
"""This is the height, in points, that a panel's caption and legend need."""
STROKES = {
    "other link": Stroke("#aab1bc", 0.35),
    "failed": Stroke(FAILED, 0.7, (3, 2.5)),
    "left it": Stroke("#e69f00", 1.1, (1, 1.2)),
    "structure": Stroke("#0072b2", 1),
    "joined it": Stroke("#009e73", 1.7),
}
_LOOP = "#b5179e"
ROUTE_STROKES = {
    Ending.ARRIVES: Stroke("#0072b2", 0.8),
    Ending.STOPS: Stroke("#e69f00", 0.8),
    Ending.ENTERS_LOOP: Stroke(_LOOP, 0.55),
    Ending.LOOPS: Stroke(_LOOP, 1.7),
}
_SQUARE, _DIAMOND = Swatch("white", 1), Swatch("white", 2)
_SURROUNDS = {Ending.STOPS: _SQUARE, Ending.ENTERS_LOOP: BLANK, Ending.LOOPS: Swatch(_LOOP)}


def network_figure(scene: Scene, keys: Keys) -> PaperFigure:
    keys.require_in(scene.panels)
    sheet = Sheet()
    sheet.caption(scene.title)
    for panel in scene.panels:
        head(sheet, panel)
        drawing = Drawing(sheet, scene, panel, keys, keys.scale_for(panel.looks.values()))
        sheet.legend(drawing.draw(panel.looks))
    return sheet.finished()


def head(sheet: Sheet, panel: Panel) -> None:
    """Write a panel's heading: the protocol, its cost, its verdict, and why any check failed."""
    result = panel.result
    sheet.caption(f"{panel.name}: {_cost_of(result)}; {result.verdict}", size=SMALL + 0.5)
    if result.witness:
        sheet.caption(cut(result.witness.message), FAILED, SMALL)


class Drawing:
    """Draws the network for one protocol. Creating a drawing reserves its room on the sheet."""

    def __init__(
        self, sheet: Sheet, scene: Scene, panel: Panel, keys: Keys, scale: tuple[str, Scale] | None
    ) -> None:
        self._sheet, self._scene, self._panel = sheet, scene, panel
        self._keys, self._scale = keys, scale
        self.destination = keys.destination_in(scene)
        if not panel.has_routes:
            self.destination = None
        across, down = (max(1e-3, *axis) for axis in zip(*scene.points, strict=True))
        tallest = max(90, MOST_HEIGHT / len(scene.panels) - _HEADINGS - _MARGIN)
        size = min((WIDTH - 2 * _MARGIN) / across, tallest / down, 70 * len(scene.points) ** 0.6)
        left, top = (WIDTH - size * across) / 2, sheet.bottom + 15
        self.points: list[Point] = [(left + x * size, top + y * size) for x, y in scene.points]
        spacing = size / math.sqrt(len(self.points))
        self.radius = min(max(spacing / (5.5 if 300 < len(self.points) < 2000 else 11), 0.4), 3.5)
        self._text_size = SMALL - (0.5 if len(self.points) <= 30 else 1)
        sheet.bottom = top + down * size + 15

    def draw(self, looks: Looks) -> Legend:
        """Draw the links, nodes and labels, and return the entries that the legend needs."""
        entries = [*self._draw_links(looks)]
        if self.destination is not None:
            entries[:0] = self._draw_routes(routes_towards(self.destination, self._scene, looks))
        entries += self._draw_nodes(looks)
        self._draw_labels(looks)
        return entries

    def routes_legend(self, endings: Iterable[Ending]) -> Legend:
        assert self.destination is not None
        heading = f"routes to {cut(self._scene.names[self.destination], 24)}:"
        return [(None, heading), *((ROUTE_STROKES[one], str(one)) for one in endings)]

    def _draw_routes(self, routes: Routes) -> Legend:
        sheet, points, radius = self._sheet, self.points, self.radius
        destination, hops, endings = routes
        for ending, stroke in ROUTE_STROKES.items():
            stroke = stroke._replace(width=stroke.width * max(0.5, radius / 2.6))
            arrows = [(v, hops[v]) for v in sorted(hops) if endings[v] is ending]
            live = {one for one in arrows if self._scene.is_live(link_between(*one))}
            sheet.lines(self._segments(sorted(live)), stroke)
            dead = self._segments(one for one in arrows if one not in live)
            sheet.lines(dead, stroke._replace(dashes=(1, 1.2)))
            gap = radius + (1.8 if ending in _SURROUNDS else 0.3)
            sheet.heads(self._segments(arrows), stroke.colour, radius + 2 * stroke.width, gap)
        for ending, swatch in _SURROUNDS.items():
            marks = [(points[v], swatch) for v in sorted(endings) if endings[v] is ending]
            sheet.marks(marks, radius + 1.5, ROUTE_STROKES[ending].colour)
        sheet.marks([(points[destination], _DIAMOND)], radius + 1.5, "#0072b2")
        return self.routes_legend(one for one in Ending if one in endings.values())

    def _draw_links(self, looks: Looks) -> Legend:
        scene, sheet, earlier = self._scene, self._sheet, self._panel.earlier_links
        if self.destination is not None:  # The routes take the place of the structure.
            looks, earlier = {}, None
        structure, live = scene.structure(looks), set(filter(scene.is_live, scene.is_up))
        joined = set() if earlier is None else structure.difference(earlier)
        left = live.intersection(earlier or ()) - structure
        down = scene.links() - live
        groups = live - structure - left, down, left, structure - joined, joined
        parents = [(v, look.parent) for v, look in looks.items() if look.parent is not None]
        thickness, entries = max(0.35, self.radius / 2.6), []
        for (name, stroke), links in zip(STROKES.items(), groups, strict=True):
            if name == "other link" and not structure:
                name, stroke = "link", stroke._replace(width=0.6)
            width = max(stroke.width * thickness, 0.9 if name in ("joined it", "left it") else 0)
            alpha = min(1, max(0.15, 2.5 * len(self.points) / (len(links) or 1)))
            sheet.lines(self._segments(sorted(links)), stroke._replace(width=width), alpha)
            if self.radius > 1 and name in ("structure", "joined it"):
                arrows = self._segments(pair for pair in parents if link_between(*pair) in links)
                sheet.heads(arrows, stroke.colour, 1.2 + self.radius + width, self.radius + 0.3)
            if links:
                entries.append((stroke, name))
        changed = {link for _, effect in scene.effects for link in effect.delta.links}
        fresh = self._segments(link for link in sorted(changed) if scene.is_up[link] is False)
        sheet.crosses([((ax + bx) / 2, (ay + by) / 2) for (ax, ay), (bx, by) in fresh], 2)
        return entries[::-1]

    def _draw_nodes(self, looks: Looks) -> Legend:
        sheet, scene, points, root = self._sheet, self._scene, self.points, self._panel.root
        if root is not None and root not in scene.crashed:
            sheet.marks([(points[root], BLANK)], self.radius + 2, "#0072b2")
        marks = []
        for node in sorted(set(range(len(points))) - scene.crashed):
            swatch: Swatch | None = Swatch(INK)
            if self._scale:
                key, scale = self._scale
                swatch = scale.swatch(looks[node].values.get(key) if node in looks else None)
            marks.append((points[node], swatch))
        sheet.marks([(at, swatch) for at, swatch in marks if swatch], self.radius)
        blank = [(at, BLANK) for at, swatch in marks if not swatch]
        sheet.marks(blank, max(self.radius, 1.1))
        sheet.crosses([points[node] for node in sorted(scene.crashed)], max(self.radius, 1.5))
        return [
            *([(Cross(), "crashed")] if scene.crashed else ()),
            *(legend_of(*self._scale) if self._scale else ()),
            *([(BLANK, "none")] if blank else ()),
        ]

    def _draw_labels(self, looks: Looks) -> None:
        scene, key, points = self._scene, self._keys.label, self.points
        is_key = key is not None and key in keys_of(looks.values())
        if key == NONE and not is_key:
            return
        touched = [*scene.changed_nodes(), self._panel.root, self.destination]
        are_few = len(points) <= _MOST_LABELS
        nodes = [v for v in touched[-12:] if v is not None]
        if are_few:
            nodes += range(len(points))
        texts = {v: cut(scene.names[v], 24) for v in nodes}
        if key is not None and is_key:
            texts = {v: value_text(looks[v].values.get(key)) for v in nodes if v in looks}
        labels, size = {points[v]: text for v, text in texts.items()}, self._text_size
        obstacles: Sequence[Point] = points if are_few else list(labels)
        links = self._segments(sorted(scene.links()) if are_few else ())
        clearance = self.radius + (0.6 if self.destination is None else 1.6)
        backing = {"boxstyle": "square,pad=0", "facecolor": "white", "linewidth": 0, "alpha": 0.7}
        for text, middle, leader in placed(labels, obstacles, links, clearance, size):
            if leader:
                start = _towards(*leader, self.radius)
                self._sheet.lines([(start, leader[1])], Stroke(INK, 0.25))
            self._sheet.text(*middle, text, size, ha="center", bbox=backing)

    def _segments(self, links: Iterable[Link]) -> list[Segment]:
        return [(self.points[u], self.points[v]) for u, v in links]


def _towards(start: Point, end: Point, length: float) -> Point:
    share = length / math.dist(start, end)
    return start[0] + (end[0] - start[0]) * share, start[1] + (end[1] - start[1]) * share


def _cost_of(result: ProtocolResult) -> str:
    counts = {"round": result.rounds, "message": result.messages}
    counts |= {"tick": result.ticks} if result.ticks != result.rounds else {}
    return ", ".join(f"{n:,} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items())
