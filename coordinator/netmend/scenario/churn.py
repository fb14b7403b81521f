"""Churn is a series of random changes that follow from a seed. The `mixed` kind makes many sorts of
change, and keeps the network near its original number of links."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from random import Random

from netmend.errors import InputError
from netmend.model.changes import Batch, Change
from netmend.model.changes.kinds import Add, Crash, Fail, Recover, Restore, Reweigh
from netmend.model.graph import Link, LiveGraph, link_between
from netmend.model.topology import Topology
from netmend.scenario.draw_index import DrawIndex
from netmend_node import Weight
from netmend_node.text import quote

_BATCH_SIZES = (1, 1, 1, 1, 1, 1, 2, 3, 4, 8)
_LARGEST_REGION = 6
_ATTEMPTS = 40
_TRIES = 20_000
"""After this many failed attempts to draw a change, churn assumes that no change is possible."""
_LARGEST_BATCH = 1_000_000
_LONG_BATCH, _LONG_BATCH_ODDS_CAP = 2_500, 24
"""A batch of a given size may not undo its own changes, yet each change makes the moves that would
undo it likelier, so ever more draws are wasted. After this many changes in one batch, churn
therefore caps the extra odds of those moves at the second number."""


@dataclass(frozen=True)
class Churn:
    """This iterable draws the random stages of `churn_stages` as they are read. Unlike an iterator,
    it can be read again and pickled."""

    topology: Topology
    seed: int
    count: int
    kind: str
    batch: int | None

    def __post_init__(self) -> None:
        _require_valid(self.count, self.kind, self.batch)

    def __iter__(self) -> Iterator[Batch]:
        return churn_stages(LiveGraph(self.topology), self.seed, self.count, self.kind, self.batch)


def churn_stages(
    graph: LiveGraph, seed: int | str, count: int, kind: str = "mixed", batch: int | None = None
) -> Iterator[Batch]:
    """Yield up to `count` stages of random changes, each of which is valid after the stages before
    it.

    The stages end early if no change is possible. `graph` is not modified. `batch` is the number of
    changes in each stage.
    """
    _require_valid(count, kind, batch)
    generator = _ChangeGenerator(graph.copy(), Random(f"churn/{seed}"))
    return islice(iter(lambda: generator.next_batch(kind, batch), []), count)


def _require_valid(count: int, kind: str, batch: int | None) -> None:
    if not isinstance(count, int) or not 0 <= count < 2**62:
        raise InputError(f"churn takes a whole number of stages, not {count!r}")
    if kind not in KINDS:
        raise InputError(f"there is no churn {quote(str(kind))}; there are {', '.join(KINDS)}")
    if batch is not None and not (isinstance(batch, int) and 1 <= batch <= _LARGEST_BATCH):
        raise InputError(f"a batch has 1 to {_LARGEST_BATCH:,} changes, not {batch!r}")


class _ChangeGenerator:
    """Draws random changes, and applies them to its own copy of the graph.

    A move is a method such as `fail` or `partition`. Each move returns the changes that it would
    make, or an empty list if it cannot be made now.
    """

    def __init__(self, graph: LiveGraph, random: Random) -> None:
        self.graph, self.random = graph, random
        self.index = DrawIndex(graph)
        self.usual_count = graph.wired_count
        self.odds_cap = math.inf
        self.weights: list[Weight] = [weight for *_, weight in graph.live_links()] or [1]

    def next_batch(self, kind: str, size: int | None) -> list[Change]:
        batch: list[Change] = []
        touched: set[tuple[int, ...]] = set()
        for move in range(size or (self.random.choice(_BATCH_SIZES) if kind == "mixed" else 1)):
            self.odds_cap = _LONG_BATCH_ODDS_CAP if move >= _LONG_BATCH else math.inf
            tries = (KINDS[kind](self) for _ in range(_TRIES))
            # In a batch of a given size, each move must be a single change, to a link or node that
            # the batch has not changed yet.
            fits = (c for c in tries if c and not (size and (c[1:] or c[0].nodes in touched)))
            changes = next(fits, [])
            if not changes:
                break
            for change in changes:
                self.index.apply(change)
                touched.add(change.nodes)
            batch += changes
        return batch

    def mixed(self) -> list[Change]:
        """Make a random move. The further the network has drifted from its original state, the
        likelier are the moves that bring it back."""
        missing = self.usual_count - self.graph.wired_count
        odds = {
            self.fail: 6 + min(max(0, -missing), self.odds_cap),
            self.restore: 2 + min(max(0, missing), self.odds_cap),
            self.add: 2,
            self.reweigh: 3,
            self.partition: 1,
            self.crash: 1.5,
            self.recover: min(2 * len(self.graph.crashed), self.odds_cap),
        }
        (move,) = self.random.choices(list(odds), list(odds.values()))
        return move()

    def fail(self) -> list[Change]:
        link = self._live_link()
        return [Fail(link)] if link else []

    def restore(self) -> list[Change]:
        usable = self.index.restorable
        return [Restore(self.random.choice(usable)[1])] if usable else []

    def add(self) -> list[Change]:
        u, v = self._node(), self._node()
        if u == v or v in self.graph.wired[u] or not self.graph.crashed.isdisjoint((u, v)):
            return []
        return [Add(link_between(u, v), self.random.choice(self.weights))]

    def add_chord(self) -> list[Change]:
        """Add a link between the two ends of a random walk of two or three links."""
        u = v = self._node()
        for _ in range(self.random.choice((2, 3))):
            v = self.random.choice(self.index.neighbours(v) or [u])
        if u == v or v in self.graph.wired[u]:
            return []
        return [Add(link_between(u, v), self.random.choice(self.weights))]

    def fail_chord(self) -> list[Change]:
        """Fail a random link, provided that its ends are still within three hops without it."""
        if not (link := self._live_link()):
            return []
        neighbours, wired = self.index.neighbours, self.graph.wired
        near, far = sorted(link, key=lambda end: len(neighbours(end)))
        for first in neighbours(near):
            if first == far:
                continue
            fewer, more = sorted((first, far), key=lambda node: len(neighbours(node)))
            if first in wired[far] or any(
                v != near and v in wired[more] for v in neighbours(fewer)
            ):
                return [Fail(link)]
        return []

    def switch(self) -> list[Change]:
        """Set a random link's weight to 0, or to 1 if it was 0. This serves protocols for which the
        weight says whether a link belongs to a subgraph."""
        if not (link := self._live_link()):
            return []
        return [Reweigh(link, int(not self.graph.wired[link[0]][link[1]]))]

    def reweigh(self) -> list[Change]:
        link = self._live_link()
        if link is None:
            return []
        weight = self.random.choice(self.weights)
        while weight == self.graph.wired[link[0]][link[1]]:
            weight = self.random.randint(0, 9)
        return [Reweigh(link, weight)]

    def partition(self) -> list[Change]:
        """Cut a small connected group of nodes off from the network, unless that would take too
        many link failures."""
        region = [self._node()]
        for _ in range(self.random.randrange(_LARGEST_REGION)):
            if border := self._border(region):
                region.append(self.random.choice(border)[1])
        border = self._border(region)
        if len(border) > 2 * _LARGEST_REGION + 8 * self.usual_count // len(self.graph.wired):
            return []
        return [Fail(link_between(*link)) for link in border]

    def crash(self) -> list[Change]:
        node = self._node()
        return [] if node in self.graph.crashed else [Crash((node,))]

    def recover(self) -> list[Change]:
        return [Recover((self.random.choice(self.index.crashed),))]

    def _node(self) -> int:
        return self.random.randrange(len(self.graph.wired))

    def _live_link(self) -> Link | None:
        for _ in range(_ATTEMPTS):
            node = self._node()
            if neighbours := self.index.neighbours(node):
                return link_between(node, self.random.choice(neighbours))
        return None

    def _border(self, region: list[int]) -> list[Link]:
        return [(u, v) for u in region for v in self.index.neighbours(u) if v not in region]


KINDS = {
    "mixed": _ChangeGenerator.mixed,
    "insert": _ChangeGenerator.add,
    "delete": _ChangeGenerator.fail,
    "insert-local": _ChangeGenerator.add_chord,
    "delete-local": _ChangeGenerator.fail_chord,
    "switch": _ChangeGenerator.switch,
}
