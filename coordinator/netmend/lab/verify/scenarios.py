"""This module writes a history that a search has found as a case, and tells it as a story."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from netmend.lab.fuzz.case import Case, running
from netmend.lab.verify.deliveries import Deliveries
from netmend.lab.verify.endpoints import Call, Fault
from netmend.lab.verify.explorer import Failed, History, Transition
from netmend.lab.verify.freezing import Thawer, with_stamps
from netmend.lab.verify.ports import Faults
from netmend.lab.verify.rounds import ENDED
from netmend.lab.verify.space import Space
from netmend.lab.verify.stamps import NOW
from netmend.model.changes import Change, batch_from, batch_text, timeline_of
from netmend.model.names import Names
from netmend.model.plan import Plan
from netmend.results import Message
from netmend.scenario.language import parse_batch
from netmend_node.runtime.draws import draws_text
from netmend_node.runtime.orders import EventKind

_MESSAGES_TOLD, _ROUNDS_TOLD = 12, 50
_HOLD_AGAIN = "hold"
_LEAST_ROUND_LIMIT = 200
"""A scripted cycle is repeated until a stage has lasted at least this long."""


def in_lock_step(space: Space, history: History) -> tuple[Case, list[str]]:
    case, now = space.starts[history.start], 0
    timelines: list[list[tuple[int, Change]]] = [[]]
    before = None
    for state, label in history.transitions:
        if label.what is not None:
            if before is not None and before.used == ENDED:
                timelines.append([])
                now = 0
            timelines[-1] += ((now, change) for change in label.what.changes)
            now += label.what.rounds
        before = state
    case = _with_draws(case.with_stages(list(map(batch_from, timelines))), history.transitions)
    story = [f"stage {number}: {_title(one, case)}" for number, one in enumerate(case.stages)]
    return case, story


def last_messages(case: Case, template: Plan) -> list[str]:
    """Run a case on the real engine, and list the first messages after its last change."""
    lines: list[str] = []
    last = max((now for now, _ in timeline_of(case.stages[-1])), default=0)

    def hear(messages: Sequence[Message]) -> None:
        new = [one for one in messages if one.round >= last][: _MESSAGES_TOLD + 1 - len(lines)]
        lines.extend(f"  round {m.round}: {m.sender} sends {m.text} to {m.receiver}" for m in new)

    with running(case, template) as coordinator:
        coordinator.begin((), case.opening)
        for batch in case.batches:
            coordinator.finish()
            coordinator.queue(batch)
        with coordinator.watching(hear):
            coordinator.step(last + _ROUNDS_TOLD)
    return [*lines[:_MESSAGES_TOLD], "  …"] if lines[_MESSAGES_TOLD:] else lines


def _title(batch: Any, case: Case) -> str:
    return batch_text(batch, case.names()) or "the nodes start"


def _with_draws(case: Case, transitions: Iterable[Transition], **rules: Any) -> Case:
    by_node: dict[int, list[int | None]] = defaultdict(list)
    for node, value in (draw for _, label in transitions for draw in label.draws):
        by_node[node].append(value)
    if text := draws_text(by_node):
        rules["draws"] = text
    return replace(case, rules=rules)


def in_any_order(
    space: Space, model: Deliveries, faults: Faults, history: History
) -> tuple[Case, list[str]]:
    """Write a history with a tick for each transition, in which all nodes are held but one."""
    transitions, rules = list(history.transitions), {}
    told = len(transitions) + len(history.cycle)
    if history.cycle:
        rules["max_rounds"] = limit = max(_LEAST_ROUND_LIMIT, told + 2)
        transitions += list(history.cycle) * (2 + limit // len(history.cycle))
    # A scenario names a message by its place in the order of sending, which the search forgets.
    twin = Deliveries(space, faults, keeps_order=True)
    transitions = _followed(model, twin, history.start, transitions)
    case = space.starts[history.start]
    names = case.names()
    stages: list[list[list[str]]] = [[] if space.after_build else [[]]]
    story = ["the nodes build in lock step"] if space.after_build else []
    for place, ((before, _), (_, label)) in enumerate(pairwise(transitions), 1):
        if (what := label.what) is None:
            continue
        if twin.is_quiet(before):
            stages.append([])
            story.append("the network is quiet")
        stages[-1].append(_commands(what, names))
        if history.cycle and place == len(history.transitions):
            story.append("from here on, these steps can repeat for ever:")
        if place < told:
            story.append(_sentence(space, what, names))
    batches = [parse_batch(_line(ticks), Names(names)) for ticks in stages]
    return _with_draws(case.with_stages(batches), transitions, **rules), story


def _followed(
    model: Deliveries, twin: Deliveries, start: int, transitions: Sequence[Transition]
) -> list[Transition]:
    """Return the transitions of the twin that lead through the same states."""
    options: Iterable[Transition] = twin.begin(start)
    followed = []
    for state, _ in transitions:
        wanted = model.parts(state)
        followed.append(next(one for one in options if twin.parts(one[0]) == wanted))
        if not isinstance(here := followed[-1][0], Failed):
            options = _all_transitions(twin, here)
    return followed


def _all_transitions(model: Deliveries, state: int) -> Iterable[Transition]:
    return (one for size in range(model.batch + 1) for one in model.transitions(state, size))


def _commands(what: Any, names: Sequence[str]) -> list[str]:
    def message(sender: int, receiver: int, place: int) -> str:
        return f"{sender} {receiver} {place + 1}" if place else f"{sender} {receiver}"

    if isinstance(what, Fault):
        return [f"{'drop' if what.is_loss else 'duplicate'} {message(*what[1:4])}"]
    if not isinstance(what, Call):
        changes = [change.text(names) for change in what]
        return [*changes, _HOLD_AGAIN] if any(one.alters == "nodes" for one in what) else changes
    node, (mail, notices, fires) = what.node, what.choice
    commands = [f"deliver {message(sender, node, place)}" for sender, place in mail]
    commands += [f"notify {node} {neighbour}" for neighbour in notices]
    if fires:
        commands.append(f"wake {node} {fires}" if fires > 1 else f"wake {node}")
    return commands or [f"call {node}"]


def _line(ticks: Sequence[Sequence[str]]) -> str:
    """Join the commands of a stage's ticks. A node that recovers has to be held again."""
    if not ticks:
        return ""
    commands = [f"hold {len(ticks)}"]
    for now, own in enumerate(ticks):
        commands += ["step"] if now else []
        commands += (f"hold {len(ticks) - now}" if one == _HOLD_AGAIN else one for one in own)
    return "; ".join(commands)


def _sentence(space: Space, what: Any, names: Sequence[str]) -> str:
    def text(number: int) -> str:
        # The story shows a round number by its rank, which is -1 for the latest.
        frozen = with_stamps(space.calls.nodes.messages[number][0], lambda offset: offset - NOW)
        return repr(Thawer().thaw(frozen))

    if isinstance(what, Fault):
        fate = "is lost" if what.is_loss else "is duplicated"
        return f"{text(what.message)} from {what.sender} to {what.receiver} {fate}"
    if not isinstance(what, Call):
        return "; ".join(change.text(names) for change in what)
    deeds = [f"gets {text(number)} from {sender}" for sender, number in what.messages]
    for kind, detail in what.news:
        if kind == EventKind.START:
            deeds.append("starts")
        elif kind == EventKind.LINK:
            state = "down" if detail[1] is None else f"up with weight {detail[1]}"
            deeds.append(f"hears that its link to {detail[0]} is {state}")
        elif kind == EventKind.CORRUPT:
            deeds.append("is corrupted")
        else:
            deeds.append(f"gets the {kind.name.lower()} {detail}")
    if what.choice.fires:
        deeds.append("wakes up" if what.timer is None else f"has its timer {what.timer} fire")
    return f"node {what.node} {' and '.join(deeds) or 'runs again'}"
