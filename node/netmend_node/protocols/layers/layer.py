"""A layer is a protocol that runs another protocol on the same node, which is called its guest."""

from __future__ import annotations

import typing
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from netmend_node.protocol import Changes, Environment, Mail, Protocol, Weight


class Span(NamedTuple):
    """A span is the range of pulses, or simulated rounds, that the synchronizers may run for now.

    The range is from `first` up to, but not including, `until`. Changes are stamped with the pulse
    at which a span ends.
    """

    first: int = 0
    until: int = 0
    new_stage: bool = False
    """This is true if the span's first pulse starts a stage."""


class Guest(typing.Protocol):
    """A guest is the protocol that runs on top of a layer.

    It has its own round numbers and its own view of the links. The layer does not read its
    messages.
    """

    due: int | None
    """The protocol above the layer asked to be woken in this round."""
    must_run: bool
    """The protocol above the layer has news other than of its links, such as an input."""

    @property
    def has_news(self) -> bool:
        """This is true if the protocol above the layer has changes waiting for its next round."""

    @property
    def wants_stage(self) -> bool: ...

    @property
    def takes_batches(self) -> bool:
        """This is true if each payload is a tuple of messages, so that payloads can be joined."""

    def is_losing(self, neighbour: int) -> bool:
        """Return whether the protocol will be told in its next round that this link went down."""

    def follow(self, changes: Changes, links: Mapping[int, Weight]) -> None:
        """Record the changes of the layer's links, to tell the protocol above in its next round."""

    def run(self, round: int, mail: Mail, new_stage: bool = False) -> Mail:
        """Run a round of the protocol above if it has any work. Return what it sent, by
        receiver."""

    def output(self) -> Any: ...


class Lane(Environment, typing.Protocol):
    """A layer sets its wake-ups here directly, since it does so in nearly every call."""

    wants_stage: bool


class Runtime(typing.Protocol):
    """A layer uses this interface to read the current span and to start helper protocols."""

    span: Span

    def helper(self, protocol: type[Protocol], node_id: int) -> Guest:
        """Create a further protocol instance on this node, which the layer runs for its own use."""


class Layer(Protocol):
    """This is the base class of layers. Their messages are plain tuples, which are neither
    encoded nor limited in size."""

    __slots__ = ("guest", "runtime", "sent")

    guest: Guest
    runtime: Runtime
    sent: dict[int, Any]
    """This holds the messages of the current call, by receiver."""
    _lane: Lane

    def send(self, neighbour: int, message: Any) -> None:
        self.sent[neighbour] = message

    @classmethod
    def describe(cls, message: Any, describe_payload: Callable[[Any], str]) -> str:
        raise NotImplementedError
