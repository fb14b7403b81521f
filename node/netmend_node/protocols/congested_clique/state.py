"""`CliqueState` is the base class of protocols in which every node learns a complete graph's
weights. This is the universal algorithm of Foerster et al., Theorem 9.1.

Invariant  Between stages every node holds the weight of every live link.
Messages   Load lets the nodes number the changes.
           Change number j is sent to node j mod n, which tells everyone.
Bound      A stage with α changes takes ⌈α/n⌉ + 2 rounds, for n live nodes. A node that recovers
           must learn all links, so α is then the number of links. A crash needs no message.
"""

from __future__ import annotations

from itertools import combinations
from typing import Any, NamedTuple

from netmend_node.link_state import Graph
from netmend_node.protocol import Changes, Weight
from netmend_node.protocols.congested_clique.schedule import Load, Scheduled, Steps
from netmend_node.protocols.stage import Limits, Stage, only_reweighs, when_changes_wait


class Change(NamedTuple):
    u: int
    v: int
    weight: Weight


class CliqueState(Scheduled):
    """Extend this class and define `solve` to make a protocol from a function of a complete
    graph."""

    messages = (Load, Change)

    def __init__(self) -> None:
        super().__init__()
        self._weights: dict[tuple[int, int], Weight] = {}

    def solve(self, graph: Graph) -> Any:
        """Return this node's output, given the live nodes and the weight of each link among
        them."""
        raise NotImplementedError(f"{type(self).__name__} must define solve(graph)")

    def output(self) -> Any:
        nodes, weights = self._live_nodes(), self._weights
        if not all(link in weights for link in combinations(nodes, 2)):
            return None  # The node has not learnt the whole graph yet.
        return self.solve(
            {u: {v: weights[min(u, v), max(u, v)] for v in nodes if v != u} for u in nodes}
        )

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        alpha, nodes = changes_and_nodes(stage)
        return when_changes_wait(stage, -(-alpha // nodes) + 2, (alpha + nodes) * nodes)

    def _update(self, changes: Changes) -> Steps[None]:
        others = self.links if changes.gained else changes.reweighted
        own = [Change(self.id, other, self.links[other]) for other in others if other > self.id]
        if own:
            self._tell_all(Load((len(own),)))
        loads = {owner: load.changes[0] for owner, load in (yield 1)}
        if not loads:
            return
        nodes = self._live_nodes()
        first = sum(load for owner, load in loads.items() if owner < self.id)
        for number, change in enumerate(own, first):
            self._post_to(nodes[number % len(nodes)], change)
        for _, change in (yield 1):
            self._tell_all(change)
        for _, (u, v, weight) in (yield -(-sum(loads.values()) // len(nodes))):
            self._weights[u, v] = weight


def changes_and_nodes(stage: Stage) -> tuple[int, int]:
    """Return the most links that one batch of a stage may have changed, and the most live nodes."""
    nodes = max(1, stage.nodes)
    if stage.batches > 1:
        nodes = min(stage.n, nodes + stage.changes.count("crash"))
    return stage.alpha if only_reweighs(stage) else nodes * (nodes - 1) // 2, nodes
