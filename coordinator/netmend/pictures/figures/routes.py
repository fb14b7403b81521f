"""Follows the nodes' next hops towards one destination, and says where each route ends.

The page's routes.js follows the same rules.
"""

from __future__ import annotations

from collections import defaultdict
from enum import StrEnum
from typing import NamedTuple

from netmend.model.graph import link_between
from netmend.pictures.figures.scene import Looks, Scene


class Ending(StrEnum):
    """Says what becomes of a packet that a node sends. Each value is a text for the legend."""

    ARRIVES = "next hop"
    STOPS = "stops short or needs a dead link"
    ENTERS_LOOP = "leads into a loop"
    LOOPS = "loop"


class Routes(NamedTuple):
    destination: int
    hops: dict[int, int]
    endings: dict[int, Ending]
    """A node that rightly has no route, because it is cut off from the destination, is left out."""


def routes_towards(destination: int, scene: Scene, looks: Looks) -> Routes:
    hops = {
        node: hop
        for node, look in looks.items()
        if node != destination
        and node not in scene.crashed
        and (hop := look.hops_towards([destination], len(scene.names)).get(destination)) is not None
    }
    endings = {destination: Ending.ARRIVES}
    for node in sorted(hops.keys() | _connected_to(destination, scene)):
        path: dict[int, None] = {}
        while node not in endings and node not in path:
            if node in hops and scene.is_live(link_between(node, hops[node])):
                path[node], node = None, hops[node]
            else:
                endings[node] = Ending.STOPS
        while node not in endings:
            endings[path.popitem()[0]] = Ending.LOOPS
        ending = Ending.ENTERS_LOOP if endings[node] is Ending.LOOPS else endings[node]
        endings |= dict.fromkeys(path, ending)
    del endings[destination]
    return Routes(destination, hops, endings)


def _connected_to(destination: int, scene: Scene) -> set[int]:
    neighbours = defaultdict(set)
    for u, v in filter(scene.is_live, scene.is_up):
        neighbours[u].add(v)
        neighbours[v].add(u)
    found, waiting = {destination}, [destination]
    while waiting:
        waiting += (new := neighbours[waiting.pop()] - found)
        found |= new
    return found
