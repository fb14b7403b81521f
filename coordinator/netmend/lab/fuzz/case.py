"""This module defines the fuzzer's cases, runs them, and records their outcomes."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from netmend.engines.deployment import Deployment
from netmend.model.changes import Batch, batch_text
from netmend.model.graph import Link
from netmend.model.names import Names
from netmend.model.plan import Plan, traits_of
from netmend.model.rules import TimingRules
from netmend.model.topology import Topology
from netmend.results import StageResult, Witness
from netmend.run.coordinator import Coordinator
from netmend.run.launch import launch
from netmend.scenario.language import OPENING
from netmend_node import Weight


@dataclass(frozen=True)
class Case:
    """A case is a small run, written out in full so that it can be repeated, edited and saved. Its
    nodes are named by their ids.
    """

    n: int
    links: Mapping[Link, Weight]
    batches: Sequence[Batch] = ()
    seed: int = 0
    opening: Batch = ()
    """These changes happen in stage 0, while the protocols first build their structures."""
    timing: TimingRules = field(default_factory=TimingRules)
    inputs: Mapping[int, str] = field(default_factory=dict)
    rules: Mapping[str, Any] = field(default_factory=dict)
    """The case needs these values of further options, such as `max_rounds`, to repeat."""

    @property
    def stages(self) -> list[Batch]:
        return [self.opening, *self.batches]

    @property
    def is_calm(self) -> bool:
        """Return whether the case has no timing fault, either random or as a change."""
        return not (self.timing.traits or any(map(traits_of, self.stages)))

    def with_stages(self, stages: Sequence[Batch]) -> Case:
        return replace(self, opening=stages[0], batches=stages[1:])

    def plan(self, template: Plan) -> Plan:
        """Return a plan with the template's protocols, parameters and limits on this case's
        network.
        """
        topology = self.topology()
        protocols = [one.with_parameters(one.parameters, self.n) for one in template.protocols]
        return replace(
            template,
            topology=topology,
            names=Names(topology.names),
            protocols=protocols,
            seed=self.seed,
            rules=replace(template.rules, network=self.timing, spare=0, **self.rules),
        )

    def topology(self) -> Topology:
        links = [(*link, weight) for link, weight in sorted(self.links.items())]
        return Topology("fuzz", self.names(), links, inputs=self.inputs)

    def names(self) -> list[str]:
        return list(map(str, range(self.n)))

    def edge_list(self) -> str:
        """Return the network as the text of an edge list. The nodes are listed first, because a
        reader of the file gives out ids in the order of first appearance.
        """
        links = (f"{u} {v} {weight}" for (u, v), weight in sorted(self.links.items()))
        return "".join(f"{line}\n" for line in (*self.names(), *links))

    def inputs_json(self) -> str:
        return json.dumps({node: json.loads(text) for node, text in self.inputs.items()}) + "\n"

    def scenario(self) -> str:
        opening, *lines = (batch_text(batch, self.names()) for batch in self.stages)
        if opening:
            lines.insert(0, f"{OPENING}; {opening}")
        return "".join(f"{line}\n" for line in lines)


class Finding(NamedTuple):
    """A finding is a case whose last stage fails, with the protocol that failed and the witness."""

    case: Case
    protocol: str
    witness: Witness
    is_suspicion: bool = False
    """This is true if the fuzzer cut the stage off before its limit on rounds, so that the failure
    still has to be confirmed.
    """

    @classmethod
    def of(cls, case: Case, stage: StageResult) -> Finding | None:
        for name, result in stage.protocols.items():
            if result.witness:
                cut = replace(case, batches=case.batches[: stage.number])
                return cls(cut, name, result.witness)
        return None


def running(case: Case, template: Plan) -> AbstractContextManager[Coordinator]:
    return launch(case.plan(template), Deployment())


class ProtocolWarning(NamedTuple):
    protocol: str
    text: str


class Behaviour(NamedTuple):
    checksum: int
    ok: bool
    outputs: Mapping[int, Any]
    rounds: int


class Moment(NamedTuple):
    """In this tick of a stage, a node "stored", "sent" to a receiver, or changed its "output"."""

    kind: str
    stage: int
    tick: int
    node: int
    receiver: int | None


class Outcome(NamedTuple):
    """An outcome holds the results of one run of a fuzz case."""

    case: Case
    finding: Finding | None
    warnings: Sequence[ProtocolWarning]
    behaviour: Mapping[str, Sequence[Behaviour]]
    """This maps each protocol to its behaviour in each stage, which a second run must repeat."""
    reached: Set[str] = frozenset()
    """These lines of the protocols ran. Only a search notes them."""
    moments: Sequence[Moment] = ()
    """The nodes acted at these moments. They are noted only if the next case is to aim at them."""


class Observer:
    """An observer collects the warnings and the behaviour of each stage of a fuzz case.

    Create it before the coordinator starts, so that it sees every stage.
    """

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self.messages = 0
        """This adds up, over the stages, the messages of the protocol that sent the most."""
        self._warnings: list[ProtocolWarning] = []
        self._behaviour: dict[str, list[Behaviour]] = {name: [] for name in coordinator.structures}
        coordinator.watchers.stage.append(self._on_stage)

    def outcome(self, case: Case) -> Outcome:
        assert self._coordinator.latest is not None
        finding = Finding.of(case, self._coordinator.latest)
        return Outcome(case, finding, self._warnings, self._behaviour)

    def _on_stage(self, stage: StageResult) -> None:
        finished, structures = self._coordinator.finished, self._coordinator.structures
        assert finished is not None
        self.messages += max(one.messages for one in stage.protocols.values())
        for (name, result), track in zip(stage.protocols.items(), finished.tracks, strict=True):
            self._warnings += (ProtocolWarning(name, text) for text in result.warnings)
            outputs = dict(structures[name].outputs)
            self._behaviour[name].append(
                Behaviour(track.totals.checksum, result.ok, outputs, result.rounds)
            )


def run_case(
    case: Case, template: Plan, watch: Callable[[Coordinator], Any] = lambda _: None
) -> Outcome:
    """`watch` gets the coordinator before it starts, and may add listeners to it."""
    with running(case, template) as coordinator:
        observer = Observer(coordinator)
        watch(coordinator)
        stage = coordinator.start((), case.opening)
        for batch in case.batches:
            if stage.ok:
                stage = coordinator.apply(batch)
    return observer.outcome(case)
