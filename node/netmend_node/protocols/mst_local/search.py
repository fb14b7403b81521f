"""A node that has lost its parent, an orphan, searches for the lightest link out of its subtree.

The lightest link that leaves any set of nodes is in the minimum spanning forest. So orphans need
not know of each other, and it does no harm if their subtrees grow while they search.

1. Scan goes down the subtree, and each node sends a Mark over its links outside the tree.
   Scanned comes back up.
2. Ask goes down the branches that have such links. Best brings up the lightest link over which no
   Mark came, since that link leaves the subtree.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from netmend_node.protocols.mst.basis import Rank
from netmend_node.protocols.mst_local.tree import Tree

Name = tuple[int, int]
"""A search is identified by the node that started it and the round in which it began."""


class Scan(NamedTuple):
    search: Name


class Mark(NamedTuple):
    search: Name


class Scanned(NamedTuple):
    has_other_links: bool


class Ask(NamedTuple):
    pass


class Best(NamedTuple):
    rank: Rank | None


SEARCH_MESSAGES = (Scan, Mark, Scanned, Ask, Best)


class Search:
    """This is one node's state in the search for a replacement link. It is in one search at a
    time."""

    __slots__ = ("_awaited", "_best", "_marks", "_name", "_others", "_promising", "_tree")

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._name: Name | None = None
        self._marks: dict[int, Name] = {}
        self._others: list[int] = []
        """These are the neighbours over links outside the tree, at the time when Scan arrived."""
        self._promising: list[int] = []
        self._awaited = 0
        self._best: Rank | None = None

    def begin(self) -> None:
        node = self._tree.node
        node.count("searches")
        self._scan((node.id, node.round))

    def hear(self, sender: int, message: Any) -> None:
        kind = type(message)
        if kind is Mark:
            self._marks[sender] = message.search
        elif kind is Scan:
            self._scan(message.search)
        elif kind is Scanned:
            self._promising += [sender] * message.has_other_links
            self._awaited -= 1
            self._report_scan()
        elif kind is Ask:
            self._ask()
        else:
            self._consider(message.rank, sender, turns_off=False)
            self._awaited -= 1
            self._report_best()

    def _scan(self, name: Name) -> None:
        tree = self._tree
        children = sorted(tree.branches - {tree.parent})
        self._name, self._promising, self._awaited = name, [], len(children)
        self._others = [other for other in tree.node.links if other not in tree.branches]
        tree.outbox.send_all(children, Scan(name))
        # A node without tree links sends no Mark, because all its links leave its subtree.
        tree.outbox.send_all(self._others if tree.branches else (), Mark(name))
        self._report_scan()

    def _report_scan(self) -> None:
        tree = self._tree
        if self._awaited:
            return
        if tree.parent is None:
            self._ask()
        else:
            tree.outbox.send(tree.parent, Scanned(bool(self._others or self._promising)))

    def _ask(self) -> None:
        tree, self._best, self._awaited = self._tree, None, len(self._promising)
        tree.outbox.send_all(self._promising, Ask())
        for other in self._others:
            if self._marks.pop(other, None) != self._name:
                self._consider(tree.rank(other), other, turns_off=True)
        self._report_best()

    def _consider(self, rank: Rank | None, towards: int, turns_off: bool) -> None:
        if rank is not None and (self._best is None or rank < self._best):
            self._best, self._tree.towards, self._tree.turns_off = rank, towards, turns_off

    def _report_best(self) -> None:
        tree = self._tree
        if self._awaited:
            return
        if tree.parent is not None:
            tree.outbox.send(tree.parent, Best(self._best))
        elif self._best is not None and tree.move():
            self.begin()
