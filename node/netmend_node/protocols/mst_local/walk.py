"""A walk tests a new or lighter link. It finds the cycle that the link closes, and its heaviest
link.

The path from either end of the link towards the root is called an arm. The two ends take turns to
send a token up their arms, twice as far each time, and each node remembers the last token as a
trail. Where one arm meets the other's trail, the cycle is complete. If both arms end at a root
instead, the link joins two trees, and the end nearer its root attaches its tree to the other.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from netmend_node.protocols.mst.basis import Rank
from netmend_node.protocols.mst_local.tree import Tree

_FIRST_REACH = 4


class Climb(NamedTuple):
    """This token climbs from one end of the tested link towards the root.

    It first crosses the tested link, unless the walk is just starting.
    """

    walk: int
    """The walk is identified by the round in which it began."""
    is_first_arm: bool
    reach: int
    """The token may climb this many hops. Once the token from the link's other end has found its
    root at depth d, the value is -d - 1 instead."""
    depth: int
    heaviest: Rank | None
    """This is the heaviest link that the token has passed. The tested link counts for the first
    arm."""


class Return(NamedTuple):
    """This goes back down to the tested link, so that its other end may climb with this reach."""

    reach: int


class Drop(NamedTuple):
    """This message goes down the tree to the cycle's heaviest link, to remove that link."""

    rank: Rank


WALK_MESSAGES = (Climb, Return, Drop)


class Walk:
    """This is one node's state in the test of a new or lighter link. Only one test runs at a
    time."""

    __slots__ = ("_trail", "_tree", "_trying", "_untried")

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._trail: Climb | None = None
        """This is the last `Climb` token that passed through this node."""
        self._trying: int | None = None
        self._untried: list[int] = []

    def try_links(self, neighbours: Sequence[int]) -> None:
        self._untried += reversed(neighbours)
        self.go_on()

    def go_on(self) -> None:
        """Start to test this node's next untried link, if the test of the previous one is over."""
        tree = self._tree
        if self._trying in tree.branches:
            self._trying = None
        if self._trying is None and self._untried:
            self._trying = other = self._untried.pop()
            tree.node.count("walks")
            self._climb(other, Climb(tree.node.round, True, _FIRST_REACH, 0, None))

    def hear(self, sender: int, message: Any) -> None:
        if type(message) is Climb:
            self._climb(sender, message)
        elif type(message) is Return:
            self._return(message.reach)
        elif message.rank == self._tree.rank(sender):
            self._tree.cut(sender)
            self._tree.move()
        else:
            self._drop(message.rank)

    def _climb(self, below: int, token: Climb) -> None:
        tree, trail = self._tree, self._trail
        walk, is_first_arm, reach, depth, heaviest = token
        if depth or is_first_arm:
            heaviest = max(heaviest or tree.rank(below), tree.rank(below))
        if trail and trail.walk == walk and trail.is_first_arm != is_first_arm:
            if heaviest and (trail.heaviest is None or heaviest > trail.heaviest):
                tree.towards, tree.turns_off = below, not depth
            self._drop(max(filter(None, (heaviest, trail.heaviest))))
            return
        self._trail = Climb(walk, is_first_arm, reach, depth, heaviest)
        tree.towards, tree.turns_off = below, not depth
        if tree.parent is None and depth < -reach:
            tree.move()
        elif tree.parent is None:
            self._return(-depth - 1)
        elif depth == reach:
            self._return(reach if is_first_arm else 2 * reach)
        else:
            tree.outbox.send(tree.parent, self._trail._replace(depth=depth + 1))

    def _return(self, reach: int) -> None:
        tree, trail = self._tree, self._trail
        assert trail is not None
        turn = Climb(trail.walk, not trail.is_first_arm, reach, 0, None)
        tree.outbox.send(tree.towards, turn if tree.turns_off else Return(reach))

    def _drop(self, rank: Rank) -> None:
        tree = self._tree
        # The cycle's heaviest link is the tested link itself, so the tree stays as it is.
        if tree.turns_off:
            self._trying = None
            return
        if tree.rank(tree.towards) == rank:
            tree.cut(tree.towards)
        tree.outbox.send(tree.towards, Drop(rank))
