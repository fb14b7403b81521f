"""What the cases of a search may hold: no more than every protocol in it assumes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from netmend.errors import InputError, suggestion
from netmend.lab.fuzz.family import Family
from netmend.model.changes import CONDITIONS, Change, Verb
from netmend.model.graph import LiveGraph
from netmend.model.plan import Plan, Selected
from netmend.scenario.inputs import as_json
from netmend_node.parameters import declared_parameters

_USUAL = {Verb.FAIL, Verb.RESTORE, Verb.ADD, Verb.WEIGHT, Verb.CRASH, Verb.RECOVER}
_DRAWN = _USUAL | {Verb.INPUT, Verb.CORRUPT}
_OF_NODES = {Verb.CRASH, Verb.RECOVER}


@dataclass(frozen=True)
class Scope:
    template: Plan
    least_nodes: int
    """A node that a parameter names must be in every case."""
    family: Family | None
    verbs: frozenset[Verb]
    inputs: Sequence[str]
    most_crashes: int | None
    partial_sends: bool
    runs_once: bool
    is_hasty: bool = True
    """Whether a stage that talks on and on may be suspected before it reaches its limit."""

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
        usual = _USUAL if not family else {Verb.WEIGHT, *(_OF_NODES if family.is_complete else ())}
        verbs = _DRAWN.intersection(*(_verbs_of(one, usual) for one in protocols))
        verbs -= set() if inputs else {Verb.INPUT}
        verbs -= set() if any("scramble" in one.spec.hooks for one in protocols) else {Verb.CORRUPT}
        limits = [limit for one in protocols if (limit := _most_crashes(one)) is not None]
        partial, once = (
            any(getattr(one, key) for one in assumed) for key in ("partial_sends", "runs_once")
        )
        return cls(
            template,
            least,
            family,
            frozenset(verbs),
            inputs,
            min(limits, default=None),
            partial,
            once,
        )

    def allows(self, change: Change, graph: LiveGraph) -> bool:
        if change.verb == Verb.CRASH and self.most_crashes is not None:
            return change.verb in self.verbs and len(graph.crashed) < self.most_crashes
        return change.verb in self.verbs or change.verb in CONDITIONS


def _named_nodes(chosen: Selected) -> list[int]:
    declared = declared_parameters(chosen.loaded.protocol)
    return [chosen.parameters[key] for key, parameter in declared.items() if parameter.is_node]


def _verbs_of(chosen: Selected, usual: set[Verb]) -> set[Verb]:
    stated = chosen.spec.assumes.changes
    if stated is None:
        return usual | {Verb.INPUT, Verb.CORRUPT}
    words = [stated] if isinstance(stated, str) else stated
    for word in (word for word in words if word not in _DRAWN):
        hint = suggestion(str(word), _DRAWN) or f"; there are {', '.join(sorted(_DRAWN))}"
        raise InputError(f"{chosen.name} assumes the unknown change {word!r}{hint}")
    return set(map(Verb, words))


def _most_crashes(chosen: Selected) -> int | None:
    stated = chosen.spec.assumes.crashes
    most = getattr(chosen.configured, stated, stated) if isinstance(stated, str) else stated
    if not (most is None or isinstance(most, int)):
        raise InputError(
            f"{chosen.name} assumes crashes={stated!r}, which is no number or parameter"
        )
    return most
