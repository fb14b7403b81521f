"""This module checks a protocol's `invariant` after every round.

For consensus, it also warns if a node changes its decision.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from types import MappingProxyType
from typing import Any

import networkx as nx

from netmend.checkers.own_code import verdict_of
from netmend.model.graph import LiveGraph
from netmend.results import Witness
from netmend.run.track import Track
from netmend_node.runtime.host import unpack_output
from netmend_node.runtime.orders import Event, EventKind, Order, OutputSample
from netmend_node.text import quote


class _Outputs(dict[int, Any]):
    """This maps nodes to their outputs, and gives None for a node that has not started."""

    def __missing__(self, node: int) -> None:
        return None


class InvariantChecker:
    """This class checks one protocol's invariant against its outputs after every round.

    It keeps its own copy of the network with only the changes that the protocol has been told of,
    so that copy may lag behind the true network.
    """

    def __init__(
        self,
        name: str,
        invariant: Callable[..., Any] | None,
        has_decisions: bool,
        live: LiveGraph,
        timeout_s: float,
    ) -> None:
        self._watches_decisions = has_decisions
        self._name, self._invariant, self._live, self._timeout_s = name, invariant, live, timeout_s
        self._graph = nx.Graph(crashed={})
        self._outputs = _Outputs()
        self._unjudged: list[OutputSample] = []

    def follow(
        self, track: Track, order: Order, output_samples: Sequence[OutputSample], judging: bool
    ) -> None:
        """Record one tick's events and outputs, and check each round that all nodes have
        finished.
        """
        if order.reset:
            self._graph, self._outputs, self._unjudged = nx.Graph(crashed={}), _Outputs(), []
        for event in order.events:
            self._apply_event(event)
        self._unjudged += output_samples
        is_pulsed = order.span is not None
        # Under a synchronizer, some nodes may not have reached the sampled rounds yet, so the check
        # waits until the links are quiet.
        if is_pulsed and track.due is not None:
            return
        rounds = [(at, list(own)) for at, own in groupby(sorted(self._unjudged), itemgetter(0))]
        self._unjudged, first = [], track.clock.first_round
        if not rounds and order.events and not is_pulsed:
            rounds = [(order.round, [])]
        for at, changed in rounds:
            for _, node, packed, _ in changed:
                before, self._outputs[node] = self._outputs[node], unpack_output(packed)
                if judging and self._watches_decisions:
                    self._compare_decisions(track, node, before, at - first)
            if judging and not track.totals.violation and (witness := self._judge()):
                message = f"after round {at - first}, {witness.message}"
                track.totals.violation = replace(witness, message=message)

    def _compare_decisions(self, track: Track, node: int, before: Any, round: int) -> None:
        outputs = before, self._outputs[node]
        old, new = (one.get("decision") if isinstance(one, dict) else None for one in outputs)
        if old is not None and new != old:
            self._watches_decisions = False
            track.totals.warnings.add(
                f"changed a decision: in round {round}, {quote(self._live.names[node])} went from "
                f"{old!r:.80} to {new!r:.80}; only the decisions at the end of a stage are judged"
            )

    def _judge(self) -> Witness | None:
        if self._invariant is None:
            return None
        given = self._graph.copy(as_view=True), MappingProxyType(self._outputs)
        return verdict_of(self._name, "invariant", self._timeout_s, self._invariant, *given)

    def _apply_event(self, event: Event) -> None:
        graph, (node, event_kind, detail) = self._graph, event
        if event_kind == EventKind.START:
            graph.add_node(node, name=self._live.names[node], input=None)
            graph.add_weighted_edges_from((node, v, w) for v, w in detail.items() if v in graph)
            graph.graph["crashed"].pop(node, None)
            self._outputs.pop(node, None)
        elif node not in graph:
            return
        elif event_kind in (EventKind.STOP, EventKind.PARTIAL_CRASH):
            graph.graph["crashed"][node] = graph.nodes[node]["input"]
            graph.remove_node(node)
            self._outputs.pop(node, None)
        elif event_kind == EventKind.INPUT:
            graph.nodes[node]["input"] = json.loads(detail)
        elif event_kind == EventKind.LINK and detail[1] is None:
            graph.remove_edges_from([(node, detail[0])])
        elif event_kind == EventKind.LINK and detail[0] in graph:
            graph.add_edge(node, detail[0], weight=detail[1])
