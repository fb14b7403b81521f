"""This module maintains distances from one source, either exactly or within a factor of 1 + ε. The
algorithms are in Krinninger's dissertation, §§2.2.2 and 5.3.2."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from netmend.sequential.base import SingleSource, checked_amount, checked_epsilon, require_whole
from netmend.sequential.levels import LevelTree
from netmend_node.protocols.lazy import tuning

if TYPE_CHECKING:
    import networkx as nx


class EvenShiloachTree(SingleSource):
    """Maintains exact distances and shortest paths from `source`. Nodes further away than `depth`
    count as unreachable.

    By default it counts hops in an undirected graph. Pass `weighted` or `directed` for other
    graphs.
    """

    def __init__(
        self,
        graph: nx.Graph,
        source: Hashable,
        depth: float | None = None,
        *,
        weighted: bool = False,
        directed: bool = False,
    ) -> None:
        super().__init__(graph, source, weighted=weighted, directed=directed)
        if weighted and depth is not None:
            checked_amount("depth", depth)
        else:
            require_whole(0, depth=cast(int, depth))
        self.__depth = math.inf if depth is None else depth
        self._build_on_lengths()

    def path(self, target: Hashable) -> list[Any] | None:
        """Return a shortest path from the source to `target`, or None if it is unreachable."""
        return self._named_path(self._tree.parents, self._id(target))

    def _build_on_lengths(self) -> None:
        self._tree = LevelTree(self._adjacency, {self._source: 0}, self.__depth, self._into)

    def _inserted(self, u: int, v: int) -> None:
        self._tree.shorten(u, v)

    def _deleted(self, u: int, v: int) -> None:
        self.counters["levels_raised"] += len(self._tree.lengthen([(u, v)]))

    def _distance(self, u: int, v: int) -> float:
        return cast(float, self._tree.levels.get(v, math.inf))

    def _edges(self) -> Iterable[tuple[int, int]]:
        return ((parent, child) for child, parent in self._tree.parents.items())


@dataclass
class _Layer:
    """The distances up to `depth` as the last search from the source found them. `shortcuts` counts
    the insertions since then that shortened a path and were ignored."""

    depth: int
    tuning: tuning.Tuning
    levels: dict[int, int] = field(default_factory=dict)
    parents: dict[int, int] = field(default_factory=dict)
    shortcuts: int = 0


class IncrementalSSSP(SingleSource):
    """Estimates distances from `source` within a factor of 1 + ε, while edges are inserted.

    An exact tree covers the first `exact_depth` hops. Beyond it lie layers of doubling depth. A
    layer ignores up to `kappa` inserted shortcuts of at most `delta` hops before it searches the
    graph again. These three parameters default to the paper's values for `q` insertions, and `q`
    doubles as needed. The guarantee holds for any values.
    """

    takes_deletions = False

    def __init__(
        self,
        graph: nx.Graph,
        source: Hashable,
        epsilon: float,
        *,
        q: int | None = None,
        exact_depth: int | None = None,
        kappa: int | None = None,
        delta: int | None = None,
    ) -> None:
        super().__init__(graph, source)
        require_whole(1, q=q, exact_depth=exact_depth, kappa=kappa, delta=delta)
        self._epsilon, self._q, self._insertions = checked_epsilon(epsilon), q or 1, 0
        self._exact_depth, self._kappa, self._delta = exact_depth, kappa, delta
        self._start()

    def path(self, target: Hashable) -> list[Any] | None:
        """Return a path from the source with `distance(target)` edges, or None if there is none."""
        node = self._id(target)
        trees: list[LevelTree | _Layer] = [self._exact, *self._layers]
        return self._named_path(next((t.parents for t in trees if node in t.levels), {}), node)

    def _start(self) -> None:
        n, q, epsilon = len(self._nodes), self._q, self._epsilon
        paper_depth = 2 * n**0.25 * math.sqrt(q / epsilon) if q > 8 * n**0.5 / epsilon else n
        depth = 2 ** math.ceil(math.log2(self._exact_depth or paper_depth))
        self._exact = LevelTree(self._adjacency, {self._source: 0}, depth)
        self._layers: list[_Layer] = []
        while depth < n:
            depth *= 2
            paper = tuning.from_paper(depth, True, n, q, epsilon)
            own = tuning.chosen(depth, epsilon, paper, self._kappa, self._delta)
            self._layers.append(_Layer(depth, own))
        if self._layers:
            self._start_phase(self._layers)

    def _start_phase(self, layers: list[_Layer]) -> None:
        self.counters["phases"] += 1
        found = LevelTree(self._adjacency, {self._source: 0}, layers[-1].depth)
        for layer in layers:
            layer.levels = {v: level for v, level in found.levels.items() if level <= layer.depth}
            layer.parents, layer.shortcuts = found.parents, 0

    def _inserted(self, u: int, v: int) -> None:
        self._insertions += 1
        if self._insertions > self._q:
            self._q *= 2
            self._start()
            return
        self._exact.shorten(u, v)
        reached = self._layers[-1].levels if self._layers else {}
        if (u in reached) != (v in reached):
            self._extend(*((u, v) if u in reached else (v, u)))
            return
        for count in range(len(self._layers), 0, -1):
            layer = self._layers[count - 1]
            gap = abs(layer.levels.get(u, layer.depth + 1) - layer.levels.get(v, layer.depth + 1))
            if gap <= 1:
                continue
            if gap > layer.tuning.delta or layer.shortcuts == layer.tuning.kappa:
                self._start_phase(self._layers[:count])
                return
            layer.shortcuts += 1
            self.counters["lazy_steps"] += 1

    def _extend(self, inside: int, outside: int) -> None:
        """Search only the component that a new edge has just connected to the source (Krinninger's
        dissertation, §5.3.4)."""
        hops, parents, waiting = {inside: 0, outside: 1}, {outside: inside}, [outside]
        for node in waiting:
            fresh = [other for other in self._adjacency[node] if other not in hops]
            hops.update(dict.fromkeys(fresh, hops[node] + 1))
            parents.update(dict.fromkeys(fresh, node))
            waiting += fresh
        for layer in self._layers:
            start = layer.levels.get(inside, layer.depth)
            layer.parents.update(parents)
            layer.levels.update(
                {x: start + hops[x] for x in waiting if start + hops[x] <= layer.depth}
            )

    def _distance(self, u: int, v: int) -> float:
        if v in self._exact.levels:
            return int(self._exact.levels[v])
        return next((layer.levels[v] for layer in self._layers if v in layer.levels), math.inf)
