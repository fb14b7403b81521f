"""Fully dynamic spanners (Baswana, Khurana and Sarkar). One module for each of their algorithms."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral
from random import Random
from typing import TYPE_CHECKING

from netmend.errors import InputError
from netmend.sequential.base import Adjacency, DynamicStructure, require_whole
from netmend.sequential.levels import LevelTree
from netmend.sequential.spanner.filtered import FilteredSpanner
from netmend.sequential.spanner.layered import LayeredSpanner
from netmend.sequential.spanner.three import ThreeSpanner
from netmend_node.protocols.buckets import THRESHOLDS

if TYPE_CHECKING:
    import networkx as nx

METHODS = ("algorithm-2", "algorithm-1", "3-spanner")


class DynamicSpanner(DynamicStructure):
    """A subgraph in which no distance is longer by more than `stretch`, an odd number.

    With "algorithm-2", insertions wait unthinned until there are 2^(`buffer_bits` + 1) of them; the
    paper's value is log₂ n^(1+1/k). With "algorithm-1", `threshold` is that of `spanner-bks`.
    """

    def __init__(
        self,
        graph: nx.Graph,
        stretch: int = 3,
        seed: int = 0,
        method: str = "algorithm-2",
        *,
        buffer_bits: int | None = None,
        threshold: str = "practical",
    ) -> None:
        super().__init__(graph)
        if not (isinstance(stretch, Integral) and stretch in range(1, 100, 2)):
            raise InputError(f"stretch is an odd number from 1 to 99, not {stretch!r}")
        for name, value, known in (
            ("method", method, METHODS),
            ("threshold", threshold, THRESHOLDS),
        ):
            if value not in known:
                raise InputError(f"{name} is one of {', '.join(known)}, not {value!r}")
        if method == "3-spanner" and stretch != 3:
            raise InputError(f"the 3-spanner has stretch 3, not {stretch}")
        require_whole(0, buffer_bits=buffer_bits)
        edges, levels, random = self._adjacency, (int(stretch) + 1) // 2, Random(f"{seed}")
        self._spanner: LayeredSpanner | FilteredSpanner | ThreeSpanner
        if method == "algorithm-2":
            self._spanner = LayeredSpanner(edges, levels, random, buffer_bits, self.counters)
        elif method == "algorithm-1":
            self._spanner = FilteredSpanner(edges, int(stretch), seed, threshold, self.counters)
        else:
            self._spanner = ThreeSpanner(edges, random, self.counters)
        self._searched: Adjacency | None = None

    def _inserted(self, u: int, v: int) -> None:
        self._searched = None
        self._spanner.inserted(u, v)

    def _deleted(self, u: int, v: int) -> None:
        self._searched = None
        self._spanner.deleted(u, v)

    def _edges(self) -> Iterable[tuple[int, int]]:
        return self._spanner.edges()

    def _distance(self, u: int, v: int) -> float:
        """By a search of the spanner. The oracle of the paper's §7 is only cited there."""
        if self._searched is None:
            self._searched = [{} for _ in self._nodes]
            for a, b in self._edges():
                self._searched[a][b] = self._searched[b][a] = 1
        return LevelTree(self._searched, {u: 0}).levels.get(v, math.inf)
