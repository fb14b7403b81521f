"""This module runs the calls of a search on real nodes, each distinct call only once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from random import Random
from typing import Any, NamedTuple

from netmend.errors import InputError
from netmend.lab.coverage import Coverage
from netmend.lab.verify.freezing import CannotFreeze, Freezer
from netmend.lab.verify.node_states import NodeState, NodeStates, Numbering, SearchedNode
from netmend.lab.verify.stamps import NOW, Precision, Stamp, TooCoarse
from netmend.model.plan import Plan
from netmend_node import Actor, Protocol
from netmend_node.runtime.links import effect_of
from netmend_node.runtime.orders import EventKind
from netmend_node.runtime.population import Population
from netmend_node.runtime.post import Post
from netmend_node.runtime.storage import Store
from netmend_node.runtime.watchdog import watch

News = tuple[tuple[EventKind, Any], ...]
"""These are one node's events, each as a kind and a detail. The detail of a start holds the node's
links, as pairs, and the run's seed."""
Mail = tuple[tuple[int, int], ...]
"""Each of these messages is the node at its other end, and the message's number."""
MOST_WAYS = 512
"""A call's draws are searched until they have made this many ways. Further ones follow the seed."""
_PICKED_DRAWS = 12
_ALWAYS_REPEATED, _REPEATED_ONE_IN = 200, 16


class Inputs(NamedTuple):
    """These are all the inputs of one call."""

    state: int
    mail: Mail = ()
    news: News = ()
    new_stage: bool = False
    clock: int | None = None
    """This is the round's number, or None if the call gets a stamp."""
    fires: int | None = None
    """In lock step this is None. Otherwise time stands still, and this is the place from 1 of the
    timer that fires, or 0 for none."""


class Outcome(NamedTuple):
    state: int
    sent: Mail = ()
    records: tuple[bytes, ...] = ()
    draws: tuple[int | None, ...] = ()
    failure: str | None = None
    """If the call failed, this is the kind of the witness."""


class _Tap:
    """This passes messages on to the real post, and keeps them as they were before encoding."""

    def __init__(self, post: Post) -> None:
        self._post, self.messages = post, list[Any]()

    def send(self, node: Protocol, receiver: int, message: Any) -> None:
        self._post.send(node, receiver, message)
        self.messages.append(message)

    def broadcast(self, node: Protocol, message: Any) -> None:
        self._post.broadcast(node, message)
        self.messages.append(message)


class Calls(dict[Any, tuple[Outcome, ...]]):
    """This maps the `Inputs` of a call to its outcomes, of which there are several if it draws."""

    def __init__(self, plan: Plan, precision: Precision, coverage: Coverage) -> None:
        (chosen,) = plan.protocols
        self.name, self.spec, self.precision = chosen.name, chosen.spec, precision
        self._population = Population(chosen.name, chosen.configured, plan.setup("off"))
        self._population.context.decide = self._decide
        self.nodes = NodeStates(self._population.context)
        self.output_number = Numbering[bytes | str]()
        self.outputs: dict[int, int] = {}
        """This maps the state of each live node to the number of its output. An output is its
        encoding, or else the kind of the failure that `output` ends in."""
        self.has_stamps = self.has_decided = self.has_drawn = False
        self.most_ways = 1
        self._coverage, self._tap = coverage, _Tap(self._population.post)
        self._script: Sequence[int | None] = ()
        self._draws: list[tuple[int | None, int]] = []
        self._ways, self._count = 1, 0
        watch(plan.rules.node_timeout_s)

    def __missing__(self, key: Any) -> tuple[Outcome, ...]:
        outcomes = self[key] = tuple(self._outcomes(Inputs(*key)))
        return outcomes

    def picked(self, key: Any, pick: Random) -> Outcome:
        """Return one outcome of a call at random, without working out all the others."""
        if key in self:
            return pick.choice(self[key])
        outcome = self._run(Inputs(*key), [pick.getrandbits(30) for _ in range(_PICKED_DRAWS)])
        if not outcome.draws:
            self[key] = (outcome,)
        return outcome

    def first_outcome(self, inputs: Inputs) -> Outcome:
        return next(self._outcomes(inputs))

    def aged(self, number: int, rounds: int) -> int:
        """Return the state in which a node is after it has not run for some rounds."""
        state = self.nodes.states[number]
        state = self.nodes.renumbered(state, {offset: offset - rounds for offset in state.stamps})
        wake = None if state.wake is None else state.wake - rounds
        timers = tuple((name, left - rounds) for name, left in state.timers)
        return self._derived(number, state._replace(wake=wake, timers=timers))

    def ranked(self, number: int, ranks: Mapping[int, int]) -> int:
        return self._derived(number, self.nodes.renumbered(self.nodes.states[number], ranks))

    def crashed(self, number: int) -> int:
        state = self.nodes.states[number]
        return self.nodes.number(NodeState(state.id, disk=state.disk))

    def _derived(self, number: int, state: NodeState) -> int:
        derived = self.nodes.number(state)
        if number in self.outputs:
            self.outputs[derived] = self.outputs[number]
        return derived

    def _outcomes(self, inputs: Inputs) -> Iterator[Outcome]:
        """Run a call once for each way in which its draws among few values can fall."""
        script: list[int | None] = []
        while True:
            outcome = self._run(inputs, script)
            self._count += 1
            is_repeated = self._count < _ALWAYS_REPEATED or self._count % _REPEATED_ONE_IN == 0
            if is_repeated and not outcome.failure and self._run(inputs, script) != outcome:
                raise self._refusal("is not deterministic, since one call gave two results")
            yield outcome
            draws = self._draws
            while draws and (draws[-1][0] is None or draws[-1][0] + 1 == draws[-1][1]):
                draws.pop()
            if not draws or outcome.failure:
                return
            script = [value for value, _ in draws[:-1]] + [(draws[-1][0] or 0) + 1]

    def _decide(self, node_id: int, count: int) -> int | None:
        place = len(self._draws)
        self._ways *= count
        value = (self._script[place] or 0) % count if place < len(self._script) else 0
        self._draws.append((value if self._ways <= MOST_WAYS or place == 0 else None, count))
        self.has_decided |= count > 1
        self.most_ways = max(self.most_ways, self._ways)
        return self._draws[-1][0]

    def _run(self, inputs: Inputs, script: Sequence[int | None]) -> Outcome:
        state, population = self.nodes.states[inputs.state], self._population
        now = Stamp(NOW) if inputs.clock is None else inputs.clock
        self._script, self._draws, self._ways = script, [], 1
        node = self._prepared(state, inputs, now)
        if node is None:
            return Outcome(self.crashed(inputs.state))
        mail = {} if node.birth is None else self._mail(inputs.mail)
        population.post.next_round()
        self._tap.messages.clear()
        node.protocol._post = self._tap
        Stamp.was_hashed = False
        try:
            with self._coverage:
                node.step(now, mail, inputs.new_stage)
        except BaseException as error:
            kind = population.failure(state.id, error).kind
            population.context.is_initialising = False
            Stamp.require(self.precision)
            return Outcome(inputs.state, draws=tuple(one for one, _ in self._draws), failure=kind)
        self.has_drawn |= node.has_drawn(node.protocol._random)
        if any(map(node.has_drawn, node.new_generators)):
            self.has_drawn = True
            if node.run_seed is None:
                raise TooCoarse(self.precision._replace(keeps_seed=True))
        outcome = self._outcome(node, now, 1 if inputs.fires is None else 0)
        Stamp.require(self.precision)
        return outcome

    def _prepared(self, state: NodeState, inputs: Inputs, now: int) -> SearchedNode | None:
        """Make the real node and tell it its news, or return None if it is down after those."""
        node_id, population, seed = state.id, self._population, None
        events = []
        for kind, detail in inputs.news:
            if kind == EventKind.START:
                detail, seed = dict(detail[0]), detail[1]
            events.append((node_id, kind, detail))
        effect = effect_of(events)
        if effect.partly_crashed or not (effect.started or (state.body and not effect.stopped)):
            return None
        if effect.started:
            node = SearchedNode(population.context, node_id, effect.started[node_id], seed)
            if state.disk:
                node.store = Store(population.protocol.messages, dict(state.disk))
        else:
            node = self.nodes.thaw(state, now)
        population.nodes = {node_id: node}
        node.update_links(effect.updates.get(node_id, []))
        population.tell(effect)
        if inputs.fires is not None and isinstance(actor := node.protocol, Actor):
            node.due, node.must_run = None, True
            if inputs.fires:
                actor._timers[list(actor._timers)[inputs.fires - 1]] = now
        elif inputs.fires or (inputs.fires == 0 and state.wake == 1 and not effect.started):
            node.due = now
        return node

    def _mail(self, mail: Mail) -> dict[int, Any]:
        if not self.spec.is_actor:
            return {sender: self.nodes.message(number) for sender, number in mail}
        batches: dict[int, Any] = {}
        for sender, number in mail:
            batches.setdefault(sender, []).append(self.nodes.message(number))
        return batches

    def _outcome(self, node: SearchedNode, now: int, ticks: int) -> Outcome:
        context, post, nodes = self._population.context, self._population.post, self.nodes
        # Encoding turns a stamp into a plain int, so the stamps in mail are found by their values.
        (originals := Freezer(0)).freeze(self._tap.messages)
        sent = []
        for receiver, inbox in sorted(post.inboxes.items()):
            for message in post.messages_in(inbox[node.protocol.id]):
                freezer = Freezer(NOW + ticks, stamps=originals.offsets)
                frozen = freezer.freeze(message), frozenset(freezer.offsets)
                sent.append((receiver, nodes.message_number(frozen)))
        try:
            state = nodes.freeze(node, now, ticks, originals.offsets)
        except CannotFreeze as error:
            raise self._refusal(f"cannot be copied, because {error}") from None
        except RecursionError:
            raise self._refusal("has a state that is nested too deeply to be copied") from None
        if not self.precision.keeps_seed:
            state = state._replace(seed=None)
        if self.spec.is_actor and not ticks:
            state = state._replace(wake=None)
        offsets = [*state.stamps, *(offset - NOW for offset in originals.offsets)]
        self.has_stamps |= bool(offsets)
        if Stamp.was_hashed and not offsets:  # The round was looked up among plain numbers.
            raise TooCoarse(self.precision.exact())
        if not ticks and max(offsets, default=0) > 0:
            raise TooCoarse(self.precision._replace(ranks=False))
        records = tuple(record for *_, own in context.saved for record in own)
        for leftovers in (context.saved, context.rescheduled, context.notes):
            leftovers.clear()
        if (number := nodes.number(state)) not in self.outputs:
            self.outputs[number] = self.output_number(self._output(node))
        return Outcome(number, tuple(sent), records, tuple(value for value, _ in self._draws))

    def _output(self, node: SearchedNode) -> bytes | str:
        population = self._population
        population.ran = {node.protocol.id}
        with self._coverage:
            outputs = population.changed_outputs()
        for warning in sorted(set(outputs.warnings) - population.post.warnings):
            raise self._refusal(warning)
        if outputs.failure:
            return outputs.failure.kind
        (freezer := Freezer(NOW)).freeze(node.output())
        if freezer.offsets:  # A checker may hold the number against anything.
            raise TooCoarse(self.precision.exact())
        return outputs.packed[node.protocol.id]

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.name} cannot be searched: it {reason}")
