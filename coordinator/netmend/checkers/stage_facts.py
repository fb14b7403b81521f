"""This module computes the facts about a stage that a protocol's `bounds` method receives.

`netmend_node.protocols.stage` says what each fact means. A moment is a point in the network's
history, given as the number of remembered changes that came before it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from netmend.checkers.hops import diameter_of
from netmend.model.changes import Injection
from netmend.model.graph import Effect, Link, LiveGraph
from netmend_node import Weight
from netmend_node.runtime.spec import ProtocolSpec
from netmend_node.runtime.watchdog import call_within

if TYPE_CHECKING:
    import networkx as nx


class GraphHistory:
    """This tracks the network's past for one protocol. Every stage must be passed to `record`."""

    def __init__(self, graph: LiveGraph, spec: ProtocolSpec) -> None:
        self.graph, self.past, self._spec = graph, graph.remember(), spec
        self.changes_in_run = 0
        self.deadline = math.inf
        """The computation of a diameter is abandoned once `time.monotonic()` passes this time."""
        self._unmeasured: list[int] = []
        self._peak_diameter: int | None = 0
        """This is the largest diameter measured so far. It is None if earlier states of the network
        were forgotten before their diameters were measured."""

    def record(
        self,
        number: int,
        injections: Sequence[Injection],
        effects: Sequence[tuple[int, Effect]],
        rebuilt: bool,
        restarted: bool,
    ) -> StageFacts:
        """Add the stage that has just ended to the history, and return the facts about it."""
        # No node is told of a change that has a trait, such as `slow`.
        told = [(now, effect) for now, effect in effects if not effect.change.trait]
        moments = self._moments(Counter(now for now, _ in told))
        if rebuilt:
            self._unmeasured, self._peak_diameter = [], 0
            self.changes_in_run = self.graph.live_count()
        self._unmeasured += moments
        self.changes_in_run += sum(
            len(one.links) + len(one.crashed) for one in self.past.replaced[moments[0] :]
        )
        # A restart counts as a change at every live node, since each has lost its state.
        if restarted:
            self.changes_in_run += len(self.graph.names) - len(self.graph.crashed)
        from_nothing = rebuilt or restarted
        landings = {now for now, _ in told} | {one.round for one in injections if one.real}
        if from_nothing:
            landings.add(0)
        if self._spec.interruptible:
            # The neighbours that a crash is `reaching` hear of it one round after the others.
            landings.update(now + 1 for now, effect in told if effect.delta.reached)
        return StageFacts(
            number=number,
            changes=tuple((effect.change.per_link or effect.change).verb for _, effect in told),
            last_change=max(landings, default=0),
            batches=max(1, len(landings)),
            restarted=restarted,
            from_nothing=from_nothing,
            changes_in_run=self.changes_in_run,
            _history=self,
            _moments=moments,
        )

    def diameter(self, moments: Iterable[int]) -> int:
        """Return the network's largest diameter at any of these points in its history."""
        return max(map(self._diameter_at, moments), default=0)

    def forget(self, changes: int) -> None:
        """Renumber the points in the history after its first `changes` changes were dropped."""
        if any(moment < changes for moment in self._unmeasured):
            self._peak_diameter = None
        self._unmeasured = [moment - changes for moment in self._unmeasured if moment >= changes]

    def peak_diameter(self) -> int:
        """Return the network's largest diameter since stage 0, or since the run was resumed."""
        if self._peak_diameter is None:
            raise TimeoutError("the run's earlier networks are forgotten")
        self._peak_diameter = max(self._peak_diameter, self.diameter(self._unmeasured))
        self._unmeasured = []
        return self._peak_diameter

    def _moments(self, landing: Counter[int]) -> list[int]:
        """Return the points in the history at which the protocol may have seen the network.

        The first is the start of the stage. Another follows each batch, or each single change if
        the protocol is told of changes one at a time. `landing` counts the changes of each round.
        """
        moments = [len(self.past.replaced) - landing.total()]
        for count in [1] * landing.total() if self._spec.serial else landing.values():
            moments.append(moments[-1] + count)
        return moments

    def _diameter_at(self, moment: int) -> int:
        known = self.past.diameters
        if moment not in known:
            # Computing the diameter is netmend's work, so it does not count against the protocol's
            # --node-timeout.
            links = self.graph.at(moment)
            known[moment] = call_within(math.inf, "the diameter", diameter_of, links, self.deadline)
        return known[moment]


@dataclass(frozen=True)
class StageFacts:
    """A protocol's `bounds` receives these facts. Costly ones are computed when first read."""

    number: int
    changes: tuple[str, ...]
    last_change: int
    batches: int
    restarted: bool
    from_nothing: bool
    changes_in_run: int
    _history: GraphHistory = field(repr=False)
    _moments: Sequence[int] = field(repr=False)

    @property
    def n(self) -> int:
        return self._live.capacity

    @property
    def nodes(self) -> int:
        return len(self._live.names) - len(self._live.crashed)

    @cached_property
    def links(self) -> int:
        return self._live.live_count()

    @cached_property
    def links_in_stage(self) -> int:
        return self.links + len(self._gone)

    @property
    def alpha(self) -> int:
        return self.links_in_stage if self.from_nothing else len(self._changed)

    @cached_property
    def max_degree(self) -> int:
        gone = Counter(node for link in self._gone for node in link)
        return max(
            len(self._live.links_of(node)) + gone[node] for node in range(len(self._live.names))
        )

    @property
    def diameter(self) -> int:
        return self._history.diameter(self._moments)

    @property
    def diameter_before(self) -> int:
        return self._history.diameter(self._moments[:1]) if self.number else 0

    @property
    def diameter_after(self) -> int:
        return self._history.diameter(self._moments[-1:])

    @property
    def diameter_in_run(self) -> int:
        return self._history.peak_diameter()

    @cached_property
    def graph_before(self) -> nx.Graph:
        return self._drawn(self._live.at(self._moments[0]) if self.number else {})

    @cached_property
    def graph(self) -> nx.Graph:
        return self._drawn(self._live.at(self._moments[-1]))

    @property
    def _live(self) -> LiveGraph:
        return self._history.graph

    @cached_property
    def _changed(self) -> set[Link]:
        replaced = self._history.past.replaced[self._moments[0] : self._moments[-1]]
        return {link for one in replaced for link in one.links}

    @cached_property
    def _gone(self) -> list[Link]:
        wired, crashed = self._live.wired, self._live.crashed
        return [(u, v) for u, v in self._changed if v not in wired[u] or {u, v} & crashed]

    def _drawn(self, links: Mapping[int, Mapping[int, Weight]]) -> nx.Graph:
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from((node, {"name": self._live.names[node]}) for node in links)
        graph.add_weighted_edges_from(
            (u, v, weight) for u, own in links.items() for v, weight in own.items() if u < v
        )
        return graph
