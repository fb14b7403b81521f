"""This module judges the states of a search with the real checkers, each distinct case once."""

from __future__ import annotations

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from netmend.checkers import Judge
from netmend.checkers.own_code import verdict_of
from netmend.lab.verify.calls import Calls, Outcome
from netmend.lab.verify.explorer import Failed
from netmend.lab.verify.networks import Networks
from netmend.lab.verify.node_states import Numbering
from netmend.model.plan import Plan
from netmend.run.invariant_checker import StartedOutputs, decision_in
from netmend_node.runtime.host import unpack_output
from netmend_node.runtime.storage import decode_plain

_LONG_HISTORY = 8


class Past(NamedTuple):
    """This is what the checkers remember of a history, beyond the nodes' present outputs."""

    records: tuple[tuple[int, bytes], ...] = ()
    decision: int | None = None
    """This is the number of the first decision, if the problem is `agreement`."""


class Deed(NamedTuple):
    """This is what one call adds to the past."""

    records: tuple[tuple[int, bytes], ...]
    old_decision: int | None
    new_decision: int | None


class Verdicts:
    def __init__(self, plan: Plan, calls: Calls, networks: Networks) -> None:
        (self._chosen,) = plan.protocols
        self._calls, self._networks, self._timeout_s = calls, networks, plan.rules.node_timeout_s
        self._judge = Judge(self._chosen, plan.graph(), self._timeout_s)
        self.invariant = self._chosen.spec.hooks.get("invariant")
        self.has_decisions = self._chosen.configured.problem == "agreement"
        self._past_number = Numbering[Past]()
        self._past_number(Past())
        self._decisions: list[Any] = []
        self._decision_of: dict[int | None, int | None] = {None: None}
        self._known: dict[tuple[Any, ...], Failed | None] = {}

    def deed(self, before: int | None, outcome: Outcome) -> Deed | None:
        """Describe what a call adds to the past. `before` is None if the node starts in it."""
        if not (outcome.records or self.has_decisions):
            return None
        node = self._calls.nodes.states[outcome.state].id
        old, new = self._decision(before), self._decision(outcome.state)
        is_down = outcome.state not in self._calls.outputs
        if is_down or not (outcome.records or old != new):
            return None
        return Deed(tuple((node, record) for record in outcome.records), old, new)

    def after(self, past: int, deed: Deed) -> int | Failed:
        records, first = self._past_number.values[past]
        if deed.old_decision != deed.new_decision:
            if deed.old_decision is not None or first not in (None, deed.new_decision):
                return Failed("check")
            first = deed.new_decision
        return self._past_number(Past(records + deed.records, first))

    def has_long_history(self) -> bool:
        return len(self._past_number.values[-1].records) > _LONG_HISTORY

    def failure(self, network: int, past: int, nodes: Sequence[int], ends: bool) -> Failed | None:
        """Judge the nodes' states after a round, and also as a stage's result if the stage
        `ends`."""
        key = network, past, ends, *map(self._calls.outputs.get, nodes)
        try:
            return self._known[key]
        except KeyError:
            failure = self._known[key] = self._judged(network, past, key[3:], ends)
            return failure

    def _judged(self, network: int, past: int, numbers: Sequence[Any], ends: bool) -> Failed | None:
        outputs, graph, chosen = StartedOutputs(), self._networks.graphs[network], self._chosen
        for node, number in enumerate(numbers):
            if number is not None and node not in graph.crashed:
                if isinstance(packed := self._calls.output_number.values[number], str):
                    return Failed(packed) if ends else None
                outputs[node] = unpack_output(packed)
        records, kinds = self._past_number.values[past].records, chosen.configured.messages
        history = [(node, decode_plain(data, kinds)) for node, data in records]
        witness = None
        if self.invariant:
            (view := graph.annotated()).graph["history"] = history
            given = self.invariant, view, MappingProxyType(outputs)
            witness = verdict_of(chosen.name, "invariant", self._timeout_s, *given)
        if ends and not witness:
            witness = self._judge.about(graph, history).verdict(dict(outputs), in_full=True)
        return Failed(witness.kind) if witness else None

    def _decision(self, state: int | None) -> int | None:
        """Return the number of a node's decision. Decisions that are equal have the same one."""
        output = (
            self._calls.outputs.get(state) if self.has_decisions and state is not None else None
        )
        if output is not None and output not in self._decision_of:
            packed = self._calls.output_number.values[output]
            value = None if isinstance(packed, str) else decision_in(unpack_output(packed))
            if value is not None and value not in self._decisions:
                self._decisions.append(value)
            self._decision_of[output] = None if value is None else self._decisions.index(value)
        return self._decision_of[output]
