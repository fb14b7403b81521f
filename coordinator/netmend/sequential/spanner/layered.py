"""This module extends the deletions-only spanner to insertions (Baswana, Khurana and Sarkar, §5.4).

It splits the edges into parts, because the union of the parts' spanners is a spanner of the whole
graph. New edges go into a buffer, all of which belongs to the spanner. Like the carry in a binary
counter, a full buffer and the smaller parts merge into the next part, which gets a decremental
spanner of its own.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from random import Random

from netmend.model.graph import Link, link_between
from netmend.sequential.base import Adjacency
from netmend.sequential.spanner.decremental import DecrementalSpanner


class LayeredSpanner:
    def __init__(
        self,
        graph: Adjacency,
        levels: int,
        random: Random,
        bits: int | None,
        counters: Counter[str],
    ) -> None:
        self._n, self._levels, self._random, self._counters = len(graph), levels, random, counters
        self._bits = int((1 + 1 / levels) * math.log2(self._n or 1)) if bits is None else bits
        self._insertions = 0
        self._buffer = {(u, v): None for u, own in enumerate(graph) for v in own if u < v}
        self._buffered_at: dict[int, set[int]] = {}
        self.touched: set[int] = set()
        self._parts: dict[int, DecrementalSpanner] = {}
        self._part_of: dict[Link, int] = {}
        self._merge(max(1, len(self._buffer).bit_length() - self._bits))

    def inserted(self, u: int, v: int) -> None:
        self._insertions += 1
        self._buffer[link_between(u, v)] = None
        self._buffered_at.setdefault(min(u, v), set()).add(max(u, v))
        highest_flipped = (self._insertions & -self._insertions).bit_length() - 1
        if highest_flipped > self._bits:
            self._counters["rebuilds"] += 1
            self._merge(highest_flipped - self._bits)

    def deleted(self, u: int, v: int) -> None:
        if (edge := link_between(u, v)) in self._buffer:
            del self._buffer[edge]
            self._buffered_at[edge[0]].remove(edge[1])
        else:
            self._parts[self._part_of.pop(edge)].delete(u, v, self.touched)

    def chosen_by(self, node: int) -> Iterator[int]:
        yield from self._buffered_at.get(node, ())
        for part in self._parts.values():
            yield from part.chosen_by(node)

    def _merge(self, into: int) -> None:
        edges, self._buffer, self._buffered_at = list(self._buffer), {}, {}
        for number in [number for number in self._parts if number <= into]:
            edges += self._parts.pop(number).all_edges()
        self._parts[into] = DecrementalSpanner(self._n, edges, self._levels, self._random)
        self.touched.update(node for edge in edges for node in edge)
        self._part_of.update(dict.fromkeys(edges, into))
