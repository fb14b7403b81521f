# PLANTED BUG: a copy of bfs with one rare mistake.
"""An exact BFS tree, repaired locally after Even and Shiloach (Krinninger's dissertation, §2.2.2).

Invariant  A node keeps its distance as long as some neighbour offers one less, and takes a
           shorter one at once. With no such neighbour it withdraws its distance, and takes a
           new one only after the offer has stood for a round.
Messages   Offer: the sender's distance, and whether the receiver is its parent. Withdraw: it has
           none. A parent that withdraws takes its children's silence to mean that they did too.
Bound      Bad news travels a hop each round, and a rising distance a hop in two. So the least
           outdated distance rises twice as fast as the greatest, and none is left after twice
           the depth of the part that lost its way. All is quiet within 2D + 4 rounds of a
           batch. A node that withdraws takes its subtree with it, even if no distance there
           ends up different.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from netmend_node import Changes, Mail, Protocol, node_parameter
from netmend_node.protocols.stage import Limits, Stage, forest_size, only_reweighs

_ROUNDS_TO_HEAR_OF_PEERS = 2
"""After one failure, every neighbour that lost its way too has said so within this time."""


class Offer(NamedTuple):
    distance: int
    to_parent: bool


class Withdraw(NamedTuple):
    pass


_WITHDRAW = Withdraw()


class TreeNode(Protocol):
    """What every BFS protocol keeps and shows."""

    __slots__ = ("children", "distance", "parent")

    problem = "bfs"
    root = node_parameter("the node that distances are measured from")

    def __init__(self) -> None:
        self.distance = 0 if self.id == self.root else None
        self.parent: int | None = None
        self.children: set[int] = set()

    def output(self) -> dict[str, Any]:
        return {"parent": self.parent, "children": sorted(self.children), "distance": self.distance}


class Bfs(TreeNode):
    """An exact BFS tree, repaired where ways are lost or found. It never counts to infinity."""

    __slots__ = ("awaited", "offers")

    interruptible = True
    messages = (Offer, Withdraw)

    def __init__(self) -> None:
        super().__init__()
        self.offers: dict[int, int] = {}
        """The distance of each neighbour that has one."""
        self.awaited: tuple[int, int] | None = None
        """While this node has no distance: the best offer, and the round when it may take it."""

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        # Until the last change an outdated distance may rise, and takes as long again to die out.
        limits = {"rounds": 2 * (stage.last_change + stage.diameter) + 4, **forest_size(stage)}
        if only_reweighs(stage):
            limits["messages"] = 0
        elif stage.from_nothing and stage.batches == 1:
            limits["messages"] = 2 * stage.links
        return limits

    def on_round(self, mail: Mail, changes: Changes) -> None:
        for neighbour in changes.lost:
            self._forget(neighbour)
        for sender, message in mail.items():
            self._hear(sender, message)
        distance, parent = self.distance, self.parent
        if self.id != self.root:
            self._choose()
        if self.distance is not None:
            moved = (parent, self.parent) if self.parent != parent else ()
            if self.distance != distance:
                self._offer(self.links)
            elif moved or changes.gained:
                self._offer({*changes.gained, *moved})
        elif distance is not None:
            self._withdraw(parent)

    def _hear(self, sender: int, message: Offer | Withdraw) -> None:
        # A child's offer that crossed this node's withdrawal is withdrawn with it.
        if not isinstance(message, Offer):
            self._forget(sender)
            return
        self.offers[sender] = message.distance
        if message.to_parent:
            self.children.add(sender)
        else:
            self.children.discard(sender)

    def _forget(self, neighbour: int) -> None:
        self.offers.pop(neighbour, None)
        self.children.discard(neighbour)

    def _choose(self) -> None:
        best = min(self.offers.values()) if self.offers else None
        if self.distance is None:
            self._await(best, 1)
        elif best is not None and best < self.distance:
            self._attach(best)
        else:
            for child in list(self.children):
                self._forget(child)
            self.distance = self.parent = None
            self._await(min(self.offers.values(), default=None), _ROUNDS_TO_HEAR_OF_PEERS)

    def _await(self, best: int | None, rounds: int) -> None:
        """Take the best offer if one as good has stood long enough. Else start the wait."""
        if best is None:
            self.awaited = None
            self.cancel_wake()
        elif self.awaited is None or best > self.awaited[0]:
            self.awaited = best, self.round + rounds
            self.wake_in(rounds)
        elif self.round >= self.awaited[1]:
            self.awaited = None
            self._attach(best)

    def _attach(self, best: int) -> None:
        self.distance = best + 1
        if self.parent is None or self.offers.get(self.parent) != best:
            self.parent = min([other for other, offer in self.offers.items() if offer == best])

    def _offer(self, neighbours: Iterable[int | None]) -> None:
        assert self.distance is not None
        links, parent, offer = self.links, self.parent, Offer(self.distance, False)
        for neighbour in neighbours:
            if neighbour is not None and neighbour in links:
                self.send(neighbour, Offer(self.distance, True) if neighbour == parent else offer)

    def _withdraw(self, old_parent: int | None) -> None:
        for neighbour in self.links:
            if neighbour != old_parent:
                self.send(neighbour, _WITHDRAW)
