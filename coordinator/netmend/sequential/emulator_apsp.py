"""This module approximates all-pairs distances under deletions, by monotone trees on an emulator.

The algorithm is in Krinninger's dissertation, §2.3. Half of the error ε is spent on the trees: with
a horizon of 4/ε, a node at distance d has a level of at most (1 + ε/2)·d + 2. A centre covers a
node if the node's level in its tree is at most the radius. Going through that centre adds at most
(2 + ε/2)·radius, which the other half of ε pays for. The additive error stays 2.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from random import Random
from typing import TYPE_CHECKING

from netmend.errors import InputError
from netmend.sequential.base import DynamicStructure, checked_epsilon
from netmend.sequential.cover import Cover, first_estimate, scales
from netmend.sequential.emulator import Emulator

if TYPE_CHECKING:
    import networkx as nx

_LEAST_RADIUS = 3
"""With a smaller radius, the emulator's additive error would make nearly every node a centre."""


class EmulatorAPSP(DynamicStructure):
    """Estimates every distance d as at most (1 + ε)·d + 2, while edges are deleted.

    `sampling` is the constant a of the paper: a node becomes a hub with probability a·ln(n)/√n, and
    a centre with probability a·ln(n)/radius. It changes the running time, but never the guarantee.
    """

    takes_insertions = False

    def __init__(
        self, graph: nx.Graph, epsilon: float, seed: int = 0, *, sampling: float = 1
    ) -> None:
        super().__init__(graph)
        if not (isinstance(sampling, Real) and sampling >= 0):
            raise InputError(f"sampling is a number from 0, not {sampling!r}")
        half, n, random = checked_epsilon(epsilon) / 2, len(self._nodes), Random(f"{seed}")

        def sample(per: float) -> list[int]:
            return [node for node in range(n) if random.random() * per < sampling * math.log(n)]

        self._emulator: Emulator = Emulator(
            self._adjacency, sample(n**0.5), math.ceil(2 / half), self.counters
        )
        self._covers: list[Cover] = []
        for radius, reach in scales(n, half / (2 + half), _LEAST_RADIUS):
            cover = Cover(self._emulator.edges, radius, int((1 + half) * (radius + reach)) + 2)
            if radius:
                for centre in sample(radius):
                    cover.open(centre)
            self._open_where_needed(cover, range(n))
            self._covers.append(cover)

    def _deleted(self, u: int, v: int) -> None:
        if changed := self._emulator.deleted(u, v):
            for cover in self._covers:
                self._open_where_needed(cover, cover.lengthen(changed))

    def _open_where_needed(self, cover: Cover, nodes: Iterable[int]) -> None:
        for node in nodes:
            if not cover.covers(node):
                self.counters["centres_opened"] += cover.radius > 0
                cover.open(node)

    def _distance(self, u: int, v: int) -> float:
        return first_estimate(self._covers, u, v)
