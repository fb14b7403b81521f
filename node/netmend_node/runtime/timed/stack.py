"""Builds a node's layers beneath its protocol."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

from netmend_node.parameters import configure, declared_parameters
from netmend_node.protocol import Protocol
from netmend_node.protocols.layers.handover import Handover, Queues
from netmend_node.protocols.layers.layer import Layer, Span
from netmend_node.protocols.layers.reliable import Reliable
from netmend_node.protocols.layers.synchronizers import Alpha, OverSpanner
from netmend_node.runtime.links import Links
from netmend_node.runtime.orders import kind_of
from netmend_node.runtime.population import Population, blank
from netmend_node.runtime.post import Post
from netmend_node.runtime.timed.guest import Guest, SealedGuest

LAYERS: dict[str, type[Layer]] = {"alpha": Alpha, "spanner": OverSpanner, "reliable": Reliable}


class Stack(NamedTuple):
    own: SealedGuest
    """The protocol itself."""
    bottom: Guest
    """What sits on the links."""
    synchronizer: Alpha | None
    guests: Sequence[Guest]
    """From `own` to `bottom`."""


class Stacks:
    """It is also the runtime that layers see."""

    def __init__(self, population: Population, layers: Sequence[str]) -> None:
        self.span = Span()
        self._population, self._layers = population, [LAYERS[name] for name in layers]
        self._helpers: dict[type[Protocol], tuple[type[Protocol], Post]] = {}

    def begin_tick(self, span: Span | None) -> None:
        self.span = span or self.span
        for post in (self._population.post, *(post for _, post in self._helpers.values())):
            post.next_round()

    def build(self, node_id: int, links: Links, inherited: Queues | None = None) -> Stack:
        """Around the population's node, if it has one, with any mail from before the layers."""
        population = self._population
        if node_id not in population.nodes:
            population.add(node_id, {} if self._layers else links)
        own = SealedGuest(
            population.nodes[node_id], population.links[node_id], population, population.post
        )
        guests: list[Guest] = [own]
        synchronizer = None
        if inherited is not None:
            known = dict(sorted(links.items()))
            handover = cast(Handover, blank(Handover, node_id, known))
            handover.guest, handover.queues = own, inherited
            guests.append(Guest(handover, known, population))
            handover._post = guests[-1]
            guests[-1].continue_for(own)
        for kind in self._layers:
            known = dict(sorted(links.items())) if kind is self._layers[-1] else {}
            layer = cast(Layer, blank(kind, node_id, known))
            layer.guest, layer.runtime = guests[-1], self
            guests.append(Guest(layer, known, population))
            layer._post = guests[-1]
            synchronizer = layer if isinstance(layer, Alpha) else synchronizer
        return Stack(own, guests[-1], synchronizer, guests)

    def helper(self, protocol: type[Protocol], node_id: int) -> Guest:
        if protocol not in self._helpers:
            defaults = {key: one.default for key, one in declared_parameters(protocol).items()}
            configured = configure(protocol, self._population.protocol.n, defaults)
            self._helpers[protocol] = configured, Post(configured, None)
        configured, post = self._helpers[protocol]
        links: Links = {}
        return SealedGuest(blank(configured, node_id, links), links, self._population, post)

    def describe(self, message: Any) -> tuple[str, str]:
        """A message as it is on a link, and the kind of the protocol's own within it, if any."""
        kind = ""

        def describe_own(data: bytes) -> str:
            nonlocal kind
            kind = kind_of(own := self._population.post.decode(data))
            return repr(own)

        describe: Callable[[Any], str] = describe_own
        for layer in self._layers:
            describe = partial(layer.describe, describe_payload=describe)
        return describe(message), kind
