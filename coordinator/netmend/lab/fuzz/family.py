"""This module defines a family of networks, such as rings, that all fuzz cases must belong to."""

from __future__ import annotations

from collections.abc import Mapping

import networkx as nx

from netmend.errors import InputError, suggestion
from netmend.model.graph import Link
from netmend.topology import load_topology
from netmend_node import Weight
from netmend_node.text import quote

_NAMED = {
    "ring": "ring:{n}",
    "path": "path:{n}",
    "star": "star:{n}",
    "tree": "tree:{n}",
    "bintree": "bintree:{n}",
    "complete": "complete:{n}",
    "clique": "complete:{n}",
}
SEEDS = 16
"""If a family of networks is generated at random, the fuzzer uses this many of each size."""
_MOST_NODES = 12
Shape = tuple[int, Mapping[Link, Weight]]
"""A shape is a network, given as its number of nodes and its weighted links."""


class Family:
    """A family of networks is given by a name such as `ring`, by a generator with `{n}` in it, or
    by a topology that is its only member.
    """

    def __init__(self, given: str, least_nodes: int) -> None:
        self._pattern = _NAMED.get(given.lower().removesuffix("s"), given)
        self.is_complete = self._pattern.startswith("complete:")
        self._is_tree = self._pattern == _NAMED["tree"]
        self._shapes: dict[tuple[int, int], Shape] = {}
        self.sizes: list[int] = []
        """These are the values of `{n}` for which the family's generator gives a network with
        enough nodes.
        """
        problem = f"it has fewer than {least_nodes} nodes"
        for size in range(1, _MOST_NODES + 1) if "{n}" in self._pattern else [0]:
            try:
                if self.shape(size, 0)[0] >= least_nodes:
                    self.sizes.append(size)
            except InputError as error:
                problem = str(error)
        if not self.sizes:
            choices = f"; give {', '.join(_NAMED)}, or as in 'grid:2x{{n}}'"
            hint = suggestion(given, _NAMED) or choices
            raise InputError(f"--topology {quote(given)}: {problem}{hint}")
        if self._pattern == _NAMED["ring"]:
            self.sizes = [size for size in self.sizes if size >= 3]

    def shape(self, size: int, seed: int) -> Shape:
        seed = seed if ":" in self._pattern else 0  # Only a generator depends on the seed.
        if (size, seed) not in self._shapes:
            found = load_topology(self._pattern.replace("{n}", str(size)), seed=seed)
            self._shapes[size, seed] = len(found.names), {(u, v): w for u, v, w in found.links}
        return self._shapes[size, seed]

    def fitted(self, n: int, links: Mapping[Link, Weight]) -> Mapping[Link, Weight] | None:
        """Return `links` if they form a network of the family. Otherwise return the links of a
        member with n nodes, or None if the family has no such member.
        """
        graph = nx.empty_graph(n)
        graph.add_edges_from(links)
        if self._is_tree and n and nx.is_tree(graph):
            return links
        shapes = (self.shape(size, seed) for size in self.sizes for seed in range(SEEDS))
        members = [own for count, own in shapes if count == n]
        if any(own.keys() == links.keys() for own in members):
            return links
        return {link: links.get(link, 1) for link in members[0]} if members else None
