"""This module turns a question into the scopes to search, and says in words what each covers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from netmend.errors import InputError, suggestion
from netmend.lab.fuzz.scope import Scope
from netmend.lab.verify.calls import MOST_WAYS
from netmend.lab.verify.networks import members_of
from netmend.lab.verify.ports import Faults
from netmend.lab.verify.question import Question
from netmend.lab.verify.space import Space
from netmend.model.changes import KINDS
from netmend_node import Weight
from netmend_node.loader import is_program
from netmend_node.runtime.draws import FEW
from netmend_node.yielding import code_in

_MOST_NODES, _MOST_CLIMBED_NODES = 12, 7
_USUAL_BATCH = _USUAL_CHANGES = 2


class Extent(NamedTuple):
    """This is one scope: a number of nodes, limits on the changes, and a timing model."""

    nodes: int
    changes: int | None
    batch: int
    lock_step: bool


def allowed_by(question: Question) -> Scope:
    """Return the networks and changes that the question allows, or refuse the question."""
    template = question.template
    (chosen,) = template.protocols
    if is_program(chosen.loaded.source):
        raise InputError(f"{chosen.name} cannot be searched: a program's state cannot be copied")
    if template.rules.rounds and (chosen.spec.serial or chosen.spec.needs_quiet):
        raise InputError(f"{chosen.name} needs a quiet network, so verify cannot take --rounds")
    scope = Scope.of(template, question.topology, question.inputs)
    named = question.only
    for verb in (verb for verb in named or () if verb not in scope.verbs):
        hint = suggestion(verb, scope.verbs) or f"; it has {', '.join(sorted(scope.verbs))}"
        hint = hint if scope.verbs else "; it has none"
        raise InputError(f"--only: {verb} is not among the changes of {chosen.name}{hint}")
    if named is None:
        # A partition is a batch of failures, so it is searched only if it is asked for by name.
        assumed = chosen.spec.assumes.changes or ()
        named = [verb for verb in scope.verbs if not KINDS[verb].per_link or verb in assumed]
    if len(weights_of(question)) == 1:
        named = [verb for verb in named if KINDS[verb].alters != "weights"]
    return replace(scope, verbs=frozenset(named))


def weights_of(question: Question) -> Sequence[Weight]:
    assumed = question.template.protocols[0].spec.assumes.weights
    return list(dict.fromkeys(question.weights or assumed or [1]))


def faults_of(question: Question) -> Faults | None:
    """Return the faults to search besides delay, or None if the search stays in lock step."""
    tolerated = question.template.protocols[0].spec.tolerates
    if question.lock_step or "delay" not in tolerated:
        return None
    flags = (trait in tolerated for trait in ("notice", "reorder", "loss"))
    return Faults(*flags, duplicates=int("duplicate" in tolerated))  # type: ignore[misc]


def extents_of(question: Question, scope: Scope) -> list[Extent]:
    """Return the one scope that is asked for, or else those to climb through, the cheapest
    first."""
    spec, changes = question.template.protocols[0].spec, question.changes
    has_orders = faults_of(question) is not None
    changes = changes if scope.verbs else 0
    batch = 1 if spec.serial else question.batch or _USUAL_BATCH
    in_orders = _USUAL_CHANGES if changes is None else changes
    sizes = [n for n in range(1, _MOST_NODES + 1) if n >= scope.least_nodes]
    if scope.family:
        sizes = [n for n in sizes if members_of(scope, n)]
    if (n := question.nodes) is not None:
        if n not in sizes:
            raise InputError(
                f"--nodes {n} is not possible; give one of {', '.join(map(str, sizes))}"
            )
        return [Extent(n, in_orders if has_orders else changes, batch, not has_orders)]
    if not sizes:
        raise InputError(f"verify searches networks of up to {_MOST_NODES} nodes")
    shapes = [(changes, batch, True)]
    if changes is None:
        single = [] if question.batch else [(None, 1, True)]
        shapes = [*single, (_USUAL_CHANGES, batch, True), *shapes]
    if has_orders:
        shapes += [(count, batch, False) for count in ([0, 1, 2] if changes is None else [changes])]
    climbed = [n for n in sizes if 2 <= n <= (_MOST_NODES if scope.family else _MOST_CLIMBED_NODES)]
    return [Extent(n, *shape) for n in climbed or sizes for shape in dict.fromkeys(shapes)]


def assumptions(question: Question, scope: Scope, extent: Extent, space: Space) -> Iterator[str]:
    """Yield the sentences that say what a search of this scope has covered, and what it has not."""
    yield from _of_networks(question, scope, space)
    yield from _of_changes(question, scope, extent, space)
    faults, spec = faults_of(question), space.calls.spec
    if extent.lock_step or faults is None:
        yield "Nodes run in lock step."
        if spec.tolerates and faults is None:
            yield f"These tolerated faults are left out: {', '.join(sorted(spec.tolerates))}."
        if rounds := question.template.rules.rounds:
            yield f"Each stage ends after round {rounds}."
    else:
        yield from _of_orders(faults, space)
    yield from _of_precision(extent, space)


def _of_networks(question: Question, scope: Scope, space: Space) -> Iterator[str]:
    family = question.topology or space.calls.spec.assumes.topology or "complete"
    if scope.family is None:
        yield "The search starts from every network of that size, whether connected or not."
    else:
        yield f"The search starts from the networks that {family} gives at that size, as numbered."
    yield f"New links have the weight {' or '.join(map(str, weights_of(question)))}."
    if scope.inputs:
        yield f"Each node's input is one of {', '.join(dict.fromkeys(scope.inputs))}."


def _of_changes(question: Question, scope: Scope, extent: Extent, space: Space) -> Iterator[str]:
    if extent.changes == 0:
        yield "The network does not change."
    else:
        yield f"The changes are {', '.join(verb for verb in KINDS if verb in scope.verbs)}."
        is_cut_short = extent.lock_step and question.template.rules.rounds
        if is_cut_short and not space.has_changes_in_mid_stage:
            yield "The changes of a stage come in its first round."
        elif space.calls.spec.interruptible:
            yield "The changes of a stage come at any moment of its recovery."
        else:
            yield "The changes of a stage come in one round, when the network is quiet."
        if scope.most_crashes is not None:
            yield f"The number of nodes that are down at once is at most {scope.most_crashes}."
        if scope.runs_once:
            yield "All changes come in stage 0."
    if question.after_build:
        yield "The nodes first build in lock step, without any change."


def _of_orders(faults: Faults, space: Space) -> Iterator[str]:
    order = "in any order" if faults.reorder else "in the order of sending on each link"
    yield f"Mail takes any time, and arrives {order}."
    if faults.notice:
        yield "A node hears of a link's change at any later time."
    if faults.loss:
        yield "Any number of messages may be lost."
    if faults.duplicates:
        yield "At most one message of a history is duplicated."
    yield "A node handles its start, an input, a request or its corruption before anything else."
    if space.calls.spec.is_actor:
        yield "An actor handles one event at a time, but its mail to itself with its next event."
        yield "A timer fires at any moment, but not before one that was set earlier and no longer."
    else:
        yield "A wake-up in 1 round comes with the node's next call, and a later one at any moment."
    if space.plan.rules.rounds:
        yield "Outputs are checked only when the network is quiet, or by an invariant."


def _of_precision(extent: Extent, space: Space) -> Iterator[str]:
    calls, seeds = space.calls, space.starts.seeds
    if calls.has_decided:
        yield (
            f"Draws among up to {FEW} values fall in every way, up to {MOST_WAYS} ways in a call. "
            "A recovery that goes on only while such draws are unlucky does not count as endless."
        )
    if len(seeds) > 1:
        yield "Other random draws follow the seed, and only some seeds were searched."
        yield f"With {extent.nodes} nodes, {len(seeds)} seeds give different starts."
    elif calls.has_drawn:
        yield f"Other random draws follow the seed {seeds[0]}."
    if calls.precision.horizon == math.inf:
        yield "The round's number is part of the state, and each stage follows the last at once."
    elif calls.has_stamps and calls.precision.ranks:
        yield "Nodes only compare the round numbers that they store, so only their order counts."
    if calls.has_stamps and not extent.lock_step:
        yield "No two calls share a round."
    uses_round = any("round" in code.co_names for code in code_in(calls.spec.protocol))
    if uses_round and calls.precision.horizon < math.inf:
        yield "The round is not used as a plain number in a hidden way, as in `range(self.round)`."
    yield "The order in which a set yields its items makes no difference."
