"""These protocols extend `LinkState` to compute routes, the diameter and cycles from the graph."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from typing import Any

from netmend_node import Graph, LinkState, Weight, parameter
from netmend_node.protocols.stage import Limits, Stage, when_changes_wait


class NextHops(LinkState):
    """Finds the next hop on a shortest path to every node, by link-state routing."""

    problem = "routes"
    node_fields = ("next_hops",)

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        return _flood_limits(stage)

    def solve(self, graph: Graph) -> dict[str, Any]:
        units = _in_whole_units({weight for links in graph.values() for weight in links.values()})
        # Among paths of equal length the one with the fewest hops wins, or links of weight 0 would
        # make loops.
        waiting = sorted((units[weight], 1, v, v) for v, weight in graph[self.id].items())
        next_hops: dict[int, int] = {}
        while waiting:
            length, hops, first, node = heapq.heappop(waiting)
            if node not in next_hops and node != self.id:
                next_hops[node] = first
                for other, weight in graph[node].items():
                    heapq.heappush(waiting, (length + units[weight], hops + 1, first, other))
        return {"next_hops": dict(sorted(next_hops.items()))}


class Diameter(LinkState):
    """Finds the diameter of each node's component, in hops, by flooding link states."""

    problem = "diameter"

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        return _flood_limits(stage)

    def solve(self, graph: Graph) -> dict[str, int]:
        """Search breadth-first from all nodes at once. Each node's reached set is the bits of an
        int."""
        reached = {node: 1 << place for place, node in enumerate(graph)}
        everyone, hops = (1 << len(graph)) - 1, 0
        while any(seen != everyone for seen in reached.values()):
            before, hops = dict(reached), hops + 1
            for node, links in graph.items():
                for other in links:
                    reached[node] |= before[other]
        return {"diameter": hops}


class Cycles(LinkState):
    """Finds a cycle of `length` links through each node, from the links within half that
    distance."""

    problem = "cycles"
    node_fields = ("cycle",)
    length = parameter(4, "the links in a cycle, from 3 to 8", valid=lambda k: 3 <= k <= 8)

    @property
    def radius(self) -> int:
        return self.length // 2

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        return _flood_limits(stage, radius=cls.length // 2)

    def solve(self, graph: Graph) -> dict[str, list[int] | None]:
        return {"cycle": self._closed(graph, [self.id])}

    def _closed(self, graph: Graph, path: list[int]) -> list[int] | None:
        """Extend a path from this node to a cycle of `length` links, or return None if that is
        impossible."""
        if len(path) == self.length:
            return path if self.id in graph[path[-1]] else None
        longer = ([*path, other] for other in graph[path[-1]] if other not in path)
        return next(filter(None, (self._closed(graph, one) for one in longer)), None)


def _flood_limits(stage: Stage, radius: int | None = None) -> Limits:
    """Return the bounds of a `LinkState` protocol for a stage.

    Each link record crosses a link once each way, and delays another record by at most one round.
    """
    records, summaries = stage.alpha, 0
    if stage.from_nothing or not {"add", "restore", "recover"}.isdisjoint(stage.changes):
        # A new link may carry every record ever made, and may do so again for each hop of the
        # radius.
        records, summaries = stage.changes_in_run * (radius or 1), 2 * stage.alpha
    messages = 2 * stage.links_in_stage * records + summaries
    return when_changes_wait(
        stage, records + (radius or stage.diameter) + bool(summaries), messages
    )


def _in_whole_units(weights: Iterable[Weight]) -> dict[Weight, int]:
    """Scale the weights to integers in the same ratio, so that path lengths are exact.

    With rounded sums, two nodes could disagree on the shorter path and forward to each other.
    """
    ratios = {weight: weight.as_integer_ratio() for weight in weights}
    # The denominators are all powers of two, so the largest is a multiple of the others.
    scale = max((below for _, below in ratios.values()), default=1)
    return {weight: above * (scale // below) for weight, (above, below) in ratios.items()}
