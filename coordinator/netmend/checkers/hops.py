"""This module computes the exact diameter of a large graph, in hops.

Each breadth-first search bounds the eccentricities of all nodes, as in Takes and Kosters' method. A
node is settled once its upper bound shows that it cannot raise the diameter. If the diameter is
large, a few searches settle most nodes. If it is small they settle few, but then one search from
many nodes at once takes few steps.
"""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Mapping, Sequence

Adjacency = Mapping[int, Collection[int]]

_SOURCES_AT_ONCE = 4096
_IDLE_SEARCHES = 8
"""Once more than this many searches have each ruled out under a tenth of the remaining nodes, the
diameter is found by searching from the rest together."""


def diameter_of(links: Adjacency, deadline: float = math.inf) -> int:
    """Return the largest diameter of any component.

    Raise `TimeoutError` once `time.monotonic()` passes `deadline`.
    """
    diameter, unseen = 0, set(links)
    for node in sorted(links, key=lambda node: -len(links[node])):
        if node in unseen:
            distances = _distances(links, node)
            unseen.difference_update(distances)
            diameter = _widened(links, distances, diameter, deadline)
    return diameter


def _widened(links: Adjacency, distances: Mapping[int, int], diameter: int, deadline: float) -> int:
    """Return the larger of `diameter` and the diameter of the component that `distances` covers."""
    least, most = dict.fromkeys(distances, 0), dict.fromkeys(distances, len(distances) - 1)
    idle_searches, outwards = 0, True
    while True:
        _require_time(deadline)
        reach, unsettled = max(distances.values()), len(most)
        diameter = max(diameter, reach)
        least = {v: max(low, distances[v], reach - distances[v]) for v, low in least.items()}
        most = {v: min(high, reach + distances[v]) for v, high in most.items()}
        most = {v: high for v, high in most.items() if high > diameter}
        idle_searches += len(most) > 0.9 * unsettled
        if not most or idle_searches > min(reach, _IDLE_SEARCHES):
            break
        # The searches alternate between a peripheral node, which may raise the diameter found so
        # far, and a central node, which lowers the upper bounds of the others.
        source = max(most, key=most.__getitem__) if outwards else min(most, key=least.__getitem__)
        distances, outwards = _distances(links, source), not outwards
    sources = list(most)
    for first in range(0, len(sources), _SOURCES_AT_ONCE):
        together = sources[first : first + _SOURCES_AT_ONCE]
        diameter = max(diameter, _farthest(links, together, deadline))
    return diameter


def _distances(links: Adjacency, source: int) -> dict[int, int]:
    distances, order = {source: 0}, [source]
    for node in order:
        further = distances[node] + 1
        for other in links[node]:
            if other not in distances:
                distances[other] = further
                order.append(other)
    return distances


def _farthest(links: Adjacency, sources: Sequence[int], deadline: float) -> int:
    """Return the greatest distance from any of the sources to a node that it can reach.

    All sources are searched at once. Each source is one bit, which spreads by one hop in each step.
    """
    front = {node: 1 << place for place, node in enumerate(sources)}
    reached, hops = dict(front), -1
    while front:
        _require_time(deadline)
        arriving: dict[int, int] = {}
        for node, bits in front.items():
            for other in links[node]:
                arriving[other] = arriving.get(other, 0) | bits
        front, hops = {}, hops + 1
        for node, bits in arriving.items():
            known = reached.get(node, 0)
            if (grown := known | bits) != known:
                front[node], reached[node] = bits, grown
    return hops


def _require_time(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise TimeoutError
