"""This module maintains a spanner by Algorithm I of Baswana, Khurana and Sarkar (§§4.3-4.7).

In that algorithm, each vertex restores its own invariants and passes updates up one level. The
distributed protocol `spanner-bks` does exactly that, so this module runs the protocol until it is
quiet.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from netmend.errors import NetmendError
from netmend.model.rules import Rules
from netmend.sequential.base import Adjacency
from netmend_node import Mail
from netmend_node.parameters import configure
from netmend_node.protocols.spanner_bks import Clustering, Joined, Left, SpannerBks
from netmend_node.runtime.orders import Event, EventKind, Order, Setup
from netmend_node.runtime.population import Population
from netmend_node.runtime.schedulers.lock_step import LockStepScheduler


class CountingClustering(Clustering):
    """This also counts the updates that reach each level, which is the paper's measure of cost.

    An update tells one end of an edge that the edge has entered or left a level, or that the other
    end has changed its cluster there.
    """

    __slots__ = ()

    def step(self, mail: Mail, lost: Sequence[int], gained: Sequence[int]) -> None:
        levels = [level for other in lost for level in range(len(self.peers[other].heard))]
        for sender, message in mail.items():
            if isinstance(message, Joined):
                levels.append(message.level)
            elif isinstance(message, Left):
                levels += range(message.level, len(self.peers[sender].heard))
        for level in levels:
            self.node.count(f"updates_at_level_{level}")
        super().step(mail, lost, gained)


class _Node(SpannerBks):
    def new_part(self) -> Clustering:
        return CountingClustering(self)


class FilteredSpanner:
    _protocol: type[SpannerBks] = _Node

    def __init__(
        self, graph: Adjacency, stretch: int, seed: int, threshold: str, counters: Counter[str]
    ) -> None:
        settings = {"stretch": stretch, "threshold": threshold, "weighted": False}
        options = Rules(bandwidth_bytes=None, node_timeout_s=math.inf).stored()
        setup = Setup(list(map(str, range(len(graph)))), seed, (), "off", options)
        protocol = configure(self._protocol, len(graph), settings)
        self._scheduler = LockStepScheduler(Population("Algorithm I", protocol, setup))
        self._counters = counters
        self._settle([(node, EventKind.START, own) for node, own in enumerate(graph)])

    def inserted(self, u: int, v: int) -> None:
        self._settle([(u, EventKind.LINK, (v, 1)), (v, EventKind.LINK, (u, 1))])

    def deleted(self, u: int, v: int) -> None:
        self._settle([(u, EventKind.LINK, (v, None)), (v, EventKind.LINK, (u, None))])

    @property
    def touched(self) -> set[int]:
        return self._scheduler.population.ran

    def chosen_by(self, node: int) -> Iterator[int]:
        yield from (self._scheduler.population.nodes[node].protocol.output()["links"])

    def _settle(self, events: Sequence[Event]) -> None:
        due: int | None = self._scheduler.round + 1
        while due is not None:
            tally = self._scheduler.run(Order(due, events))
            if tally.failure:
                raise NetmendError(f"Algorithm I {tally.failure.problem}")
            self._counters.update(tally.counters)
            due, events = tally.next_round, ()
