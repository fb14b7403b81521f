"""All-pairs distances from approximate balls (§3.6.2).

If v is outside u's ball, a node of higher priority is within (1 + ε)·d of u, and so within
(2 + ε)·d of v. The query goes on from there, and the highest priority's balls hold everything.
"""

from __future__ import annotations

import math
from random import Random
from typing import TYPE_CHECKING

from netmend.sequential.base import DynamicStructure, checked_amount, checked_epsilon, require_whole
from netmend.sequential.weighted.balls import Balls

if TYPE_CHECKING:
    import networkx as nx


class BallAPSP(DynamicStructure):
    """All weighted distances within (2 + ε)^k − 1, under deletions and rising weights.

    `sampling` scales the chance that an edge gives its ends a priority; the paper's is c·ln n.
    """

    takes_insertions = False

    def __init__(
        self,
        graph: nx.Graph,
        epsilon: float = 1,
        k: int = 2,
        seed: int = 0,
        *,
        sampling: float = 0.5,
    ) -> None:
        super().__init__(graph, weighted=True)
        require_whole(1, k=k)
        epsilon, sampling = checked_epsilon(epsilon), checked_amount("sampling", sampling)
        levels = min(k, len(self._nodes).bit_length() + 1)  # More would all be alike.
        self.__settings = levels, epsilon, sampling, Random(f"{seed}")
        self._build_on_lengths()

    def _build_on_lengths(self) -> None:
        self._balls = Balls(self._adjacency, *self.__settings, self.counters)

    def _deleted(self, u: int, v: int) -> None:
        self.counters["levels_raised"] += len(self._balls.lengthen(u, v))

    def _distance(self, u: int, v: int) -> float:
        return min(self._climb(u, v), self._climb(v, u))

    def _climb(self, u: int, v: int) -> float:
        balls, way = self._balls, 0
        while v not in balls.trees[u].levels:
            above = balls.above[balls.priorities[u]]
            if u not in above.levels:
                return math.inf
            self.counters["detours"] += 1
            way, u = way + above.levels[u], above.path_to(u)[0]
        distance: float = way + balls.trees[u].levels[v]
        return distance
