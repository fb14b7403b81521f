"""Puts a label beside each node that has room for one, on the side that is most clear."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from netmend.pictures.figures.sheet import WIDTH, Point, Segment, width_of

Box = tuple[float, float, float, float]
"""A box is a rectangle, given by its left, top, right and bottom edges."""
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
_STANDS_OFF = 0, 6, 12
_SAMPLE_POINTS = 2.0
_MOST_SAMPLES = 6000


class Label(NamedTuple):
    text: str
    middle: Point
    leader: Segment | None
    """This line joins the label to its node, if the label had to be put at a distance."""


def placed(
    labels: Mapping[Point, str],
    nodes: Sequence[Point],
    links: Iterable[Segment],
    radius: float,
    size: float,
) -> Iterator[Label]:
    """Yield the labels that fit beside their nodes. Earlier labels get the first choice of room."""
    core = 0.8 * radius
    taken: list[Box] = [(x - core, y - core, x + core, y + core) for x, y in nodes]
    ink = [point for link in links for point in _along(link)]
    ink = ink[:: 1 + len(ink) // _MOST_SAMPLES]
    for (x, y), text in labels.items():
        width = width_of(text, size)
        near = [(a, b, a, b) for a, b in ink if abs(a - x) < width + 25 and abs(b - y) < 30]
        choices = [
            (further + sum(_overlap(box, one) for one in near), place, further, box)
            for further in _STANDS_OFF
            for place, box in enumerate(_boxes_around(x, y, radius + 1.5 + further, width, size))
            if box[0] > 0 and box[2] < WIDTH and not any(_overlap(box, one) for one in taken)
        ]
        if choices:
            _, _, further, (left, top, right, bottom) = min(choices)
            taken.append((left - 1, top, right + 1, bottom))
            edge = min(max(x, left), right), min(max(y, top), bottom)
            middle = (left + right) / 2, (top + bottom) / 2
            yield Label(text, middle, ((x, y), edge) if further else None)


def _boxes_around(x: float, y: float, gap: float, width: float, height: float) -> Iterator[Box]:
    for across, down in _SIDES:
        away = gap / math.hypot(across, down)
        left = x + across * away + (across - 1) * width / 2
        left = left if across else min(max(left, 1), WIDTH - width - 1)
        top = y + down * away + (down - 1) * height / 2
        yield left, top, left + width, top + height


def _along(link: Segment) -> Iterator[Point]:
    (ax, ay), (bx, by) = link
    steps = 1 + int(math.dist(*link) / _SAMPLE_POINTS)
    return ((ax + (bx - ax) * i / steps, ay + (by - ay) * i / steps) for i in range(steps))


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
