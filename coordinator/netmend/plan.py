"""Everything that decides which messages a run sends, apart from the changes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from netmend.changes import Batch, Change, Verb
from netmend.checkers import has_checker
from netmend.errors import InputError
from netmend.language import Names
from netmend.selection import DEFAULT_PROTOCOLS, ProtocolSource, Selected, select
from netmend.topology import Topology
from netmend_node.orders import Setup

DEFAULT_BANDWIDTH_BYTES = 64
_LOGGED_NODES = 10_000
_SWITCHING = "a link of weight 0 carries messages, but is outside its subgraph"


@dataclass(frozen=True)
class Plan:
    topology: Topology
    names: Names
    protocols: Sequence[Selected]
    seed: int
    bandwidth_bytes: int | None
    max_rounds: int | None

    def setup(self, log_level: str | None) -> Setup:
        """Without a level, nodes log unless there are so many that the files would be a burden."""
        level = log_level or ("info" if len(self.topology.names) <= _LOGGED_NODES else "off")
        protocols = [selected.setup() for selected in self.protocols]
        return Setup(self.topology.names, self.seed, self.bandwidth_bytes, protocols, level)

    @property
    def clique_protocol(self) -> str | None:
        """The name of a protocol that needs every link, if there is one."""
        return next((one.name for one in self.protocols if one.configured.needs_clique), None)

    def check(self, batch: Batch) -> None:
        """Refuse changes that a protocol's model has no place for."""
        fails = any(isinstance(item, Change) and item.verb == Verb.FAIL for item in batch)
        if fails and self.clique_protocol:
            raise InputError(f"{self.clique_protocol} needs every link; {_SWITCHING}")

    def churn_kind(self, asked: str | None) -> str:
        if self.clique_protocol and asked not in (None, "switch"):
            raise InputError(f"{self.clique_protocol} needs every link; its churn is switch")
        return asked or ("switch" if self.clique_protocol else "mixed")

    def round_limit(self, links: int) -> int:
        """By default, room for any protocol that pipelines every link through one node."""
        return self.max_rounds or 10_000 + 20 * (len(self.topology.names) + links)


def make_plan(
    topology: Topology,
    protocols: Sequence[ProtocolSource] = (),
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    bandwidth_bytes: int | None = DEFAULT_BANDWIDTH_BYTES,
    max_rounds: int | None = None,
) -> Plan:
    if not isinstance(seed, int) or not -(2**63) <= seed < 2**63:
        raise InputError(f"the seed must be a whole number of at most 63 bits, not {seed!r}")
    for what, value in (("bandwidth", bandwidth_bytes), ("round limit", max_rounds)):
        if value is not None and not (isinstance(value, int) and 1 <= value < 2**62):
            raise InputError(f"the {what} must be a whole number from 1, not {value!r}")
    names = Names(topology.names)
    selected = select(protocols or DEFAULT_PROTOCOLS, parameters or {}, names)
    for protocol in selected:
        has_checker(protocol)
    plan = Plan(topology, names, selected, seed, bandwidth_bytes, max_rounds)
    if plan.clique_protocol and not topology.is_complete:
        n = len(topology.names)
        problem = f"{plan.clique_protocol} needs a complete graph, such as complete:{n}"
        raise InputError(f"{problem}; {_SWITCHING}")
    return plan
