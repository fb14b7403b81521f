"""This package maintains spanners under edge insertions and deletions. It has one module for each
algorithm in the paper by Baswana, Khurana and Sarkar."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Integral
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple

from netmend.errors import InputError
from netmend.model.graph import Link, link_between
from netmend.sequential.base import Adjacency, DynamicStructure, require_whole
from netmend.sequential.levels import LevelTree
from netmend.sequential.spanner.filtered import FilteredSpanner
from netmend.sequential.spanner.halved import HalvedSpanner
from netmend.sequential.spanner.layered import LayeredSpanner
from netmend.sequential.spanner.three import ThreeSpanner
from netmend_node.protocols.buckets import THRESHOLDS

if TYPE_CHECKING:
    import networkx as nx

METHODS = ("algorithm-2", "algorithm-1", "algorithm-1-halved", "3-spanner")


class EdgeChanges(NamedTuple):
    """The edges that one update of the graph added to its spanner and removed from it."""

    added: list[tuple[Any, Any]]
    removed: list[tuple[Any, Any]]


class DynamicSpanner(DynamicStructure):
    """Maintains a spanner: a subgraph in which no distance is more than `stretch` times as long as
    in the graph. `stretch` is an odd number.

    `add_edge` and `remove_edge` return the `EdgeChanges` of the spanner.

    With the method "algorithm-2", all inserted edges stay in the spanner until there are
    2^(`buffer_bits` + 1) of them. The paper's value of `buffer_bits` is log₂ n^(1+1/k). With
    "algorithm-1", and with "algorithm-1-halved", which has half its levels, `threshold` means the
    same as in the protocol `spanner-bks`.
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
        if method not in METHODS:
            raise InputError(f"method is one of {', '.join(METHODS)}, not {method!r}")
        if threshold not in THRESHOLDS:
            raise InputError(f"threshold is one of {', '.join(THRESHOLDS)}, not {threshold!r}")
        if method == "3-spanner" and stretch != 3:
            raise InputError(f"the 3-spanner has stretch 3, not {stretch}")
        require_whole(0, buffer_bits=buffer_bits)
        edges, levels, random = self._adjacency, (int(stretch) + 1) // 2, Random(f"{seed}")
        self._spanner: LayeredSpanner | FilteredSpanner | ThreeSpanner
        if method == "algorithm-2":
            self._spanner = LayeredSpanner(edges, levels, random, buffer_bits, self.counters)
        elif method == "algorithm-1":
            self._spanner = FilteredSpanner(edges, int(stretch), seed, threshold, self.counters)
        elif method == "algorithm-1-halved":
            self._spanner = HalvedSpanner(edges, int(stretch), seed, threshold, self.counters)
        else:
            self._spanner = ThreeSpanner(edges, random, self.counters)
        self._kept: Adjacency = [{} for _ in self._nodes]
        self._chosen: list[set[int]] = [set() for _ in self._nodes]
        self._take_stock(range(len(self._nodes)))

    def _inserted(self, u: int, v: int) -> EdgeChanges:
        self._spanner.inserted(u, v)
        return self._take_stock((u, v))

    def _deleted(self, u: int, v: int) -> EdgeChanges:
        self._spanner.deleted(u, v)
        return self._take_stock((u, v))

    def _take_stock(self, ends: Iterable[int]) -> EdgeChanges:
        """Read again which edges the nodes affected by an update have chosen, and return the
        resulting changes to the spanner."""
        touched, chosen, kept = self._spanner.touched, self._chosen, self._kept
        doubtful: set[Link] = set()
        for node in touched.union(ends):
            before, chosen[node] = chosen[node], set(self._spanner.chosen_by(node))
            doubtful.update(link_between(node, other) for other in before ^ chosen[node])
        touched.clear()
        changes = EdgeChanges([], [])
        for u, v in sorted(doubtful):
            is_chosen = v in chosen[u] or u in chosen[v]
            if is_chosen and v not in kept[u]:
                kept[u][v] = kept[v][u] = 1
                changes.added.append((self._nodes[u], self._nodes[v]))
            elif not is_chosen and v in kept[u]:
                del kept[u][v], kept[v][u]
                changes.removed.append((self._nodes[u], self._nodes[v]))
        return changes

    def _edges(self) -> Iterable[tuple[int, int]]:
        return ((u, v) for u, own in enumerate(self._kept) for v in own)

    def _distance(self, u: int, v: int) -> float:
        """Compute a distance by searching the spanner. `SpannerAPSP` answers without a search."""
        distance: float = LevelTree(self._kept, {u: 0}).levels.get(v, math.inf)
        return distance
