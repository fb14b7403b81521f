"""A plan holds everything, apart from the changes, that decides which messages a run sends."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb
from typing import Any

from netmend.errors import InputError
from netmend.model.changes import Batch, changes_in, joiners_in
from netmend.model.graph import LiveGraph
from netmend.model.names import Names
from netmend.model.rehearsal import rehearse
from netmend.model.rules import Rules
from netmend.model.timing import layers_for
from netmend.model.topology import Topology
from netmend_node import Protocol
from netmend_node.loader import Loaded, is_program
from netmend_node.parameters import configure, declared_parameters
from netmend_node.runtime.link_timing import LinkTiming
from netmend_node.runtime.orders import ProtocolSetup, Setup, SomeNames
from netmend_node.runtime.spec import ProtocolSpec

_LOGGED_NODES = 10_000
SWITCHING_HINT = "a link of weight 0 carries messages, but is outside its subgraph"


@dataclass(frozen=True)
class Selected:
    """This is a protocol that was selected for a run, with the values of its parameters."""

    loaded: Loaded
    parameters: Mapping[str, Any]
    configured: type[Protocol]

    @property
    def name(self) -> str:
        return self.loaded.name

    @cached_property
    def spec(self) -> ProtocolSpec:
        return ProtocolSpec(self.configured)

    @property
    def root(self) -> int | None:
        """Return the node that the protocol's `root` parameter names, or None if there is none."""
        declared = declared_parameters(self.loaded.protocol).get("root")
        return self.parameters["root"] if declared and declared.is_node else None

    @property
    def defaults(self) -> dict[str, Any]:
        return {key: one.default for key, one in declared_parameters(self.loaded.protocol).items()}

    def setup(self) -> ProtocolSetup:
        return ProtocolSetup(self.name, self.loaded.fingerprint, self.parameters)

    def with_parameters(self, recorded: Mapping[str, Any], n: int) -> Selected:
        """Return the same protocol with the parameter values that a journal recorded.

        A parameter that is newer than the journal keeps its default.
        """
        values = {key: recorded.get(key, default) for key, default in self.parameters.items()}
        return Selected(self.loaded, values, configure(self.loaded.protocol, n, values))


@dataclass(frozen=True)
class Plan:
    topology: Topology
    names: Names
    protocols: Sequence[Selected]
    seed: int
    rules: Rules
    imposed: Mapping[str, Any] | None = None
    """If set, this holds a `problem`, such as "mst", and the settings of its checker.

    That checker then judges every protocol, in place of the protocol's own checks.
    """
    notices: Sequence[str] = ()
    """These tell the user why the run is probably not what was meant."""

    @property
    def link_timing(self) -> LinkTiming:
        return self.topology.timing or LinkTiming()

    @property
    def n(self) -> int:
        """Return the network size that nodes are told, which includes the nodes that may join."""
        return len(self.topology.names) + self.rules.spare

    def with_rules(self, rules: Rules) -> Plan:
        n = len(self.topology.names) + rules.spare
        protocols = [one.with_parameters(one.parameters, n) for one in self.protocols]
        return replace(self, rules=rules, protocols=protocols)

    def graph(self) -> LiveGraph:
        return LiveGraph(self.topology, self.rules.spare)

    def programs(self) -> list[str]:
        """Return the `exec:` commands among the protocols."""
        return [one.loaded.source for one in self.protocols if is_program(one.loaded.source)]

    def setup(self, log_level: str | None) -> Setup:
        """Return the settings with which the hosts of the nodes are started.

        If no log level is given, nodes log unless there are so many that their log files would be a
        burden.
        """
        level = log_level or ("info" if len(self.topology.names) <= _LOGGED_NODES else "off")
        protocols = [selected.setup() for selected in self.protocols]
        names = self.topology.names
        all_names = SomeNames(self.n, dict(enumerate(names))) if self.rules.spare else names
        return Setup(all_names, self.seed, protocols, level, self.rules.stored(), self.link_timing)

    @property
    def clique_protocol(self) -> str | None:
        """Return the name of a protocol that needs a complete graph, or None if none does."""
        return next((one.name for one in self.protocols if one.configured.needs_clique), None)

    def check(self, batch: Batch, graph: LiveGraph | None = None) -> None:
        """Raise `InputError` if the protocols, the options or the graph rule out a change."""
        kinds = sorted({type(one) for one in changes_in(batch)}, key=lambda kind: kind.verb)
        clique = self.clique_protocol
        if clique and any(kind.removes_links for kind in kinds):
            raise InputError(f"{clique} needs every link; {SWITCHING_HINT}")
        for kind in kinds:
            if ("TICKS" in kind.parameters or kind.in_script) and self.rules.network.is_free:
                raise InputError(f"--timing free has no ticks, so it cannot take {kind.verb}")
        if traits := traits_of(batch):
            self.layers(traits)
        for kind in kinds:
            if not self.has_hook(kind.hook):
                method = kind.hook_needed.format(hook=kind.hook, verb=kind.verb)
                raise InputError(f"no protocol of this run has {method}")
        sizes = rehearse(graph, batch) if graph else ()
        if clique and joiners_in(batch) and any(links < comb(n, 2) for n, links in sizes):
            raise InputError(f"{clique} needs every link; add them all in the line of the join")

    def has_hook(self, hook: str | None) -> bool:
        """Return whether a protocol of the run defines the method `hook`, or True for None."""
        return hook is None or any(hook in one.spec.hooks for one in self.protocols)

    def layers(self, traits: Set[str] = frozenset()) -> list[tuple[str, ...] | None]:
        """Return the layers to put beneath each protocol, or None for each in lock step.

        `traits` are the faults, such as "delay", that changes have added to the network.
        """
        network = self.rules.network
        if network.is_lock_step and not traits:
            return [None] * len(self.protocols)
        layers = [layers_for(network, p.name, p.spec.tolerates, traits) for p in self.protocols]
        layered = [one.name for one, own in zip(self.protocols, layers, strict=True) if own]
        for u, v, loss in self.link_timing.losses:
            if loss == 1 and layered:
                link = f"{self.topology.link_name(u, v)}, which loses all"
                raise InputError(f"no layer gets a message of {layered[0]} over {link}; add --bare")
        return [*layers]

    def churn_kind(self, asked: str | None) -> str:
        """Return the kind of random changes to make, which is the one asked for or a default."""
        if self.clique_protocol and asked not in (None, "switch"):
            raise InputError(f"{self.clique_protocol} needs every link; its churn is switch")
        return asked or ("switch" if self.clique_protocol else "mixed")

    def round_limit(self, links: int) -> int:
        """Return the number of rounds after which a stage that is still busy fails.

        The default is enough for any protocol that sends every link through one node, one by one.
        """
        usual = max(10_000 + 20 * (self.n + links), self.rules.rounds or 0)
        return self.rules.max_rounds or usual


def traits_of(batch: Batch) -> set[str]:
    """Return the faults, such as "delay" or "loss", that the batch's changes give the network."""
    return {change.trait for change in changes_in(batch) if change.trait}
