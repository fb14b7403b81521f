"""What a layer is: a protocol on a node, which runs another protocol on that node, its guest."""

from __future__ import annotations

import typing
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from netmend_node.protocol import Changes, Mail, Protocol, Weight


class Span(NamedTuple):
    """The pulses that synchronizers may run. Changes are stamped with the pulse that ends one."""

    first: int = 0
    until: int = 0
    new_stage: bool = False
    """Whether the first pulse starts a stage."""


class Guest(typing.Protocol):
    """A protocol with a clock and links of its own. Its messages are opaque."""

    due: int | None
    """The round in which it asked to be woken."""

    @property
    def has_news(self) -> bool:
        """Whether changes wait for its next round."""

    @property
    def wants_stage(self) -> bool: ...

    def is_losing(self, neighbour: int) -> bool:
        """Whether its next round will tell it that this link went down."""

    def follow(self, changes: Changes, links: Mapping[int, Weight]) -> None:
        """Note what happened to the layer's links, for the guest's next round."""

    def run(self, round: int, mail: Mail, new_stage: bool = False) -> Mail:
        """Run a round, if there is anything to do in it. Return what it sent, by receiver."""

    def output(self) -> Any: ...


class Runtime(typing.Protocol):
    span: Span

    def helper(self, protocol: type[Protocol], node_id: int) -> Guest:
        """One more guest, for the layer's own use."""


class Layer(Protocol):
    """Its messages are tuples, which may arrive as plain ones."""

    __slots__ = ("guest", "runtime")

    guest: Guest
    runtime: Runtime

    @classmethod
    def describe(cls, message: Any, describe_payload: Callable[[Any], str]) -> str:
        raise NotImplementedError
