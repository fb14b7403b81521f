"""This module divides the nodes among the workers, in equal shares that few links cross."""

from __future__ import annotations

from collections.abc import Sequence

from netmend.model.topology import Topology


def owners_of(topology: Topology, workers: int | None) -> list[int]:
    """Return the number of each node's share.

    If `workers` is None or at least the number of nodes, every node is a share of its own.
    """
    n = len(topology.names)
    if workers is None or workers >= n:
        return list(range(n))
    neighbours: list[list[int]] = [[] for _ in range(n)]
    for u, v, _ in topology.links:
        neighbours[u].append(v)
        neighbours[v].append(u)
    owners = [0] * n
    _bisect(neighbours, owners, list(range(n)), 0, workers)
    return owners


def _bisect(
    neighbours: Sequence[list[int]], owners: list[int], nodes: list[int], first: int, count: int
) -> None:
    """Divide `nodes` among `count` shares, numbered from `first`, by recursive bisection.

    Each step orders the nodes breadth first from a far end, and cuts that order in proportion to
    the number of shares on each side.
    """
    if count == 1:
        return
    far_end = _sweep(neighbours, owners, nodes)[-1]
    order = _sweep(neighbours, owners, [far_end, *nodes])
    half = count // 2
    cut = len(order) * half // count
    for node in order[cut:]:
        owners[node] = first + half
    _bisect(neighbours, owners, order[:cut], first, half)
    _bisect(neighbours, owners, order[cut:], first + half, count - half)


def _sweep(neighbours: Sequence[list[int]], owners: list[int], starts: list[int]) -> list[int]:
    """Return the nodes of one share in breadth-first order, one component after another."""
    share, seen, order = owners[starts[0]], set(), []
    for start in starts:
        if start in seen:
            continue
        seen.add(start)
        component = [start]
        for node in component:
            fresh = [v for v in neighbours[node] if owners[v] == share and v not in seen]
            seen.update(fresh)
            component += fresh
        order += component
    return order
