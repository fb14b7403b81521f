"""This module keeps a shortest-path tree over a directed graph plus shortcuts from the source.

A shortcut stands for a route in the graph. The nodes behind a shortcut keep their levels while that
route is repaired. See Krinninger's dissertation, §4.2.4.
"""

from __future__ import annotations

from netmend.sequential.base import Adjacency
from netmend.sequential.levels import Length, LevelTree


class ShortcutTree:
    """A shortest-path tree over a graph with added shortcuts. The shortcuts start at an extra root
    node, so that none can be confused with a real edge."""

    def __init__(
        self, out: Adjacency, into: Adjacency, shortcuts: dict[int, Length], depth: float
    ) -> None:
        self._graph, self._root = out, len(out)
        self._out = [*out, shortcuts]
        self._into = [dict(own) for own in into]
        for sink, length in shortcuts.items():
            self._into[sink][self._root] = length
        self.tree = LevelTree(self._out, {self._root: 0}, depth, self._into)

    def path_to(self, node: int) -> list[int]:
        """Return the tree's path to the node, starting where the shortcut from the root ends."""
        return self.tree.path_to(node)[1:]

    def add(self, sink: int, length: Length) -> None:
        self._out[self._root][sink] = self._into[sink][self._root] = length
        self.tree.shorten(self._root, sink)

    def lengthen(self, u: int, v: int, shortcuts: dict[int, Length | None]) -> dict[int, Length]:
        """Update the tree after an edge was deleted or grew longer, and return the earlier levels
        of the nodes that rose. `shortcuts` gives the new length of each changed shortcut, or None
        to delete it."""
        _put(self._into[v], u, self._graph[u].get(v))
        for sink, length in shortcuts.items():
            _put(self._out[self._root], sink, length)
            _put(self._into[sink], self._root, length)
        return self.tree.lengthen([(u, v), *((self._root, sink) for sink in shortcuts)])


def _put(edges: dict[int, Length], node: int, length: Length | None) -> None:
    if length is None:
        del edges[node]
    else:
        edges[node] = length
