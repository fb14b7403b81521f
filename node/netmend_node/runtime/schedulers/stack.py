"""This module builds each node's stack, which is its protocol with the layers beneath it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, cast

from netmend_node.parameters import configure, declared_parameters
from netmend_node.protocol import NO_CHANGES, Mail, Protocol
from netmend_node.protocols.layers.handover import Handover, Queues
from netmend_node.protocols.layers.layer import Layer, Span
from netmend_node.protocols.layers.reliable import Reliable
from netmend_node.protocols.layers.synchronizers import Alpha, OverSpanner
from netmend_node.runtime.links import Links
from netmend_node.runtime.node import Context, Node
from netmend_node.runtime.orders import kind_of
from netmend_node.runtime.population import Population
from netmend_node.runtime.post import Post
from netmend_node.runtime.schedulers.medium import Medium
from netmend_node.runtime.schedulers.ports import Ports

LAYERS: dict[str, type[Layer]] = {"alpha": Alpha, "spanner": OverSpanner, "reliable": Reliable}


class LayerNode(Node):
    """This node runs a layer, whose mail is not encoded and which has no storage or class state."""

    __slots__ = ("takes_batches",)

    protocol: Layer

    def __init__(self, context: Context, node_id: int, links: Links, takes_batches: bool) -> None:
        super().__init__(context, node_id, links)
        self.takes_batches: bool = takes_batches

    def run(self, round: int, mail: Mail, new_stage: bool = False) -> Mail:
        layer = self.protocol
        if self.updates or new_stage or self.must_run or self.birth is None:
            layer.sent = {}
            return layer.sent if self.step(round, mail, new_stage) else {}
        # Most steps bring only mail or a wake-up, so the rest skips `Node.step` for speed.
        if self.due is not None and self.due <= round:
            self.due = None
        elif not mail:
            return {}
        self.round, layer.sent = round, {}
        layer.on_round(mail, NO_CHANGES)
        return layer.sent


class Stack:
    """A stack is all that one node runs for one protocol: the protocol, its layers and its
    ports."""

    __slots__ = (
        *("nodes", "own", "bottom", "handover", "synchronizer"),
        *("ports", "new_stage", "timers_moved_at"),
    )

    def __init__(self, nodes: Sequence[Node], ports: Ports) -> None:
        """Make a stack of `nodes`, which go from the protocol down to the layer that uses the
        links."""
        self.nodes, self.own, self.bottom, self.ports = nodes, nodes[0], nodes[-1], ports
        self.new_stage = False
        self.timers_moved_at = -1
        """A script last moved the protocol's timers in this tick."""
        self.synchronizer: Alpha | None = None
        self.handover: Handover | None = None
        for node in nodes[1:]:
            if isinstance(node.protocol, Alpha):
                self.synchronizer = node.protocol
            elif isinstance(node.protocol, Handover):
                self.handover = node.protocol

    def queues(self) -> Iterator[tuple[int, int, int]]:
        """Yield the length, the sender and the receiver of each queue of mail at this node."""
        yield from self.ports.queues()
        if isinstance(self.bottom.protocol, Reliable):
            yield from self.bottom.protocol.queues()

    def drain(self) -> tuple[Links, Queues]:
        """Tell the protocol all pending link updates. Return its true links and its undelivered
        mail."""
        links, updates, mail = self.ports.drain()
        self.own.update_links(updates)
        # Between two stages no mail is in flight beneath a synchronizer, but the synchronizer
        # itself holds the mail for its next pulse.
        for pulse, inbox in sorted(self.synchronizer.inboxes.items()) if self.synchronizer else ():
            for sender, payload in inbox.items():
                mail.setdefault(sender, deque()).append((pulse, payload))
        for sender, queue in self.handover.queues.items() if self.handover else ():
            mail[sender] = queue + mail.get(sender, deque())
        return links, mail


class Stacks:
    """This builds the stacks of one protocol on one host. Layers see it as their `Runtime`."""

    def __init__(self, population: Population, layers: Sequence[str], medium: Medium) -> None:
        self.span = Span()
        self._population, self._layers = population, [LAYERS[name] for name in layers]
        self._medium = medium
        self._contexts = {
            kind: replace(population.context, protocol=kind, class_state=None)
            for kind in ((*self._layers, Handover) if layers else ())
        }
        self._helpers: dict[type[Protocol], Context] = {}
        self._posts = [population.post]

    def begin_tick(self, span: Span | None) -> None:
        if span and span != self.span:
            self.span = Span(*span)
        # The tick scheduler does not need this list, since it reads the wake-up of each node that
        # ran.
        self._population.context.rescheduled.clear()
        for post in self._posts:
            post.next_round()

    def build(self, own: Node, links: Links, epoch: int, inherited: Queues | None = None) -> Stack:
        """Put the layers beneath a protocol's node, and return the stack.

        `inherited` is the undelivered mail of a protocol that was busy before it got these layers.
        """
        nodes, node_id = [own], own.protocol.id
        if inherited is not None:
            node: Node = LayerNode(self._contexts[Handover], node_id, links, own.takes_batches)
            nodes.append(node)
            # The handover layer does not start blank, but continues from the protocol's present
            # state.
            node.birth, node.wants_stage = 0, own.wants_stage
            cast(Handover, node.protocol).queues = inherited
        for kind in self._layers:
            known = links if kind is self._layers[-1] else {}
            nodes.append(LayerNode(self._contexts[kind], node_id, known, takes_batches=False))
        for guest, node in pairwise(nodes):
            layer = cast(Layer, node.protocol)
            layer.guest, layer.runtime = guest, self
        return Stack(nodes, Ports(node_id, links, epoch, self._medium, nodes[-1].takes_batches))

    def helper(self, protocol: type[Protocol], node_id: int) -> Node:
        if protocol not in self._helpers:
            defaults = {key: one.default for key, one in declared_parameters(protocol).items()}
            configured = configure(protocol, self._population.protocol.n, defaults)
            self._posts.append(post := Post(configured, None))
            self._helpers[protocol] = replace(
                self._contexts[Handover], protocol=configured, post=post
            )
        return Node(self._helpers[protocol], node_id, {})

    def describe(self, message: Any) -> tuple[str, str]:
        """Return the text of a message with its layers' headers, and the kind of the protocol's
        message.

        The kind is empty if the message carries nothing from the protocol itself.
        """
        kind = ""

        def describe_own(data: bytes) -> str:
            nonlocal kind
            post = self._population.post
            own = post.messages_in(post.decode_mail(data))
            kind = kind_of(own[0])
            return " and ".join(map(repr, own))

        describe: Callable[[Any], str] = describe_own
        for layer in self._layers:
            describe = partial(layer.describe, describe_payload=describe)
        return describe(message), kind
