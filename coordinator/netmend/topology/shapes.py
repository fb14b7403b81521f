"""This module defines the graphs that the generators build, such as rings and grids.

Each function returns a `Shape`, which states the graph's size before any time is spent on building
it. Building takes time linear in the number of nodes plus links.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from random import Random
from typing import NamedTuple

from netmend.errors import InputError
from netmend.model.weights import as_weight
from netmend.topology.builder import Builder

Pairs = Iterator[tuple[int, int]]

_LARGEST_DIMENSION = 30


class Shape(NamedTuple):
    nodes: int
    expected_links: float
    wire: Callable[[Builder], None]
    weights: str = "unit"


def path(random: Random, n: int) -> Shape:
    return _of_pairs(n, n - 1, ((v - 1, v) for v in range(1, n)))


def ring(random: Random, n: int) -> Shape:
    return _of_pairs(n, n, ((v, (v + 1) % n) for v in range(n if n > 2 else n - 1)))


def star(random: Random, n: int) -> Shape:
    return _of_pairs(n, n - 1, ((0, v) for v in range(1, n)))


def complete(random: Random, n: int) -> Shape:
    return _of_pairs(n, math.comb(n, 2), ((u, v) for u in range(n) for v in range(u + 1, n)))


def binary_tree(random: Random, n: int) -> Shape:
    return _of_pairs(n, n - 1, (((v - 1) // 2, v) for v in range(1, n)))


def hypercube(random: Random, dimension: int) -> Shape:
    if dimension > _LARGEST_DIMENSION:
        raise InputError(f"that makes 2^{dimension} nodes, which is far past the limit")
    n = 2**dimension
    pairs = ((v, v | 1 << bit) for v in range(n) for bit in range(dimension) if not v >> bit & 1)
    return _of_pairs(n, n * dimension // 2, pairs)


def strip(random: Random, length: int, width: int, chance: float) -> Shape:
    def pairs() -> Pairs:
        for row, column in product(range(length), range(width)):
            for down, across in ((0, 1), (1, 0), (1, 1), (1, -1), (2, 0), (0, 2)):
                inside = row + down < length and 0 <= column + across < width
                if inside and (down + abs(across) == 1 or random.random() < chance):
                    yield row * width + column, (row + down) * width + column + across

    return _of_pairs(length * width, length * width * (2 + 4 * chance), pairs())


def grid(random: Random, rows: int, columns: int, wrap: bool = False) -> Shape:
    n = rows * columns

    def wire(builder: Builder) -> None:
        for v, (row, column) in enumerate(product(range(rows), range(columns))):
            builder.positions[v] = (column, row)
            if column + 1 < columns:
                builder.link(v, v + 1)
            elif wrap and columns > 2:
                builder.link(v, v - column)
            if row + 1 < rows:
                builder.link(v, v + columns)
            elif wrap and rows > 2:
                builder.link(v, column)

    return Shape(n, 2 * n, wire)


def torus(random: Random, rows: int, columns: int) -> Shape:
    return grid(random, rows, columns, wrap=True)


def tree(random: Random, n: int) -> Shape:
    """Draw a uniformly random tree by Wilson's algorithm on the complete graph: from each node,
    walk at random until the walk meets the tree."""

    def pairs() -> Pairs:
        joined, onward = {0}, [0] * n
        for start in range(1, n):
            v = start
            while v not in joined:
                # When the walk returns to a node, overwriting that node's step erases the loop.
                onward[v] = random.randrange(n)
                v = onward[v]
            v = start
            while v not in joined:
                joined.add(v)
                yield v, onward[v]
                v = onward[v]

    return _of_pairs(n, n - 1, pairs())


def gnp(random: Random, n: int, probability: float) -> Shape:
    """Link each pair of nodes with the given probability. The code draws the gap to the next linked
    pair, so it spends no time on the pairs that are not linked."""
    if probability == 1:
        return complete(random, n)
    total = math.comb(n, 2)

    def pairs() -> Pairs:
        index = -1
        while probability:
            gap = math.log1p(-random.random()) / math.log1p(-probability)
            index += 1 + int(min(gap, total))
            if index >= total:
                return
            yield _pair_at(index)

    return _of_pairs(n, total * probability, pairs())


def gnm(random: Random, n: int, links: int) -> Shape:
    total = math.comb(n, 2)
    if links > total:
        raise InputError(f"M can be at most {total:,}, the number of pairs")

    def pairs() -> Pairs:
        yield from map(_pair_at, random.sample(range(total), links))

    return _of_pairs(n, links, pairs())


def ba(random: Random, n: int, each: int) -> Shape:
    if each >= n:
        raise InputError("K must be less than N")

    def pairs() -> Pairs:
        # This list holds each node once for each of its links, so a draw from it favours high
        # degrees.
        ends: list[int] = []
        for v in range(each, n):
            targets = set() if ends else set(range(each))
            while len(targets) < each:
                targets.add(random.choice(ends))
            for u in sorted(targets):
                ends += u, v
                yield u, v

    return _of_pairs(n, (n - each) * each, pairs())


def small_world(random: Random, n: int, degree: int, probability: float) -> Shape:
    if degree % 2 or degree >= n:
        raise InputError("K must be even and less than N")
    reach = degree // 2

    def pairs() -> Pairs:
        shortcuts = set()
        for u, hops in product(range(n), range(1, reach + 1)):
            yield u, (u + hops) % n
            if degree < n - 1 and random.random() < probability:
                v = (u + random.randrange(reach + 1, n - reach)) % n
                shortcuts.add((min(u, v), max(u, v)))
        yield from sorted(shortcuts)

    return _of_pairs(n, n * reach * (1 + probability), pairs())


def geometric(random: Random, n: int, radius: float) -> Shape:
    """Link random points in the unit square that lie within `radius` of each other. The points are
    sorted into cells at least `radius` wide, so only nine cells can hold a point's neighbours."""
    width = max(radius, 1 / n)

    def wire(builder: Builder) -> None:
        cells: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for v in range(n):
            builder.positions[v] = point = (random.random(), random.random())
            x, y = int(point[0] / width), int(point[1] / width)
            for cell in product((x - 1, x, x + 1), (y - 1, y, y + 1)):
                for u in cells.get(cell, ()):
                    if (distance := math.dist(point, builder.positions[u])) <= radius:
                        builder.link(u, v, as_weight(round(distance, 6)))
            cells[x, y].append(v)

    within_radius = math.pi * radius**2 - 8 / 3 * radius**3 + radius**4 / 2
    return Shape(n, math.comb(n, 2) * within_radius, wire, "distance in the unit square")


def _of_pairs(n: int, expected_links: float, pairs: Iterable[tuple[int, int]]) -> Shape:
    def wire(builder: Builder) -> None:
        for u, v in pairs:
            builder.link(u, v)

    return Shape(n, expected_links, wire)


def _pair_at(index: int) -> tuple[int, int]:
    """Return the pair of nodes at this index in the sequence (0, 1), (0, 2), (1, 2), (0, 3), ..."""
    v = (1 + math.isqrt(1 + 8 * index)) // 2
    return index - v * (v - 1) // 2, v
