"""One node in one layer for one phase: its depth, its detours and the tokens that rest on it.

A node whose parent link fails is an orphan. It searches δ hops for a node of smaller depth, as in
Algorithm 5.2. Orphans of one depth share a search, and it stays in place for the phase, so a later
failure on the way is mended by the nodes next to it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from netmend_node.protocols.lazy.messages import Found, Search, Tokens
from netmend_node.protocols.lazy.tuning import Tuning
from netmend_node.protocols.outbox import Outbox


@dataclass(slots=True)
class Detour:
    """This node's part in the search for a node above one level."""

    radius: int = 0
    searched: int = 0
    offers: dict[int, int] = field(default_factory=dict)
    askers: dict[int, int | None] = field(default_factory=dict)
    """What each neighbour that asked was last told."""
    hops: int | None = None
    via: int | None = None


class Layer:
    __slots__ = ("deadline", "depth", "detours", "number", "parent", "tokens", "tuning", "until")

    def __init__(self, number: int, tuning: Tuning, depth: int, parent: int | None) -> None:
        self.number, self.tuning = number, tuning
        self.depth, self.parent = depth, parent
        """As they were when the phase began. The parent is None once its link has failed."""
        self.detours: dict[int, Detour] = {}
        self.deadline: int | None = None
        """The round in which this node's search has failed."""
        self.tokens = 0
        self.until = depth

    def next_hop(self) -> int | None:
        """Towards the highest level that this node has a way to. That keeps out cycles."""
        for level, detour in sorted(self.detours.items()):
            if detour.via is not None and level <= self.depth:
                return detour.via
        return self.parent

    def is_stranded(self) -> bool:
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
        """A stage's share of the way. A cut may set a token back by δ, so it goes that further."""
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
