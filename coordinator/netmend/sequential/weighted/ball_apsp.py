"""This module approximates all-pairs distances from balls (Krinninger's dissertation, §3.6.2).

Let d be the distance from u to v. If v is outside u's ball, a node of higher priority lies within
(1 + ε)·d of u, and so within (2 + ε)·d of v. The query continues from that node. It always ends,
because the balls of the highest priority hold every reachable node.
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
    """Estimates all weighted distances within a factor of (2 + ε)^k − 1, while edges are deleted
    and weights rise.

    `sampling` scales the probability that an edge is sampled, which raises the priority of its
    ends. The paper's value is c·ln n.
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
        # More than about log₂ n priorities would hardly differ from one another.
        levels = min(k, len(self._nodes).bit_length() + 1)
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
