"""Seeded random changes that keep a network near its original shape while shaking it hard."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from random import Random

from netmend.changes import Batch, Change, Verb
from netmend.errors import InputError
from netmend.graph import Link, LiveGraph, link_between
from netmend_node import Weight

_BATCH_SIZES = (1, 1, 1, 1, 1, 1, 2, 3, 4, 8)
_LARGEST_REGION = 6
_ATTEMPTS = 40


def churn(graph: LiveGraph, seed: int | str) -> Iterator[Batch]:
    """Stages without end, each possible after those before it. `graph` is left as it is."""
    shaker = _Shaker(graph.copy(), Random(f"churn/{seed}"))
    while True:
        yield shaker.next_batch()


def churn_stages(graph: LiveGraph, seed: int | str, count: int) -> Iterator[Batch]:
    if not isinstance(count, int) or not 0 <= count < 2**62:
        raise InputError(f"churn takes a whole number of stages, not {count!r}")
    return islice(churn(graph, seed), count)


class _Shaker:
    """Each move returns the changes that it would make, or none if it cannot be made now."""

    def __init__(self, graph: LiveGraph, random: Random) -> None:
        self.graph, self.random = graph, random
        self.usual_count = graph.wired_count
        self.weights: list[Weight] = [weight for *_, weight in graph.live_links()] or [1]

    def next_batch(self) -> Batch:
        batch: list[Change] = []
        for _ in range(self.random.choice(_BATCH_SIZES)):
            changes: list[Change] = []
            while not changes:
                changes = self._pick_move()()
            for change in changes:
                self.graph.apply(change)
            batch += changes
        return batch

    def _pick_move(self) -> Callable[[], list[Change]]:
        """The further the network has drifted, the likelier the moves that bring it back."""
        missing = self.usual_count - self.graph.wired_count
        odds = {
            self.fail: 6 + max(0, -missing),
            self.restore: 2 + max(0, missing),
            self.add: 2,
            self.reweigh: 3,
            self.partition: 1,
            self.crash: 1.5,
            self.recover: 2 * len(self.graph.crashed),
        }
        return self.random.choices(list(odds), list(odds.values()))[0]

    def fail(self) -> list[Change]:
        link = self._live_link()
        return [Change(Verb.FAIL, link)] if link else []

    def restore(self) -> list[Change]:
        usable = [link for link in self.graph.failed if self.graph.crashed.isdisjoint(link)]
        return [Change(Verb.RESTORE, self.random.choice(usable))] if usable else []

    def add(self) -> list[Change]:
        u, v = self._node(), self._node()
        if u == v or v in self.graph.wired[u] or not self.graph.crashed.isdisjoint((u, v)):
            return []
        return [Change(Verb.ADD, link_between(u, v), self.random.choice(self.weights))]

    def reweigh(self) -> list[Change]:
        link = self._live_link()
        if link is None:
            return []
        weight = self.random.choice(self.weights)
        while weight == self.graph.wired[link[0]][link[1]]:
            weight = self.random.randint(0, 9)
        return [Change(Verb.WEIGHT, link, weight)]

    def partition(self) -> list[Change]:
        """Cut off a few connected nodes, if a few failures can."""
        region = [self._node()]
        for _ in range(self.random.randrange(_LARGEST_REGION)):
            if border := self._border(region):
                region.append(self.random.choice(border)[1])
        border = self._border(region)
        if len(border) > 2 * _LARGEST_REGION + 8 * self.usual_count // len(self.graph.wired):
            return []
        return [Change(Verb.FAIL, link_between(*link)) for link in border]

    def crash(self) -> list[Change]:
        node = self._node()
        return [] if node in self.graph.crashed else [Change(Verb.CRASH, (node,))]

    def recover(self) -> list[Change]:
        return [Change(Verb.RECOVER, (self.random.choice(sorted(self.graph.crashed)),))]

    def _node(self) -> int:
        return self.random.randrange(len(self.graph.wired))

    def _live_link(self) -> Link | None:
        for _ in range(_ATTEMPTS):
            node = self._node()
            if links := self.graph.links_of(node):
                return link_between(node, self.random.choice(sorted(links)))
        return None

    def _border(self, region: list[int]) -> list[Link]:
        return [(u, v) for u in region for v in sorted(self.graph.links_of(u)) if v not in region]
