"""This module works out what fuzz cases may contain, so that they meet every protocol's
assumptions.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from netmend.errors import InputError, suggestion
from netmend.lab.fuzz.family import Family
from netmend.model.changes import KINDS, Change
from netmend.model.graph import LiveGraph
from netmend.model.plan import Plan, Selected
from netmend.scenario.inputs import as_json
from netmend_node import Weight
from netmend_node.parameters import declared_parameters

_DRAWN = {verb: kind for verb, kind in KINDS.items() if kind.alters}
"""These are the kinds of change that a protocol can assume, and that the fuzzer can draw."""
_USUAL_WEIGHTS = (1, 1, 2, 3, 0, 2.5, 10, 1000)


@dataclass(frozen=True)
class Scope:
    """A scope holds the limits on the networks, changes and inputs that a search may draw."""

    template: Plan
    least_nodes: int
    """Every case has at least this many nodes, so that it has each node that a parameter names."""
    family: Family | None
    verbs: frozenset[str]
    inputs: Sequence[str]
    most_crashes: int | None
    partial_sends: bool
    runs_once: bool
    may_cut_off: bool = True
    """If this is true, the fuzzer may cut off a slow stage that keeps sending messages before its
    limit on rounds, and suspect that it never settles.
    """
    values: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """This maps the verb of each change that takes a VALUE to the values to draw, as JSON."""
    assumed_weights: Sequence[Weight] = ()
    """Every link has one of these weights. If there are none, a link may have any weight."""

    @classmethod
    def of(cls, template: Plan, topology: str | None, inputs: Sequence[str]) -> Scope:
        protocols = template.protocols
        assumed = [one.spec.assumes for one in protocols]
        least = 1 + max((node for one in protocols for node in _named_nodes(one)), default=0)
        topology = topology or next((one.topology for one in assumed if one.topology), None)
        topology = topology or ("complete" if template.clique_protocol else None)
        family = Family(topology, least) if topology else None
        if template.clique_protocol and family and not family.is_complete:
            raise InputError(f"{template.clique_protocol} needs --topology complete")
        inputs = inputs or [as_json(value) for one in assumed for value in one.inputs]
        listed = {
            "inputs": inputs,
            "requests": [as_json(value) for one in assumed for value in one.requests],
        }
        values = {verb: listed[kind.drawn_from] for verb, kind in _DRAWN.items() if kind.drawn_from}
        # Unless a protocol says otherwise, no change may take the network out of its family.
        fixed = () if not family else ("links",) if family.is_complete else ("links", "nodes")
        usual = {verb for verb, kind in _DRAWN.items() if kind.alters not in fixed}
        verbs = frozenset(
            verb
            for verb in set(_DRAWN).intersection(*(_verbs_of(one, usual) for one in protocols))
            if template.has_hook(KINDS[verb].hook) and values.get(verb, True)
        )
        limits = [limit for one in protocols if (limit := _most_crashes(one)) is not None]
        partial = any(one.partial_sends for one in assumed)
        once = any(one.runs_once for one in assumed)
        most = min(limits, default=None)
        scope = cls(template, least, family, verbs, inputs, most, partial, once, values=values)
        return replace(scope, assumed_weights=_shared_weights(protocols))

    @property
    def weights(self) -> Sequence[Weight]:
        """Return the weights to draw. A network with equal weights has the first of them."""
        return self.assumed_weights or _USUAL_WEIGHTS

    @property
    def takes_steps(self) -> bool:
        """Return whether changes in the middle of a stage reach any protocol there and then."""
        return self.runs_once or any(one.spec.interruptible for one in self.template.protocols)

    @property
    def has_timeouts(self) -> bool:
        """Return whether long waits may matter to a protocol, and no `--rounds` cuts them short."""
        specs = (one.spec for one in self.template.protocols)
        may_wait = any(spec.is_actor or "loss" in spec.tolerates for spec in specs)
        return may_wait and not self.template.rules.rounds

    def only(self, protocol: str) -> Scope:
        """Return the same scope, in which only the protocol of this name runs."""
        own = [one for one in self.template.protocols if one.name == protocol]
        return replace(self, template=replace(self.template, protocols=own))

    def allows_weight(self, weight: Weight) -> bool:
        return not self.assumed_weights or weight in self.assumed_weights

    def allows(self, change: Change, graph: LiveGraph) -> bool:
        most = self.most_crashes
        if most is not None and len(graph.crashed) >= most and change.delta(graph).stops:
            return False
        return change.verb in self.verbs or bool(change.trait)


def _shared_weights(protocols: Sequence[Selected]) -> list[Weight]:
    """Return the weights that all protocols assume, or none if no protocol lists any."""
    shared: list[Weight] = []
    for chosen in protocols:
        stated: object = chosen.spec.assumes.weights
        if not isinstance(stated, Sequence) or not all(map(is_weight, stated)):
            raise InputError(
                f"{chosen.name} assumes weights={stated!r:.80}; "
                "list finite numbers that are not negative, as in (1, 2)"
            )
        if stated and not (shared := [one for one in stated if not shared or one in shared]):
            raise InputError(f"{chosen.name} assumes no weight that the other protocols assume")
    return shared


def is_weight(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf


def _named_nodes(chosen: Selected) -> list[int]:
    declared = declared_parameters(chosen.loaded.protocol)
    return [chosen.parameters[key] for key, parameter in declared.items() if parameter.is_node]


def _verbs_of(chosen: Selected, usual: set[str]) -> set[str]:
    stated = chosen.spec.assumes.changes
    if stated is None:
        return usual
    words = [stated] if isinstance(stated, str) else stated
    for word in (word for word in words if word not in _DRAWN):
        hint = suggestion(str(word), _DRAWN) or f"; there are {', '.join(sorted(_DRAWN))}"
        raise InputError(f"{chosen.name} assumes the unknown change {word!r}{hint}")
    # The values of requests have no other use, so a protocol that lists some assumes requests.
    requesting = {verb for verb, kind in _DRAWN.items() if kind.drawn_from == "requests"}
    if chosen.spec.assumes.requests:
        return requesting.union(words)
    if requesting.intersection(words):
        hint = "list them, as in Assumptions(requests=(1, 2))"
        raise InputError(f"{chosen.name} assumes requests, but has no values for them; {hint}")
    return set(words)


def _most_crashes(chosen: Selected) -> int | None:
    stated = chosen.spec.assumes.crashes
    most = getattr(chosen.configured, stated, stated) if isinstance(stated, str) else stated
    if not (most is None or isinstance(most, int)):
        raise InputError(
            f"{chosen.name} assumes crashes={stated!r}, which is no number or parameter"
        )
    return most
