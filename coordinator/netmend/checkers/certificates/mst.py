"""This certificate proves that a spanning forest is minimum, by checking what a change affects.

A forest is minimum if no link outside it is lighter than a link on the tree path between its ends.
After a change, that condition can have become false only for the changed links, and for links whose
path used a tree link that has gone or changed. Removing those tree links cuts the old forest into
pieces, and each link of the second kind joins two pieces. So it is enough to search all pieces but
the largest. If that takes too many steps, Kruskal's algorithm is run instead.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from netmend.checkers.certificates.base import Outputs, agree, neighbours_in, number_in, require
from netmend.model.graph import Link, LiveGraph, link_between
from netmend_node import Weight

_STEPS_FOR_A_LINK = 4


class _TooMuchWork(Exception):
    """The local check has used up its steps, so Kruskal's algorithm is quicker."""


class _UnionFind(dict[int, int]):
    """This union-find structure maps each node to its parent in its set. Roots have no entry."""

    def find(self, node: int) -> int:
        while node in self:
            above = self[node]
            self[node] = node = self.get(above, above)
        return node


class MstCertificate:
    def __init__(self, graph: LiveGraph, settings: Mapping[str, Any]) -> None:
        self._graph = graph
        self._branches: dict[int, Collection[int]] = {}
        self._parents: dict[int, int | None] = {}
        self._steps_left = 0

    def mend(
        self, outputs: Outputs, nodes: Collection[int], links: Collection[Link] | None
    ) -> None:
        branches = self._branches
        before = {node: branches.pop(node) for node in nodes if node in branches}
        self._read(outputs, nodes, before)
        if links is None:
            self._run_kruskal()
            return
        old = {link_between(u, v) for u, own in before.items() for v in own}
        new = {link_between(u, v) for u in nodes for v in branches.get(u, ())}
        kept = (old & new).difference(links)
        self._steps_left = _STEPS_FOR_A_LINK * (self._graph.wired_count + len(self._graph.names))
        try:
            self._require_roots(new - old)
            for link in {*links, *(old - new), *self._leaving_pieces(old - kept, new - kept)}:
                self._require_heaviest(*link)
        except _TooMuchWork:
            self._run_kruskal()

    def _read(
        self, outputs: Outputs, nodes: Collection[int], before: Mapping[int, Collection[int]]
    ) -> None:
        graph, branches, parents = self._graph, self._branches, self._parents
        for node in nodes:
            if node not in graph.crashed:
                branches[node] = neighbours_in(graph, node, outputs.get(node), "links")
                parents[node] = parent = number_in(outputs[node], "parent")
                require(parent is None or parent in branches[node])
        for node in nodes:
            agree(branches, node, before.get(node, ()))
            for other in branches.get(node, ()):
                require((parents[node] == other) != (parents[other] == node))

    def _run_kruskal(self) -> None:
        joined, branches = _UnionFind(), self._branches
        ranked = sorted((w, v not in branches[u], u, v) for u, v, w in self._graph.live_links())
        for _, left_out, u, v in ranked:
            one, other = joined.find(u), joined.find(v)
            require(left_out == (one == other))
            if not left_out:
                joined[one] = other

    def _require_roots(self, added: Collection[Link]) -> None:
        """Check that the new tree links close no cycle, by following parents from each to a root.

        Any cycle would consist of parent pointers and contain a new link. Following it uses up the
        allowed steps, so that Kruskal's algorithm decides.
        """
        rooted: set[int] = set()
        for link in added:
            path, node = [], link[0]
            while node not in rooted and (parent := self._parent(node)) is not None:
                path.append(node := parent)
            rooted.update(path)

    def _leaving_pieces(self, gone: Collection[Link], come: Collection[Link]) -> Iterator[Link]:
        """Yield the links that leave the pieces into which the `gone` links cut the old forest.

        The pieces are searched in turns, so the last one remaining need not be searched to its end.
        """
        branches, pieces = self._branches, _UnionFind()
        seeds = {node for link in gone for node in link if node in branches}
        finder = {seed: seed for seed in seeds}
        fronts = {seed: deque([seed]) for seed in seeds}
        while len(fronts) > 1:
            for piece in list(fronts):
                if piece not in fronts:
                    continue
                node = fronts[piece].popleft()
                for other in branches[node]:
                    self._spend()
                    if link_between(node, other) in come:
                        continue
                    if other not in finder:
                        finder[other] = piece
                        fronts[piece].append(other)
                    elif (met := pieces.find(finder[other])) != piece:
                        fronts[piece] += fronts.pop(met)
                        pieces[met] = piece
                if not fronts[piece]:
                    del fronts[piece]
        piece_of = {node: pieces.find(piece) for node, piece in finder.items()}
        for node, piece in piece_of.items():
            if piece in fronts:
                continue
            for other in self._graph.wired[node]:
                if piece_of.get(other) != piece:
                    yield link_between(node, other)

    def _require_heaviest(self, u: int, v: int) -> None:
        """Require that a live link outside the forest is no lighter than any on its tree path.

        The search follows parents from both ends in turns, until one side meets the other's path.
        """
        wired, branches = self._graph.wired, self._branches
        if v not in wired[u] or u not in branches or v not in branches or v in branches[u]:
            return
        tops = [u, v]
        heaviest: tuple[dict[int, Weight], ...] = {u: 0}, {v: 0}
        side = roots = 0
        while tops[side] not in heaviest[1 - side]:
            side = 1 - side
            node = tops[side]
            parent = self._parent(node)
            roots = roots + 1 if parent is None else 0
            require(roots < 2)
            if parent is not None:
                tops[side] = parent
                heaviest[side][parent] = max(heaviest[side][node], wired[node][parent])
        require(max(own[tops[side]] for own in heaviest) <= wired[u][v])

    def _parent(self, node: int) -> int | None:
        self._spend()
        return self._parents[node]

    def _spend(self) -> None:
        self._steps_left -= 1
        if self._steps_left < 0:
            raise _TooMuchWork
