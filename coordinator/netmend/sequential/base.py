"""This module has the base classes of the centralised dynamic algorithms. They check all arguments
of a call before they change anything."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar, cast

from netmend.errors import InputError, NetmendError
from netmend.model.graph import link_between
from netmend.sequential.arithmetic import Arithmetic
from netmend.sequential.levels import Length, way_back

if TYPE_CHECKING:
    import networkx as nx

Adjacency = list[dict[int, Length]]
"""For each node, this maps each neighbour to the length of the edge between them."""
_HEAVIEST = 1e100
_HEAVIEST_ROUNDED = 2**52


class UnsupportedOperationError(NetmendError, NotImplementedError):
    """The algorithm does not support the operation that was called. The call changed nothing."""


class DynamicStructure:
    """The base class of the data structures that answer queries about a changing graph.

    Internally, nodes are numbered from 0. A subclass's `_inserted` or `_deleted` is called after
    `_adjacency` has been updated.
    """

    takes_insertions: ClassVar[bool] = True
    takes_deletions: ClassVar[bool] = True

    def __init__(self, graph: nx.Graph, *, weighted: bool = False, directed: bool = False) -> None:
        if not hasattr(graph, "is_directed") or graph.is_directed() != directed:
            kind = "a directed" if directed else "an undirected"
            raise InputError(f"{type(self).__name__} takes {kind} networkx graph")
        self.counters: Counter[str] = Counter()
        """This counts how often each part of the algorithm has run."""
        self._nodes, self._is_weighted, self._is_directed = list(graph), weighted, directed
        self._ids = ids = {node: number for number, node in enumerate(self._nodes)}
        self._adjacency: Adjacency = [
            {ids[v]: _weight_of(graph, u, v) if weighted else 1 for v in graph[u] if v != u}
            for u in self._nodes
        ]
        self._into: Adjacency = [{} for _ in self._nodes] if directed else self._adjacency
        """This holds the edges that enter each node. In an undirected graph it is `_adjacency`
        itself."""
        if directed:
            for u, own in enumerate(self._adjacency):
                for v, length in own.items():
                    self._into[v][u] = length
        self.__arithmetic = Arithmetic(len(self._nodes))
        if weighted:
            self.__admit(length for own in self._adjacency for length in own.values())

    def add_edge(self, u: Hashable, v: Hashable, weight: float = 1) -> Any:
        if not self.takes_insertions:
            raise self._unsupported("takes only deletions; DynamicAPSP takes both kinds of change")
        a, b = self._id(u), self._id(v)
        if a == b:
            raise InputError(f"an edge cannot join {u!r} to itself")
        if b in self._adjacency[a]:
            raise InputError(f"the edge {self._between(u, v)} is already there")
        length = _checked_weight(weight, u, v) if self._is_weighted else 1
        self.__put(a, b, length)
        return self._inserted(a, b)

    def remove_edge(self, u: Hashable, v: Hashable) -> Any:
        if not self.takes_deletions:
            raise self._unsupported("takes only insertions; EvenShiloachTree takes both kinds")
        a, b = self._edge(u, v)
        del self._adjacency[a][b], self._into[b][a]
        return self._deleted(a, b)

    def increase_weight(self, u: Hashable, v: Hashable, weight: float) -> None:
        """Raise an edge's weight to `weight`."""
        if not self._is_weighted:
            raise self._unsupported("counts hops here, not weights")
        (a, b), length = self._edge(u, v), _checked_weight(weight, u, v)
        if length < self._adjacency[a][b]:
            before = self.__arithmetic.answer(self._adjacency[a][b])
            raise InputError(f"the edge {self._between(u, v)} weighs {before}, which can only rise")
        self.__put(a, b, length)
        self._deleted(a, b)

    def distance(self, u: Hashable, v: Hashable) -> float:
        """Return the distance from `u` to `v`, or `math.inf` if there is no path. An approximate
        answer is never below the true distance."""
        return self._distance_to_report(self._id(u), self._id(v))

    def edges(self) -> list[tuple[Any, Any]]:
        """Return the edges of the tree or spanner that this structure maintains, each once."""
        pairs = sorted({x if self._is_directed else link_between(*x) for x in self._edges()})
        return [(self._nodes[u], self._nodes[v]) for u, v in pairs]

    def __put(self, u: int, v: int, length: Length) -> None:
        if self._is_weighted and self.__admit([length]):
            self._build_on_lengths()
        self._adjacency[u][v] = self._into[v][u] = self.__arithmetic.length(length)

    def __admit(self, weights: Iterable[Length]) -> bool:
        """Record new weights. If they make exact sums necessary for the first time, convert all
        stored lengths to fractions and return True."""
        if not self.__arithmetic.admit(weights):
            return False
        for own in (*self._adjacency, *self._into):
            own.update({v: self.__arithmetic.length(length) for v, length in own.items()})
        return True

    @property
    def _adds_exactly(self) -> bool:
        return self.__arithmetic.is_exact

    def _distance_to_report(self, u: int, v: int) -> float:
        return self.__arithmetic.answer(self._distance(u, v))

    def _build_on_lengths(self) -> None:
        """Build everything that depends on edge lengths. A weighted subclass overrides this and
        calls it at the start. It is called again if the lengths become fractions."""

    def _inserted(self, u: int, v: int) -> Any:
        raise NotImplementedError

    def _deleted(self, u: int, v: int) -> Any:
        """Update the data structure after the edge from `u` to `v` was deleted or grew longer."""
        raise NotImplementedError

    def _distance(self, u: int, v: int) -> float:
        raise self._unsupported("knows what can be reached, not how far it is")

    def _edges(self) -> Iterable[tuple[int, int]]:
        raise self._unsupported("keeps no edges")

    def _edge(self, u: Hashable, v: Hashable) -> tuple[int, int]:
        a, b = self._id(u), self._id(v)
        if b not in self._adjacency[a]:
            raise InputError(f"there is no edge {self._between(u, v)}")
        return a, b

    def _between(self, u: Hashable, v: Hashable) -> str:
        return f"from {u!r} to {v!r}" if self._is_directed else f"between {u!r} and {v!r}"

    def _id(self, node: Hashable) -> int:
        try:
            return self._ids[node]
        except (KeyError, TypeError):
            raise InputError(f"there is no node {node!r}; the graph's nodes are fixed") from None

    def _unsupported(self, reason: str) -> UnsupportedOperationError:
        return UnsupportedOperationError(f"{type(self).__name__} {reason}")


class SingleSource(DynamicStructure):
    """The base class of the data structures that answer queries about one source node."""

    def __init__(
        self, graph: nx.Graph, source: Hashable, *, weighted: bool = False, directed: bool = False
    ) -> None:
        super().__init__(graph, weighted=weighted, directed=directed)
        self._source = self._id(source)

    def distance(self, u: Hashable, v: Hashable = None) -> float:
        """Return the distance from the source to `u`. If two nodes are given, one of them must be
        the source, and in a directed graph it must be the first."""
        ends = (self._source, self._id(u)) if v is None else (self._id(u), self._id(v))
        if self._source not in (ends[:1] if self._is_directed else ends):
            raise self._unsupported(f"knows only distances from {self._nodes[self._source]!r}")
        return self._distance_to_report(self._source, sum(ends) - self._source)

    def _named_path(self, parents: Mapping[int, int], target: int) -> list[Any] | None:
        path = way_back(parents, target)
        return [self._nodes[node] for node in path[::-1]] if path[-1] == self._source else None


def _weight_of(graph: nx.Graph, u: Hashable, v: Hashable) -> Length:
    edges = graph[u][v].values() if graph.is_multigraph() else [graph[u][v]]
    return min(_checked_weight(edge.get("weight", 1), u, v) for edge in edges)


def _checked_weight(weight: Any, u: Hashable, v: Hashable) -> Length:
    if not (isinstance(weight, Real) and 0 <= cast(float, weight) <= _HEAVIEST):
        raise InputError(f"a weight is a number from 0 to 1e100, not {weight!r} for {u!r}, {v!r}")
    if isinstance(weight, Fraction) and weight >= _HEAVIEST_ROUNDED:
        return weight
    return int(weight) if isinstance(weight, Integral) else float(weight)


def checked_amount(name: str, amount: float) -> float:
    if not (isinstance(amount, Real) and 0 <= amount < math.inf):
        raise InputError(f"{name} is a number from 0, not {amount!r}")
    return float(amount)


def checked_epsilon(epsilon: float) -> float:
    if not (isinstance(epsilon, Real) and 1e-6 <= epsilon <= 1):
        raise InputError(f"epsilon is a number from 0.000001 to 1, not {epsilon!r}")
    return float(epsilon)


def require_whole(least: int, **values: int | None) -> None:
    for name, value in values.items():
        if value is not None and not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name} is a whole number from {least}, not {value!r}")
