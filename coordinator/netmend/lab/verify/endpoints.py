"""This module numbers the endpoints of a search, and finds what can happen at each.

A state of the network is one big integer, with a field for each node that holds the number of its
endpoint. All that can happen at an endpoint is worked out once, as amounts to add to that integer.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from random import Random
from typing import Any, NamedTuple

from netmend.lab.verify.calls import Mail, News, Outcome
from netmend.lab.verify.explorer import Failed, Label
from netmend.lab.verify.freezing import Thawer
from netmend.lab.verify.networks import with_seed
from netmend.lab.verify.node_states import Memo, Numbering
from netmend.lab.verify.ports import OPEN, Choice, Endpoint, Faults, Port, choices_at
from netmend.lab.verify.space import Space
from netmend.lab.verify.verdicts import Deed
from netmend_node.runtime.channels import notices_of
from netmend_node.runtime.links import effect_of, relink
from netmend_node.runtime.orders import EventKind

FIELD_BITS = 30
URGENT, BUSY = 1, 2
"""These are the two lowest bits of a field. A node is urgent while it has news, such as its start,
and busy while anything at all waits for it."""
_HANDLED_AT_ONCE = (EventKind.INPUT, EventKind.REQUEST, EventKind.CORRUPT)


class Call(NamedTuple):
    """This describes a step in which a node runs."""

    node: int
    choice: Choice
    messages: Mail
    news: News
    timer: str | None


class Fault(NamedTuple):
    """This describes a step in which a message is lost or duplicated."""

    is_loss: bool
    sender: int
    receiver: int
    place: int
    message: int


class Step(NamedTuple):
    amount: int
    """Adding this to a state changes the endpoint at which the step happens."""
    sends: tuple[tuple[int, Mapping[int, int]], ...]
    """For each receiver, this maps its field to the amount that adds the step's mail to it."""
    more: Deed | Failed | None
    label: Label


class Endpoints:
    def __init__(self, space: Space, faults: Faults, keeps_order: bool) -> None:
        """Unless it `keeps_order`, a link that may reorder its mail holds it sorted."""
        self._calls, self._verdicts, self._faults = space.calls, space.verdicts, faults
        self._states, self._sorts = space.calls.nodes.states, faults.reorder and not keeps_order
        self._number = Numbering[Endpoint]()
        self.steps: Mapping[int, list[Step]] = Memo(self._steps_at)
        self.duplicates: Mapping[int, list[Step]] = Memo(partial(self._faults_at, is_loss=False))
        self.told = Memo(lambda key: Memo(partial(self._told, *key)))
        """For a node's news, the seed and whether a stage starts, this maps fields to amounts."""
        self.nodes: Mapping[int, int] = Memo(lambda field: self[field].node)
        self._receptions = Memo(lambda key: Memo(partial(self._reception, *key)))

    def __getitem__(self, field: int) -> Endpoint:
        return self._number.values[field >> 2]

    def field(self, endpoint: Endpoint) -> int:
        state, ports = self._states[endpoint.node], endpoint.ports
        is_urgent = bool(endpoint.news) or endpoint.is_greeted
        has_work = state.wake is not None or state.timers or state.has_own_mail
        is_busy = is_urgent or has_work or any(port.mail or port.notices for port in ports)
        return self._number(endpoint) << 2 | (BUSY if is_busy else 0) | (URGENT if is_urgent else 0)

    def at_rest(self, node: int, n: int) -> int:
        """Return the field of a node in this state for which nothing waits."""
        links = dict(state_links := self._states[node].links)
        ports = tuple(OPEN if other in links else Port() for other in range(n))
        return self.field(Endpoint(node, ports, state_links))

    def stamps(self, field: int) -> frozenset[int]:
        endpoint, messages = self[field], self._calls.nodes.messages
        mailed = (messages[number][1] for port in endpoint.ports for number in port.mail)
        return self._states[endpoint.node].stamps.union(*mailed)

    def ranked(self, field: int, ranks: Mapping[int, int]) -> int:
        endpoint, renumbered = self[field], self._calls.nodes.renumbered_message
        ports = tuple(
            self._with_mail(port, [renumbered(number, ranks) for number in port.mail])
            for port in endpoint.ports
        )
        node = self._calls.ranked(endpoint.node, ranks)
        return self.field(endpoint._replace(node=node, ports=ports))

    def waiting(self, field: int) -> frozenset[Hashable]:
        labels = (step.label for step in self.steps[field])
        return frozenset(turn for label in labels for turn in label.turns or ())

    def longest_queue(self) -> int:
        return max(len(port.mail) for one in self._number.values for port in one.ports)

    def _with_mail(self, port: Port, mail: Any) -> Port:
        mail = set(mail) if self._faults.keeps_mail else mail
        return Port(*port[:3], tuple(sorted(mail) if self._sorts else mail))

    def _amount(self, field: int, endpoint: Endpoint) -> int:
        return self.field(endpoint) - field << FIELD_BITS * self._states[endpoint.node].id

    def _reception(self, sender: int, messages: tuple[int, ...], field: int) -> int:
        ports = list((endpoint := self[field]).ports)
        ports[sender] = self._with_mail(ports[sender], ports[sender].mail + messages)
        return self._amount(field, endpoint._replace(ports=tuple(ports)))

    def random_step(self, field: int, pick: Random, may_lose: bool) -> Step:
        """Return one step at a busy endpoint, without running the calls of all the others."""
        losses = self._faults_at(field, is_loss=True) if may_lose and self._may_lose(field) else []
        if losses:
            return pick.choice(losses)
        return self._calls_at(field, pick.choice(self._choices(field)), pick)[0]

    def _may_lose(self, field: int) -> bool:
        return self._faults.loss and not field & URGENT

    def _choices(self, field: int) -> list[Choice]:
        endpoint, is_actor = self[field], self._calls.spec.is_actor
        return list(choices_at(endpoint, self._states[endpoint.node], is_actor, self._faults))

    def _steps_at(self, field: int) -> list[Step]:
        steps = [step for one in self._choices(field) for step in self._calls_at(field, one, None)]
        return steps + self._faults_at(field, is_loss=True) if self._may_lose(field) else steps

    def _calls_at(self, field: int, choice: Choice, pick: Random | None) -> list[Step]:
        endpoint, calls, steps = self[field], self._calls, []
        state, ports, news = self._states[endpoint.node], list(endpoint.ports), endpoint.news
        mail = tuple((sender, ports[sender].mail[place]) for sender, place in choice.mail)
        for sender, place in () if self._faults.keeps_mail else choice.mail:
            ports[sender] = ports[sender].without_message(place)
        for neighbour in choice.notices:
            ports[neighbour], updates = ports[neighbour].without_notice()
            news += tuple((EventKind.LINK, update) for update in updates)
        is_named = choice.fires and state.timers
        timer = repr(Thawer().thaw(state.timers[choice.fires - 1][0])) if is_named else None
        call, turns = Call(state.id, choice, mail, news, timer), self._turns(endpoint, choice, mail)
        rest = Endpoint(endpoint.node, tuple(ports), endpoint.links)
        key = endpoint.node, mail, news, endpoint.is_greeted, None, choice.fires
        for outcome in [calls.picked(key, pick)] if pick else calls[key]:
            draws = tuple((state.id, value) for value in outcome.draws)
            steps.append(self._step(field, rest, outcome, Label(call, draws, turns)))
        return steps

    def _turns(self, endpoint: Endpoint, choice: Choice, mail: Mail) -> frozenset[Hashable]:
        """Name what gets its turn in a call. Each name is a tuple that begins with the node."""
        state = self._states[endpoint.node]
        turns: list[Any] = [("mail", *one[: 2 if self._faults.reorder else 1]) for one in mail]
        turns += [("notice", neighbour) for neighbour in choice.notices]
        if choice.fires and state.timers:
            turns.append(("timer", state.timers[choice.fires - 1][0]))
        if (choice.fires and not state.timers) or state.wake == 1 or state.has_own_mail:
            turns.append(("wake-up",))
        return frozenset((state.id, *turn) for turn in turns)

    def _step(self, field: int, rest: Endpoint, outcome: Outcome, label: Label) -> Step:
        if outcome.failure:
            return Step(0, (), Failed(outcome.failure), label)
        state, by_receiver = self._states[rest.node], dict[int, tuple[int, ...]]()
        for receiver, message in outcome.sent:
            if rest.ports[receiver].is_open():
                by_receiver[receiver] = (*by_receiver.get(receiver, ()), message)
        sends = tuple((v, self._receptions[state.id, own]) for v, own in by_receiver.items())
        deed = self._verdicts.deed(rest.node if state.body else None, outcome)
        return Step(self._amount(field, rest._replace(node=outcome.state)), sends, deed, label)

    def _faults_at(self, field: int, is_loss: bool) -> list[Step]:
        endpoint, steps = self[field], []
        for sender, port in enumerate(endpoint.ports):
            for place in port.places(self._faults):
                ports, mail = list(endpoint.ports), port.mail
                doubled = port._replace(mail=mail[: place + 1] + mail[place:])
                ports[sender] = port.without_message(place) if is_loss else doubled
                fault = Fault(is_loss, sender, self._states[endpoint.node].id, place, mail[place])
                amount = self._amount(field, endpoint._replace(ports=tuple(ports)))
                steps.append(Step(amount, (), None, Label(fault, turns=None)))
        return steps

    def _told(self, news: News, seed: int, is_new_stage: bool, field: int) -> int:
        """Return the amount by which a node's events, and the start of a stage, change a state."""
        endpoint = self[field]
        node, n = self._states[endpoint.node].id, len(endpoint.ports)
        effect = effect_of((node, kind, detail) for kind, detail in news)
        updates = effect.updates.get(node, [])
        stops = [place for place, (kind, _) in enumerate(news) if kind == EventKind.STOP]
        own = tuple(one for one in news[max(stops, default=0) :] if one[0] in _HANDLED_AT_ONCE)
        if effect.stopped:
            endpoint = Endpoint(self._calls.crashed(endpoint.node), (Port(),) * n)
        if effect.started:
            relink(links := dict(effect.started[node]), updates)
            start = with_seed(((EventKind.START, tuple(links.items())),), seed)
            ports = tuple(OPEN if other in links else Port() for other in range(n))
            endpoint = Endpoint(endpoint.node, ports, tuple(links.items()), start + own)
        elif (state := self._states[endpoint.node]).body:
            links, changed = dict(endpoint.links), list(endpoint.ports)
            for notice in notices_of(links, updates, self._calls.spec.hooks.get("link_class")):
                changed[notice.neighbour] = changed[notice.neighbour].with_notice(notice)
            is_greeted = is_new_stage and state.wants_stage
            endpoint = Endpoint(
                endpoint.node, tuple(changed), tuple(links.items()), own, is_greeted
            )
        return self._amount(field, endpoint)
