"""This module maintains the nodes that a source can reach in a directed graph under deletions.

The algorithm is in Krinninger's dissertation, §§4.3.1 and 4.2.4. A single target is reachable as
long as `Routes` has a route to it, or the `CentreGraph` of §4.5 has a path. To answer for all
nodes, some are sampled as sinks, which get a route and a shortcut from the source, and a tree of
limited depth holds the rest. The paper relies on its random sample of sinks. Here, a node that is
too deep for the tree gets a new sink on the path to it, so the answer is always right.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from random import Random
from typing import TYPE_CHECKING, Any

from netmend.errors import InputError
from netmend.sequential.base import SingleSource, require_whole
from netmend.sequential.directed.centre_graph import CentreGraph, Levels, require_levels
from netmend.sequential.directed.routes import DistanceBudget, Routes, Sizes
from netmend.sequential.directed.shortcuts import ShortcutTree

if TYPE_CHECKING:
    import networkx as nx


METHODS = ("hubs", "centre-graph")


class DecrementalReachability(SingleSource):
    """Says exactly whether `source` reaches `target` in a directed graph, while edges are deleted.
    Without a `target`, it answers for every node.

    Paths are split into segments of at most `hops` edges, by default √n. `hubs` and `sinks` say how
    many nodes are sampled for each role, by default 3 and ⅔·√n. `depth` limits the search tree, by
    default to ten times `hops`.

    The method "centre-graph" has no hubs. `centres` says how many centres each of its levels has,
    by default n/`hops` and the square root of that. A link of the lowest level stands for up to
    `hops` edges, and one of each higher level for `growth` times as many, by default 3 + log₂ m.
    """

    takes_insertions = False

    def __init__(
        self,
        digraph: nx.DiGraph,
        source: Hashable,
        seed: int = 0,
        target: Hashable = None,
        *,
        hops: int | None = None,
        hubs: int | None = None,
        sinks: int | None = None,
        depth: int | None = None,
        method: str = "hubs",
        centres: Sequence[int] | None = None,
        growth: int | None = None,
    ) -> None:
        super().__init__(digraph, source, directed=True)
        require_whole(1, depth=depth)
        require_method(method, METHODS, centres=centres, growth=growth)
        require_levels(centres, growth)
        if method == "centre-graph" and hubs is not None:
            raise InputError("the method centre-graph has no hubs; give centres")
        self._target = None if target is None else self._id(target)
        n, random = len(self._nodes), Random(f"{seed}")
        sizes, edges = Sizes.chosen(n, hops, hubs, sinks), (self._adjacency, self._into)
        routes: Routes | CentreGraph
        if method == "centre-graph":
            levels = Levels.chosen(self._adjacency, sizes.hops, centres, growth)
            routes = CentreGraph(*edges, self._source, levels, random, self.counters)
        else:
            budget: DistanceBudget = lambda *_: lambda _: 2 * sizes.hops  # noqa: E731
            routes = Routes(*edges, self._source, sizes, budget, random, self.counters)
        self._routes = routes
        self._tree: ShortcutTree | None = None
        self._risen: Iterable[int] = ()
        if self._target is not None:
            routes.find(self._target)
            return
        sampled = [self._source, *random.sample(range(n), sizes.sinks)]
        for sink in sampled:
            routes.find(sink)
        shortcuts = {sink: 0 for sink in sampled if sink in routes}
        self._tree = ShortcutTree(*edges, shortcuts, depth or 10 * sizes.hops)
        self._rescue(self._tree, range(n))

    def reachable(self, v: Hashable = None) -> bool:
        """Return whether the source reaches `v`. If the structure was given a target, `v` defaults
        to it, and must be the target or the source."""
        node = self._target if v is None and self._target is not None else self._id(v)
        if self._tree:
            return node in self._tree.tree.levels
        if node not in (self._source, self._target):
            raise self._unsupported("was given a target, and knows of no other node")
        return node == self._source or node in self._routes

    def _deleted(self, u: int, v: int) -> None:
        lost = [sink for sink in self._routes.lengthen(u, v) if sink not in self._routes]
        if self._tree:
            self._risen = self._tree.lengthen(u, v, dict.fromkeys(lost))
            self._rescue(self._tree, self._risen)

    def _newly_unreachable(self) -> list[Any]:
        """Return the nodes that the last deletion has cut off, if there is no target."""
        nodes = (self._nodes[node] for node in self._risen)
        return [node for node in nodes if not self.reachable(node)]

    def _rescue(self, shallow: ShortcutTree, nodes: Iterable[int]) -> None:
        """Add sinks until the depth-limited tree holds each of these nodes that the source
        reaches."""
        levels = shallow.tree.levels
        while nodes := [node for node in nodes if node not in levels]:
            ways = ((u, v) for v in nodes for u in self._into[v] if u in levels)
            if (way := next(ways, None)) is None:
                return
            path = [*shallow.path_to(way[0]), way[1]]
            self.counters["sinks_added"] += 1
            self._routes.find(sink := path[len(path) // 2])
            shallow.add(sink, 0)


def require_method(method: str, methods: Sequence[str], **of_centre_graph: object) -> None:
    """Refuse an unknown method, and options of the centre graph for any other method."""
    if method not in methods:
        raise InputError(f"method is one of {', '.join(methods)}, not {method!r}")
    for name, value in of_centre_graph.items():
        if value is not None and method != "centre-graph":
            raise InputError(f'{name} is an option of method="centre-graph"')
