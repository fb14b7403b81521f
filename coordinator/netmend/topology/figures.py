"""This module computes the statistics of a topology that `netmend info` shows."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from typing import Any

from netmend.model.topology import Topology
from netmend_node.text import quote

_DIAMETER_NODES = 10_000
_DIAMETER_LINK_VISITS = 1_000_000


def summary(topology: Topology) -> dict[str, Any]:
    """Return a topology's statistics as a dict, in linear time. `diameter` is the greatest hop
    distance within any component, and is left out if it would take too long to compute."""
    neighbours: list[list[int]] = [[] for _ in topology.names]
    for u, v, _ in topology.links:
        neighbours[u].append(v)
        neighbours[v].append(u)
    degrees = list(map(len, neighbours))
    diameter = _diameter(topology)
    notes = [*topology.notes, *_look_alikes(topology.names)]
    return {
        **({"format": topology.format} if topology.format else {}),
        **({"columns": list(topology.columns)} if topology.columns else {}),
        "nodes": len(topology.names),
        "links": len(topology.links),
        "components": _component_count(neighbours),
        "isolated": degrees.count(0),
        "parallel_merged": topology.parallel_merged,
        "self_loops": topology.self_loops,
        "weights": topology.weights,
        "min_degree": min(degrees),
        "mean_degree": round(sum(degrees) / len(degrees), 2),
        "max_degree": max(degrees),
        **({} if diameter is None else {"diameter": diameter}),
        **({"notes": notes} if notes else {}),
    }


def _look_alikes(names: Sequence[str]) -> list[str]:
    """Return a note about the first two node names that differ only in case, Unicode form, or outer
    spaces and dots. Names are compared exactly, so such a typing mistake creates a second node."""
    first: dict[str, str] = {}
    for name in names:
        other = first.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" ."), name)
        if other != name:
            return [f"{quote(other)} and {quote(name)} look alike, and are two nodes"]
    return []


def _component_count(neighbours: Sequence[Sequence[int]]) -> int:
    seen, count = bytearray(len(neighbours)), 0
    for start in range(len(neighbours)):
        if seen[start]:
            continue
        count += 1
        seen[start], waiting = True, [start]
        while waiting:
            for other in neighbours[waiting.pop()]:
                if not seen[other]:
                    seen[other] = True
                    waiting.append(other)
    return count


def _diameter(topology: Topology) -> int | None:
    """Return the diameter in hops, or None if the graph is too large. The search runs from all
    nodes at once, and keeps the set that each node has reached as the bits of an integer."""
    if len(topology.names) > _DIAMETER_NODES:
        return None
    reached = [1 << node for node in range(len(topology.names))]
    for hops in range(_DIAMETER_LINK_VISITS // max(1, len(topology.links))):
        further = list(reached)
        for u, v, _ in topology.links:
            further[u] |= reached[v]
            further[v] |= reached[u]
        if further == reached:
            return hops
        reached = further
    return None
