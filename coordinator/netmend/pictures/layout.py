"""Lays out the nodes of a picture, by the topology's positions or else by hop distances."""

from __future__ import annotations

import math
from collections import Counter

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from netmend.model.graph import LiveGraph
from netmend.model.topology import Topology

Points = NDArray[np.float64]

_REFINED_NODES = 600
_PIVOTS = 24
_REFINEMENTS = 120
_SPOTS_TRIED = 24
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Places:
    """Holds the position of each node in a picture.

    A node that joins goes where there is most room near its neighbours, and no other node moves.
    """

    def __init__(self, topology: Topology) -> None:
        self.points = layout(topology)

    def extend(self, graph: LiveGraph) -> range:
        """Place the nodes that have joined since the last call, and return them."""
        newcomers = range(len(self.points), len(graph.names))
        for node in newcomers:
            taken = np.array(self.points)
            near = [other for other in graph.wired[node] if other < node]
            angles = np.linspace(0, 2 * math.pi, _SPOTS_TRIED, endpoint=False)
            ring = np.stack([np.cos(angles), np.sin(angles)], axis=1) * 0.5 / math.sqrt(node)
            spots = (taken[near or slice(None)].mean(axis=0) + ring).clip(0, 1)
            room = [np.hypot(*(taken - spot).T).min() for spot in spots]
            x, y = spots[np.argmax(room)].tolist()
            self.points.append((round(x, 5), round(y, 5)))
        return newcomers


def layout(topology: Topology) -> list[tuple[float, float]]:
    """Return each node's (x, y), from 0 to 1 and with y going down.

    The same topology always gets the same layout.
    """
    graph = nx.empty_graph(len(topology.names))
    graph.add_edges_from(link[:2] for link in topology.links)
    placed = 2 * len(topology.positions) > len(graph) and len(set(topology.positions.values())) > 1
    points = _from_positions(graph, topology) if placed else _from_distances(graph)
    points = _normalised(_apart(_normalised(points)))
    return [(round(x, 5), round(y, 5)) for x, y in points.tolist()]


def _from_positions(graph: nx.Graph, topology: Topology) -> Points:
    """Use the topology's own positions, and put a node that has none among its neighbours."""
    known = {node: np.array(at, dtype=float) for node, at in topology.positions.items()}
    centre = np.mean(list(known.values()), axis=0)
    for layer in nx.bfs_layers(graph, list(known)):
        for node in layer:
            if node not in known:
                known[node] = np.mean([known[v] for v in graph[node] if v in known], axis=0)
    points = np.array([known.get(node, centre) for node in graph])
    # Positions in this range are taken as degrees, and longitude narrows towards the poles.
    if (np.abs(points) <= (360, 90)).all():
        points[:, 0] *= max(0.3, math.cos(math.radians(centre[1])))
    points[:, 1] *= -1
    return points


def _from_distances(graph: nx.Graph) -> Points:
    """Lay out the nodes so that their distances in the picture approximate their hop distances.

    This uses classical multidimensional scaling. A large graph uses only the distances to a few
    pivot nodes. A small graph uses all distances, and is then refined by reducing the stress.
    """
    n, small = len(graph), len(graph) <= _REFINED_NODES
    hops = np.full((n if small else _PIVOTS, n), np.inf)
    for row in range(len(hops)):
        pivot = row if small else int(hops[: max(row, 1)].min(axis=0).argmax())
        found = nx.single_source_shortest_path_length(graph, pivot)
        hops[row, list(found)] = list(found.values())
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((n, 2))
    points[:, : min(n, 2)] = (vectors * np.sqrt(sizes))[:, :2]
    points = _normalised(points) * hops.max() + np.random.default_rng(0).uniform(-0.1, 0.1, (n, 2))
    return _refined(points, hops) if small and n > 1 else points


def _refined(points: Points, hops: Points) -> Points:
    weights = 1 / np.maximum(hops, 1) ** 2
    np.fill_diagonal(weights, 0)
    for _ in range(_REFINEMENTS):
        x, y = (points[:, None, axis] - points[:, axis] for axis in (0, 1))
        pull = weights * hops / np.maximum(np.hypot(x, y), 1e-9)
        pushed = np.stack([(pull * x).sum(axis=1), (pull * y).sum(axis=1)], axis=1)
        points = (weights @ points + pushed) / weights.sum(axis=1)[:, None]
    return points


def _apart(points: Points) -> Points:
    """Spread nodes that share a position, such as a city's routers, on a small spiral."""
    seen: Counter[tuple[float, float]] = Counter()
    step = 0.1 / math.sqrt(len(points))
    for point in points:
        earlier = seen[place := (point[0], point[1])]
        seen[place] += 1
        angle = earlier * _GOLDEN_ANGLE
        point += step * math.sqrt(earlier) * np.array([math.cos(angle), math.sin(angle)])
    return points


def _normalised(points: Points) -> Points:
    moved: Points = points / (np.abs(points).max() or 1)
    moved -= moved.min(axis=0)
    moved /= moved.max() or 1
    return moved
