"""This module counts the pairs of nodes whose routes loop or end short of their target.

It revisits only the routes that a changed output or link affects. Only a change of the network
costs a pass over it, to find which pairs it connects.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx

from netmend.model.graph import LiveGraph


class _Routes:
    """These are all nodes' next hops towards one target, as far as they use live links.

    A node that neither arrives nor loops is in a black hole.
    """

    def __init__(self, target: int) -> None:
        self.arriving, self.looping = {target}, set[int]()
        self._hops: dict[int, int] = {}
        self._senders: dict[int, set[int]] = defaultdict(set)

    def point(self, node: int, hop: int | None) -> None:
        if (old := self._hops.pop(node, None)) is not None:
            self._senders[old].remove(node)
        was, fate = self._fate(node), None if hop is None else self._fate(hop)
        if hop is not None:
            # A hop can lead back to this node only if the two have had the same fate.
            if fate is was and self._end_of(hop) == node:
                fate = self.looping
            self._hops[node] = hop
            self._senders[hop].add(node)
        upstream = [] if fate is was else [node]
        for one in upstream:
            upstream += (other for other in self._senders.get(one, ()) if other != node)
        if was is not None:
            was.difference_update(upstream)
        if fate is not None:
            fate.update(upstream)

    def _fate(self, node: int) -> set[int] | None:
        if node in self.arriving:
            return self.arriving
        return self.looping if node in self.looping else None

    def _end_of(self, node: int) -> int:
        """Follow the hops until they end or repeat, and return the node at which they do."""
        seen = set()
        while node in self._hops and node not in seen:
            seen.add(node)
            node = self._hops[node]
        return node


class RouteCounter:
    """This follows `next_hops` between all pairs or, given a root, `parent` towards that root."""

    def __init__(self, graph: LiveGraph, root: int | None) -> None:
        self._graph, self._root = graph, root
        self._routes: dict[int, _Routes] = {}
        self._tables: dict[int, dict[int, int]] = {}
        self.note_network()

    def note_network(self) -> None:
        parts = enumerate(nx.connected_components(self._graph.view()))
        self._part_of = {node: number for number, part in parts for node in part}
        sizes = Counter(self._part_of.values())
        if self._root is None:
            self._pairs = sum(size * (size - 1) for size in sizes.values())
        else:
            self._pairs = sizes[self._part_of[self._root]] - 1 if self._root in self._part_of else 0

    def note_nodes(self, nodes: Iterable[int], outputs: Mapping[int, Any]) -> None:
        """Take note of these nodes' outputs and live links."""
        for node in nodes:
            old, new = self._tables.get(node, {}), self._live_hops(node, outputs.get(node))
            self._tables[node] = new
            for target in {target for target, _ in old.items() ^ new.items()}:
                routes = self._routes.get(target) or self._routes.setdefault(
                    target, _Routes(target)
                )
                routes.point(node, new.get(target))

    def counts(self) -> dict[str, int]:
        part_of, loops, arriving = self._part_of, 0, 0
        for target, routes in self._routes.items():
            arriving += len(routes.arriving) - 1
            if routes.looping:
                loops += sum(part_of[node] == part_of.get(target) for node in routes.looping)
        return {"loops": loops, "black_holes": self._pairs - arriving - loops}

    def _live_hops(self, node: int, output: Any) -> dict[int, int]:
        fields = output if isinstance(output, dict) else {}
        hops = fields.get("next_hops") if self._root is None else {self._root: fields.get("parent")}
        links = self._graph.links_of(node)
        return {
            target: hop
            for target, hop in (hops.items() if isinstance(hops, dict) else ())
            if type(hop) is int and hop in links and type(target) is int and target != node
        }
