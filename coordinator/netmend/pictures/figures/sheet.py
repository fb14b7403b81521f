"""Provides the drawing surface for a figure that is as wide as one column of a paper.

Coordinates are in points from the top left corner, and the figure grows downwards.
"""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from netmend.pictures.colours import Scale, Swatch, along_ramp, value_text
from netmend.pictures.paper import paper_style

Point = tuple[float, float]
Segment = tuple[Point, Point]
WIDTH, MOST_HEIGHT = 3.4 * 72, 8.5 * 72
TEXT, SMALL = 7, 6
INK, FAINT, FAILED = "#1c2430", "#636d7c", "#d55e00"
BLANK = Swatch("white")
_MARKERS = "osD^"
_MOST_IN_A_LEGEND = 16
_RAMP_STEPS = 24
_AFTER_A_HEADING = 55


class Stroke(NamedTuple):
    colour: str
    width: float
    dashes: tuple[float, float] | None = None
    """These are the lengths of a dash and of a gap, as multiples of the line's width."""


class Cross:
    """In a legend, this stands for the cross that marks a crashed node or a lost message."""


Legend = Sequence[tuple[Stroke | Swatch | Cross | Scale | None, str]]


class PaperFigure(Figure):
    """This Matplotlib figure saves its text as text, and shows itself in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with paper_style():
            super().savefig(*arguments, **options)

    def _repr_svg_(self) -> str:
        self.savefig(text := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
        return text.getvalue()


@cache
def width_of(text: str, size: float) -> float:
    with paper_style():
        font = FontProperties(size=size)
        return float(text_to_path.get_text_width_height_descent(text, font, False)[0])


def fitted(text: str, size: float, room: float) -> str:
    """Shorten the text with an ellipsis until it is at most `room` points wide."""
    while len(text) > 1 and width_of(text, size) > room:
        text = f"{text[: min(len(text) - 2, int(room / size * 3))]}…"
    return text


class Sheet:
    """Draws lines, marks and text on a figure. What is drawn later lies on top."""

    def __init__(self) -> None:
        self.bottom = 2.0
        self._figure = PaperFigure(dpi=200, facecolor="white")
        self._axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()

    def finished(self) -> PaperFigure:
        self._figure.set_size_inches(WIDTH / 72, self.bottom / 72)
        self._axes.set(xlim=(0, WIDTH), ylim=(self.bottom, 0))
        return self._figure

    def lines(self, segments: Iterable[Segment], stroke: Stroke, alpha: float = 1) -> None:
        colour, width, dashes = stroke
        lines = LineCollection(list(segments), colors=colour, linewidths=width, zorder=1)
        lines.set(alpha=alpha, linestyle=(0, dashes) if dashes else "solid")
        lines.set_capstyle("butt" if dashes else "round")
        self._axes.add_collection(lines, autolim=False)

    def heads(self, segments: Iterable[Segment], colour: str, size: float, gap: float) -> None:
        """Draw an arrowhead `gap` before the end of each segment that has room for one."""
        heads = []
        for (ax, ay), (bx, by) in segments:
            if (length := math.hypot(bx - ax, by - ay)) > 2 * gap + size:
                dx, dy = (bx - ax) / length, (by - ay) / length
                x, y, wing = bx - dx * (gap + size), by - dy * (gap + size), 0.4 * size
                tip = bx - dx * gap, by - dy * gap
                heads.append([tip, (x - dy * wing, y + dx * wing), (x + dy * wing, y - dx * wing)])
        shapes = PolyCollection(heads, facecolors=colour, linewidths=0, zorder=1)
        self._axes.add_collection(shapes, autolim=False)

    def marks(
        self, marks: Sequence[tuple[Point, Swatch]], radius: float, outline: str = INK
    ) -> None:
        for shape in sorted({swatch.shape for _, swatch in marks}):
            own = [(*at, swatch.colour) for at, swatch in marks if swatch.shape == shape]
            xs, ys, fills = map(list, zip(*own, strict=True))
            edge = min(0.4 if outline == INK else 0.8, radius / 4) if radius > 1 else 0.0
            style: Any = {"edgecolors": outline, "linewidths": edge, "zorder": 1}
            self._axes.scatter(xs, ys, 4 * radius**2, fills, marker=_MARKERS[shape], **style)

    def crosses(self, points: Iterable[Point], arm: float) -> None:
        arms = (((x - arm, y - d), (x + arm, y + d)) for x, y in points for d in (arm, -arm))
        self.lines(arms, Stroke(FAILED, min(1, arm / 2)))

    def text(self, x: float, y: float, text: str, size: float = SMALL, **style: Any) -> None:
        style.setdefault("color", INK)
        style.update(va="center", parse_math=False, usetex=False)
        self._axes.text(x, y, text, fontsize=size, zorder=1, **style)

    def caption(self, text: str, colour: str = INK, size: float = TEXT) -> None:
        self.text(2, self.bottom + 5, fitted(text, size, WIDTH - 4), size, color=colour)
        self.bottom += size + 3

    def legend(self, entries: Legend) -> None:
        """Draw a legend at the bottom of the sheet, in as many lines as it needs."""
        x = WIDTH
        for place, (sample, text) in enumerate(entries, 1):
            room = {Stroke: 13, Scale: 33, type(None): 0}.get(type(sample), 7)
            kept_free = _AFTER_A_HEADING if sample is None and place < len(entries) else 0
            if x + room + width_of(text, SMALL) + kept_free > WIDTH:
                x, self.bottom = 2, self.bottom + SMALL + 3
            self._sample(sample, x, y := self.bottom - 4)
            self.text(x + room, y, text)
            x += room + width_of(text, SMALL) + (3 if sample is None else 7)
        self.bottom += 8

    def _sample(self, sample: object, x: float, y: float) -> None:
        if isinstance(sample, Stroke):
            self.lines([((x, y), (x + 10, y))], sample)
        elif isinstance(sample, Swatch):
            self.marks([((x + 2.5, y), sample)], 2.2)
        elif isinstance(sample, Cross):
            self.crosses([(x + 2.5, y)], 1.8)
        elif isinstance(sample, Scale):
            for step in range(_RAMP_STEPS):
                at, colour = x + 30 * step / _RAMP_STEPS, along_ramp(step / (_RAMP_STEPS - 1))
                self.lines([((at, y - 2), (at, y + 2))], Stroke(colour, 1.6, (9, 0)))


def legend_of(name: str, scale: Scale) -> Legend:
    """Return the legend entries that explain the nodes' colours."""
    least, most = map(value_text, scale.range or (0, 0))
    ramp: Legend = (
        [(None, f"{name}:  {least}"), (scale, most)] if scale.range else [(None, f"{name}:")]
    )
    kinds = [(scale.swatch(value), value_text(value)) for value in scale.kinds[:_MOST_IN_A_LEGEND]]
    more = len(scale.kinds) - len(kinds)
    return [*ramp, *kinds, *([(None, f"and {more:,} more")] if more else [])]
