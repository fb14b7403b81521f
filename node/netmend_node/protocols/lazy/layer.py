"""This module holds one node's state in one layer of `bfs-lazy`, for one phase.

That state is the node's depth, its detours and its tokens. A token stands for a change that is on
its way to be counted at the root.

A node whose link to its parent fails is an orphan. It searches δ hops for a node of smaller depth,
as in Algorithm 5.2 of the dissertation. Orphans of one depth share a search. The search stays in
place for the phase, so a later failure on the detour is repaired by the nodes next to it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from netmend_node.protocols.lazy.messages import Found, Search, Tokens
from netmend_node.protocols.lazy.tuning import Tuning
from netmend_node.protocols.outbox import Outbox


@dataclass(slots=True)
class Detour:
    """This is a node's state in the search for a path to a node whose depth is below a given
    level."""

    radius: int = 0
    searched: int = 0
    offers: dict[int, int] = field(default_factory=dict)
    askers: dict[int, int | None] = field(default_factory=dict)
    """This maps each neighbour that asked for a detour to the hop count that it was last told."""
    hops: int | None = None
    via: int | None = None


class Layer:
    __slots__ = ("deadline", "depth", "detours", "number", "parent", "tokens", "tuning", "until")

    def __init__(self, number: int, tuning: Tuning, depth: int, parent: int | None) -> None:
        self.number, self.tuning = number, tuning
        self.depth, self.parent = depth, parent
        """The depth and parent date from the start of the phase. The parent is None once its link
        fails."""
        self.detours: dict[int, Detour] = {}
        self.deadline: int | None = None
        """If the node has found no detour by this round, its search counts as failed."""
        self.tokens = 0
        self.until = depth

    def next_hop(self) -> int | None:
        """Return the next hop towards the root in this layer.

        The node follows its detour for the level nearest the root, which prevents cycles, or else
        its parent.
        """
        for level, detour in sorted(self.detours.items()):
            if detour.via is not None and level <= self.depth:
                return detour.via
        return self.parent

    def is_stranded(self) -> bool:
        """Return whether the node has lost its parent in this layer and has no detour yet."""
        return self.depth > 0 and self.parent is None and self.detours[self.depth].via is None

    def lose(self, neighbour: int) -> None:
        for detour in self.detours.values():
            detour.offers.pop(neighbour, None)
            detour.askers.pop(neighbour, None)
        if neighbour == self.parent:
            self.parent = None
            self.detours.setdefault(self.depth, Detour()).radius = self.tuning.delta

    def hear(self, sender: int, message: Search | Found | Tokens) -> None:
        if isinstance(message, Tokens):
            self.tokens += message.changes
            self.until = min(self.until, message.until)
            return
        detour = self.detours.setdefault(message.level, Detour())
        if isinstance(message, Search):
            detour.radius = max(detour.radius, message.hops)
            detour.askers.setdefault(sender, None)
        elif message.hops is None:
            detour.offers.pop(sender, None)
        else:
            detour.offers[sender] = message.hops

    def start_climb(self) -> None:
        """Set the depth to which this node's tokens, which count changes, must climb in this stage.

        A failed link may set a token back by δ hops, so each stage's climb is δ hops longer.
        """
        pace = -(-(2**self.number) // self.tuning.lag) + self.tuning.delta
        self.until = min(self.until, self.depth - pace)

    def act(self, neighbours: Iterable[int], outbox: Outbox) -> None:
        for level, detour in self.detours.items():
            self._route(level, detour, neighbours, outbox)
            for asker, told in detour.askers.items():
                if told != detour.hops:
                    detour.askers[asker] = detour.hops
                    outbox.defer(asker, Found(self.number, level, detour.hops))
        if self.tokens and self.until < self.depth and (hop := self.next_hop()) is not None:
            outbox.defer(hop, Tokens(self.number, self.tokens, self.until))
            self.tokens = 0
        if not self.tokens:
            self.until = self.depth

    def _route(self, level: int, detour: Detour, neighbours: Iterable[int], outbox: Outbox) -> None:
        if self.depth < level or (self.depth == level and self.parent is not None):
            detour.hops, detour.via = int(self.depth == level), None
            return
        if detour.radius > detour.searched:
            detour.searched = detour.radius
            for neighbour in neighbours:
                outbox.defer(neighbour, Search(self.number, level, detour.radius - 1))
        ways = [(hops + 1, u != self.parent, u) for u, hops in detour.offers.items()]
        best = min(ways, default=None)
        detour.hops, detour.via = best[::2] if best and best[0] <= detour.radius else (None, None)
