"""Runs one protocol's nodes on one host in lock step: their mail and their wake-ups."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from types import MappingProxyType
from typing import Any

from netmend_node.protocol import Changes
from netmend_node.runtime.agenda import Agenda, checked_wait
from netmend_node.runtime.calls import calls_protocols
from netmend_node.runtime.links import effect_of, relink
from netmend_node.runtime.orders import (
    MODULUS,
    TALKERS_NAMED,
    Glimpse,
    Order,
    SentMessage,
    Tally,
    kind_of,
)
from netmend_node.runtime.population import Population, caller
from netmend_node.runtime.post import Inboxes

_NOTHING: Any = MappingProxyType({})
_NO_CHANGES = Changes()
_NEW_STAGE = Changes(new_stage=True)


class Executor:
    """Runs the nodes that have work in a round, and touches no other."""

    layers = None

    def __init__(self, population: Population) -> None:
        self.population, self.post = population, population.post
        self.counters, self.notes = population.counters, population.notes
        self.inputs = population.inputs
        self.round = 0
        self.sleepers: set[int] = set()
        self._received: Inboxes = defaultdict(dict)
        self._births: dict[int, int] = {}
        self._alarms = Agenda()
        self.active: Sequence[int] = ()
        """The nodes that ran in the last round."""

    @calls_protocols(caller)
    def run(self, order: Order) -> Tally:
        """Run one round. What it sent is then in `post.inboxes`."""
        population, self.round = self.population, order.round
        self._received = inboxes = self.post.next_round()
        changes, corrupted = self._apply(order) if order.events or order.new_stage else ({}, ())
        glimpses: list[Glimpse] = []
        woken = self._alarms.take(order.round) if self._alarms.time_of else ()
        # Senders run in ascending order, which leaves every inbox sorted.
        self.active = active = sorted({*inboxes, *changes, *woken} if changes or woken else inboxes)
        find, node_id = population.nodes.get, -1
        if len(population.ran) < population.protocol.n:
            population.ran.update(active)
        try:
            if changes or woken:
                for node_id in active:
                    if (node := find(node_id)) is None:
                        continue
                    change = changes.get(node_id, _NO_CHANGES)
                    if change is not _NO_CHANGES and change.started:
                        type(node).__init__(node)
                    if node_id in corrupted:
                        node.scramble()  # type: ignore[attr-defined]
                    node.on_round(inboxes.get(node_id, _NOTHING), change)
            else:  # Most rounds bring nothing but mail.
                for node_id in active:
                    if (node := find(node_id)) is not None:
                        node.on_round(inboxes[node_id], _NO_CHANGES)
            for node_id in active if order.glimpse else ():
                glimpses += population.glimpse(order.round, node_id)
        except BaseException as error:
            self.post.next_round()
            return Tally(failure=population.failure(node_id, error))
        return self._tally(active, glimpses)

    def seed_of(self, node_id: int) -> str:
        return self.population.seed_of(node_id, self._births.get(node_id, 0))

    def set_alarm(self, node_id: int, rounds: int) -> None:
        self._alarms.put(node_id, self.round + checked_wait(rounds))

    def clear_alarm(self, node_id: int) -> None:
        self._alarms.clear(node_id)

    def stop(self, node_id: int) -> None:
        """Forget a node, with its mail and its wake-ups."""
        self.population.remove(node_id)
        self._received.pop(node_id, None)
        self.post.inboxes.pop(node_id, None)
        self._alarms.clear(node_id)
        self.sleepers.discard(node_id)

    def alarm_of(self, node_id: int) -> int | None:
        return self._alarms.time_of.get(node_id)

    def next_round(self) -> int | None:
        """The next with work on this host."""
        return self.round + 1 if self.post.inboxes else self._alarms.first()

    def take_remote(self, strangers: Container[int]) -> Iterator[tuple[int, int, int, bytes]]:
        """Remove the mail for other hosts: each one's round, receiver, sender and bytes."""
        inboxes, encode, due = self.post.inboxes, self.post.encode, self.round + 1
        for receiver in [node for node in inboxes if node in strangers]:
            for sender, message in inboxes.pop(receiver).items():
                yield due, receiver, sender, encode(message)

    def deliver(self, mail: Iterable[tuple[int, int, bytes]]) -> None:
        """Add mail from other hosts to the coming round's."""
        inboxes, decode, touched = self.post.inboxes, self.post.decode, set()
        for receiver, sender, data in mail:
            inboxes[receiver][sender] = decode(data)
            touched.add(receiver)
        for receiver in touched:
            if len(inboxes[receiver]) > 1:
                inboxes[receiver] = dict(sorted(inboxes[receiver].items()))

    def received(self) -> list[tuple[int, int, str]]:
        return [message[1:4] for message in self._listed(self._received)]

    def sent(self) -> list[SentMessage]:
        return self._listed(self.post.inboxes)

    def _listed(self, inboxes: Inboxes) -> list[SentMessage]:
        """Equal messages are mostly one object, which is spelled out once."""
        now, spelled = self.population.tick.stage_round, dict[int, tuple[str, str]]()
        listed: list[SentMessage] = []
        for receiver, inbox in inboxes.items():
            for sender, message in inbox.items():
                if (known := spelled.get(id(message))) is None:
                    known = spelled[id(message)] = repr(message), kind_of(message)
                listed.append((now, sender, receiver, known[0], known[1], (1,)))
        return sorted(listed)

    def _tally(self, active: Sequence[int], glimpses: Sequence[Glimpse]) -> Tally:
        post = self.post
        return Tally(
            sum(map(len, post.inboxes.values())),
            post.size_bytes,
            post.largest_bytes,
            post.checksum % MODULUS,
            self.next_round(),
            bool(self.sleepers),
            self.population.take_counters(),
            active[:TALKERS_NAMED],
            (),
            glimpses,
        )

    def _apply(self, order: Order) -> tuple[dict[int, Changes], Container[int]]:
        """Carry out the events. Say what each node is to be told, and which to scramble."""
        population = self.population
        stopped, started, moves, inputs, corrupted, fallen = effect_of(order.events)
        corrupted = corrupted if population.can_scramble else set()
        changes = dict.fromkeys((*inputs, *corrupted), _NO_CHANGES)
        for node_id in stopped:
            self.stop(node_id)
        for node_id, links in started.items():
            population.add(node_id, links)._lane = self
            if self.round:
                self._births[node_id] = self.round
        population.take_inputs(inputs)
        for node_id in fallen:
            self.stop(node_id)
        for node_id in filter(population.nodes.__contains__, moves):
            if change := relink(population.links[node_id], moves[node_id]):
                changes[node_id] = change
            self.post.address(population.nodes[node_id])
            for neighbour in change.lost:
                self._received.get(node_id, {}).pop(neighbour, None)
        for node_id in started.keys() - fallen:
            changes[node_id] = Changes((), tuple(population.links[node_id]), _NOTHING, True)
        if order.new_stage:
            for node_id in self.sleepers:
                own = changes.get(node_id)
                changes[node_id] = own._replace(new_stage=True) if own else _NEW_STAGE
            self.sleepers = set()
        return changes, corrupted
