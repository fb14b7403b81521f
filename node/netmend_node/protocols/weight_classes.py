"""The built-in spanners share this code for random ranks, for bounds, and for weighted links.

Weights are handled as in Baswana, Khurana and Sarkar's Remark 1.2. Weights within a factor of 1 + ε
form a class, and each class gets its own spanner. The union of those spanners stretches weighted
distances by at most (2k - 1)(1 + ε). A link is in one class, which both ends know, so the classes
share no bandwidth and need no extra messages.
"""

from __future__ import annotations

import math
import typing
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from functools import lru_cache
from typing import Any

from netmend_node import Changes, Mail, Protocol, Weight, parameter
from netmend_node.protocols.stage import Limits, Stage, only_reweighs

_PRECISE = Context(prec=400)
"""This decimal context computes with more digits than any weight has."""


class Part(typing.Protocol):
    """A part is one node's state in the unweighted spanner of one weight class."""

    @property
    def peers(self) -> Mapping[int, Any]:
        """This maps each neighbour to an object whose flags say which ends use the link in the
        spanner.

        The flag `told_used` is for this end, and `heard_used` for the other.
        """

    def step(self, mail: Mail, lost: Sequence[int], gained: Sequence[int]) -> None: ...


class SpannerNode(Protocol):
    """This base class of the spanner protocols runs one unweighted spanner for each weight
    class."""

    __slots__ = ("parts", "rank")

    problem = "spanner"
    interruptible = True
    tolerates: tuple[str, ...] = ("delay", "notice")
    stretch = parameter(3, "an odd number from 1 to 99", valid=lambda s: s in range(1, 100, 2))
    weighted = parameter(False, "true to bound weighted distances, false to bound hops")
    epsilon = parameter(
        0.5, "the width of a weight class, from 0.001 to 1", valid=lambda e: 0.001 <= e <= 1
    )

    def __init__(self) -> None:
        self.rank = 0
        """The node's random rank is below `levels`, and is at least j with probability
        n^(-j/levels)."""
        while self.rank < self.levels - 1 and self.random.random() < self.n ** (-1 / self.levels):
            self.rank += 1
        self.parts: dict[int | None, Part] = {} if self.weighted else {0: self.new_part()}

    @property
    def levels(self) -> int:
        return (self.stretch + 1) // 2

    @classmethod
    def link_class(cls, weight: Weight) -> int | None:
        return weight_class(weight, cls.epsilon) if cls.weighted else 0

    def new_part(self) -> Part:
        raise NotImplementedError

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if not self.weighted:
            self.parts[0].step(mail, changes.lost, changes.gained)
            return
        moved = [
            other
            for other, old in changes.reweighted.items()
            if self._class_of(old) != self._class_of(self.links[other])
        ]
        joining: dict[int | None, list[int]] = {}
        for other in (*changes.gained, *moved):
            joining.setdefault(self._class_of(self.links[other]), []).append(other)
        self.parts.update({key: self.new_part() for key in joining if key not in self.parts})
        for key, part in list(self.parts.items()):
            lost = [other for other in (*changes.lost, *moved) if other in part.peers]
            # Mail on a link that has just changed its weight class was meant for the old class, and
            # is dropped.
            own = {u: message for u, message in mail.items() if u in part.peers and u not in lost}
            part.step(own, lost, joining.get(key, ()))
            if not part.peers:
                del self.parts[key]

    def output(self) -> dict[str, Any]:
        peers = (pair for part in self.parts.values() for pair in part.peers.items())
        return {"links": sorted(u for u, link in peers if link.told_used or link.heard_used)}

    def _class_of(self, weight: Weight) -> int | None:
        return weight_class(weight, self.epsilon)


def spanner_limits(protocol: type[SpannerNode], stage: Stage, more_per_node: float = 0) -> Limits:
    """Return the bounds of `spanner` and `spanner-bks`. That on size holds with high probability.

    At each level a node meets n^(1/levels) clusters in expectation before a sampled one. It meets
    ln n times as many with probability 1/n, and such bad luck can strike many nodes at once.
    """
    levels, n = (protocol.stretch + 1) // 2, stage.n
    size = n * (n ** (1 / levels) * max(levels, math.log(n)) + more_per_node)
    return limits_by_levels(protocol, stage, levels, size)


def limits_by_levels(protocol: type[SpannerNode], stage: Stage, levels: int, size: float) -> Limits:
    """Return the bounds of a spanner with this many levels, and `size` links in each weight
    class."""
    size = int(min(size, 2**62))
    if protocol.weighted:
        weights = (weight for _, _, weight in stage.graph.edges(data="weight"))
        classes = Counter(weight_class(weight, protocol.epsilon) for weight in weights)
        size = sum(min(size, links) for links in classes.values())
    is_free = only_reweighs(stage) and not protocol.weighted
    return {
        "rounds": stage.last_change + levels + 1,
        "messages": 0 if is_free else 2 * stage.links_in_stage * (levels + 1) * stage.batches,
        "size": size,
    }


def weight_class(weight: Weight, epsilon: float) -> int | None:
    """Return the number of a weight's class, or None for weight 0, which is a class of its own.

    Classes are counted from weight 1, since no node knows the lightest weight. The logarithm is
    rounded, and a class that is even slightly too wide breaks the stretch. So the result is
    corrected in decimal arithmetic. A weight that is exactly on a boundary may go to either side.
    """
    if not weight:
        return None
    number = math.floor(math.log(weight, 1 + epsilon))
    written = Decimal(int(weight) if weight == int(weight) else repr(weight))
    while written < _boundary(number, epsilon):
        number -= 1
    while written > _boundary(number + 1, epsilon):
        number += 1
    return number


@lru_cache(maxsize=4096)
def _boundary(number: int, epsilon: float) -> Decimal:
    return _PRECISE.power(_PRECISE.add(1, Decimal(repr(epsilon))), number)
