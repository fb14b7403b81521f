"""This module checks a protocol's `invariant` after every round.

It also follows the decisions of `agreement`, which are final, and warns if one of `consensus`
changes.
"""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import networkx as nx

from netmend.checkers.own_code import verdict_of
from netmend.model.graph import LiveGraph
from netmend.model.stable_storage import Record
from netmend.results import Witness
from netmend.run.track import Track
from netmend_node.runtime.host import unpack_output
from netmend_node.runtime.orders import Event, EventKind, Order, OutputSample
from netmend_node.text import quote


class StartedOutputs(dict[int, Any]):
    """This maps nodes to their outputs, and gives None for a node that has not started."""

    def __missing__(self, node: int) -> None:
        return None


def decision_in(output: Any) -> Any:
    return output.get("decision") if isinstance(output, dict) else None


class InvariantChecker:
    """This class checks one protocol's invariant against its outputs after every round.

    It keeps its own copy of the network with only the changes that the protocol has been told of,
    so that copy may lag behind the true network.
    """

    def __init__(
        self,
        name: str,
        invariant: Callable[..., Any] | None,
        problem: str | None,
        live: LiveGraph,
        history: Sequence[Record],
        timeout_s: float,
    ) -> None:
        self._problem, self._whole_history = problem, history
        self._history: list[Record] = []
        """This is the history up to the round that was judged last."""
        self._first_decision: tuple[int, Any] | None = None
        self._name, self._invariant, self._live, self._timeout_s = name, invariant, live, timeout_s
        self._graph = nx.Graph(crashed={}, history=self._history)
        self._outputs = StartedOutputs()
        self._unjudged: list[OutputSample] = []

    def forget_history(self) -> None:
        self._history.clear()
        self._first_decision = None

    def follow(self, order: Order, output_samples: Sequence[OutputSample]) -> None:
        """Take note of one tick's events and outputs."""
        if order.reset:
            self._graph = nx.Graph(crashed={}, history=self._history)
            self._outputs, self._unjudged, self._first_decision = StartedOutputs(), [], None
        for event in order.events:
            self._apply_event(event)
        self._unjudged += output_samples

    def judge_rounds(
        self, track: Track, order: Order, recorded_in: Sequence[int], judging: bool
    ) -> None:
        """Check each round since the last call. All nodes must have finished those rounds.

        `recorded_in` gives the round of each record that the history has gained in this tick.
        """
        records = Counter(recorded_in)
        changed: dict[int, list[OutputSample]] = {at: [] for at in records}
        for sample in sorted(self._unjudged):
            changed.setdefault(sample[0], []).append(sample)
        if not changed and order.events and order.span is None:
            changed[order.round] = []
        self._unjudged, totals = [], track.totals
        known = len(self._whole_history) - len(recorded_in)
        for at, samples in sorted(changed.items()):
            known, round, witness = known + records[at], at - track.clock.first_round, None
            self._history += self._whole_history[len(self._history) : known]
            for _, node, packed, _ in samples:
                before, self._outputs[node] = self._outputs[node], unpack_output(packed)
                old, new = decision_in(before), decision_in(self._outputs[node])
                if self._problem == "agreement":
                    witness = self._disagreement(node, old, new) or witness
                elif self._problem == "consensus" and judging and old not in (None, new):
                    self._problem = None
                    totals.warnings.add(
                        f"changed a decision: in round {round}, {self._live.quoted_name(node)} "
                        f"went from {old!r:.80} to {new!r:.80}; only the decisions at the end of "
                        "a stage are judged"
                    )
            if judging and not totals.violation and (witness := witness or self._judge()):
                message = f"after round {round}, {witness.message}"
                totals.violation = replace(witness, message=message)

    def _disagreement(self, node: int, old: Any, new: Any) -> Witness | None:
        """Return a witness if a node has dropped its decision, or differs from the first one."""
        names = self._live.names
        if old is not None and new != old:
            problem = f"changed its decision from {old!r:.80} to {new!r:.80}"
            return Witness("check", f"{quote(names[node])} {problem}", [names[node]])
        if new is None:
            return None
        first, value = self._first_decision = self._first_decision or (node, new)
        if new == value:
            return None
        other = "before it crashed, it" if first == node else quote(names[first])
        problem = f"decided {new!r:.80}, but {other} had decided {value!r:.80}"
        nodes = [names[one] for one in dict.fromkeys([node, first])]
        return Witness("check", f"{quote(names[node])} {problem}", nodes)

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
