"""`triangles-blocks` counts triangles with the block product (Foerster et al., Corollary 9.4).

Invariant  As in `triangles`, a node holds its row of the adjacency matrix A and of A². If Δ is the
           change of A and Q = Δ·(A before + A after), then A² grows by (Q + Qᵀ)/2.
Bound      A stage with α changes takes O((α/n)^⅓ + 1) rounds.
           After a crash or a recovery, α is the number of links.
"""

from __future__ import annotations

from collections import Counter

from netmend_node import Changes
from netmend_node.protocols.congested_clique.blocks import (
    BLOCK_MESSAGES,
    MODULUS,
    Multiplier,
    product_cost,
)
from netmend_node.protocols.congested_clique.schedule import Load, Steps
from netmend_node.protocols.congested_clique.state import changes_and_nodes
from netmend_node.protocols.stage import Limits, Stage, when_changes_wait
from netmend_node.protocols.triangles import Count


class TrianglesBlocks(Multiplier):
    """Counts triangles as `triangles` does, in rounds that grow as the cube root of the batch."""

    problem = "triangles"
    messages = (*BLOCK_MESSAGES, Count)

    def __init__(self) -> None:
        super().__init__()
        self.row: set[int] = set()
        self.twice_squared: Counter[int] = Counter()
        self.counts: dict[int, int] = {}

    def output(self) -> dict[str, int]:
        return {"triangles": self.counts.get(self.id, 0), "total": sum(self.counts.values()) // 3}

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        alpha, nodes = changes_and_nodes(stage)
        rounds, messages = product_cost(nodes, 2 * alpha)
        return when_changes_wait(stage, rounds + 3, messages + 3 * nodes**2)

    def _update(self, changes: Changes) -> Steps[None]:
        if changes.lost or changes.gained:
            self.row, self.twice_squared, self.counts = set(), Counter(), {}
        before, self.row = self.row, {other for other, weight in self.links.items() if weight}
        change = {other: 1 if other in self.row else -1 for other in sorted(before ^ self.row)}
        if change:
            self._tell_all(Load((len(change),)))
        entries = sum(load.changes[0] for _, load in (yield 1))
        if not entries:
            return
        both = Counter(sorted((*before, *self.row)) if change else ())
        row = yield from self._multiply(change, both, entries)
        self.twice_squared.update(row)
        self.twice_squared.update((yield from self._transpose(row)))
        triangles = sum(self.twice_squared[other] for other in self.row) % MODULUS // 4
        if triangles != self.counts.get(self.id, 0):
            self._tell_all(Count(triangles))
        self.counts.update((node, count.triangles) for node, count in (yield 1))
