"""One protocol on one node, with a clock, a wake-up and links that are its alone."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from netmend_node.protocol import Changes, Mail, Protocol, Weight
from netmend_node.runtime.agenda import checked_wait
from netmend_node.runtime.links import Links, Move, relink
from netmend_node.runtime.population import Population
from netmend_node.runtime.post import Post

_NOTHING: Any = MappingProxyType({})
_NO_CHANGES = Changes()


class Guest:
    """It is the node's environment. A layer's messages pass as they are."""

    def __init__(self, node: Protocol, links: Links, population: Population) -> None:
        self.node, self.links = node, links
        self.round = -1
        """The last in which the node ran."""
        self.due: int | None = None
        self.sleepers: set[int] = set()
        self.counters, self.notes = population.counters, population.notes
        self.inputs = population.inputs
        self.is_roused = self.is_corrupted = self.has_fallen = False
        """It must run, for a reason that is no change of its links; first be scrambled; never."""
        self.moves: list[Move] = []
        """What has happened to its links since it last ran."""
        self._population = population
        self._seed: str | None = None
        """None until the node has started."""
        self._sent: dict[int, Any] = {}
        if hasattr(node, "_lane"):  # It has run before, under other timing.
            self._seed = node._lane.seed_of(node.id)
            self.sleepers = node._lane.sleepers & {node.id}
        node._lane = self

    @property
    def has_started(self) -> bool:
        return self._seed is not None

    @property
    def has_news(self) -> bool:
        return not self.has_fallen and (self._seed is None or bool(self.moves) or self.is_roused)

    @property
    def wants_stage(self) -> bool:
        return bool(self.sleepers)

    def is_losing(self, neighbour: int) -> bool:
        return (neighbour, None) in self.moves

    def follow(self, changes: Changes, links: Mapping[int, Weight]) -> None:
        if changes.started and self.has_started:
            return  # It is the layer that is new.
        self.moves += [(neighbour, None) for neighbour in changes.lost]
        self.moves += [(u, links[u]) for u in (*changes.gained, *changes.reweighted)]

    def run(self, round: int, mail: Mail, new_stage: bool = False) -> Mail:
        if self.has_fallen:
            return {}
        changes = self._take_news() if self.moves or self._seed is None else _NO_CHANGES
        if changes.lost:
            mail = {u: message for u, message in mail.items() if u not in changes.lost}
        if new_stage and self.sleepers:
            changes = changes._replace(new_stage=True)
            self.sleepers.clear()
        if self.due is not None and self.due <= round:
            self.due = None
        elif not (mail or changes or self.is_roused):
            return {}
        self.round, self.is_roused = round, False
        if changes.started:
            self._seed = self._population.seed_of(self.node.id, round)
            type(self.node).__init__(self.node)
        if self.is_corrupted:
            self.is_corrupted = False
            self.node.scramble()  # type: ignore[attr-defined]
        return self._call(mail, changes)

    def continue_for(self, guest: Guest) -> None:
        """Count as started, for a layer that is put beneath a guest in mid-run."""
        self._seed, self.sleepers = "", set(guest.sleepers)

    def inherit(self, old: Guest, links: Links) -> None:
        """Take on what the node had yet to be told when it was given other layers."""
        self.moves = old.moves if old.has_started else list(links.items())
        self.is_roused, self.is_corrupted = old.is_roused, old.is_corrupted
        if old.has_fallen:
            self.fall()

    def fall(self) -> None:
        self.has_fallen, self.due = True, None
        self.sleepers.clear()

    def output(self) -> Any:
        return self.node.output()

    def seed_of(self, node_id: int) -> str:
        return self._seed or ""

    def set_alarm(self, node_id: int, rounds: int) -> None:
        self.due = self.round + checked_wait(rounds)

    def clear_alarm(self, node_id: int) -> None:
        self.due = None

    def send(self, node: Protocol, receiver: int, message: Any) -> None:
        self._sent[receiver] = message

    def broadcast(self, node: Protocol, message: Any) -> None:
        self._sent.update(dict.fromkeys(self.links, message))

    def _take_news(self) -> Changes:
        changes, self.moves = relink(self.links, self.moves), []
        return changes if self.has_started else Changes((), tuple(self.links), _NOTHING, True)

    def _call(self, mail: Mail, changes: Changes) -> Mail:
        self.node.on_round(mail, changes)
        sent, self._sent = self._sent, {}
        return sent


class SealedGuest(Guest):
    """A protocol proper. Its messages are held to the model, and travel as bytes."""

    def __init__(self, node: Protocol, links: Links, population: Population, post: Post) -> None:
        super().__init__(node, links, population)
        self.messages = 0
        self._post = node._post = post

    def _take_news(self) -> Changes:
        changes = super()._take_news()
        self._post.address(self.node)
        return changes

    def _call(self, mail: Mail, changes: Changes) -> Mail:
        post, node = self._post, self.node
        node.on_round({sender: post.decode(data) for sender, data in mail.items()}, changes)
        sent = {receiver: post.encode(own[node.id]) for receiver, own in post.inboxes.items()}
        post.inboxes.clear()
        self.messages += len(sent)
        return sent
