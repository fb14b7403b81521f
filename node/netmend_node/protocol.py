"""The Protocol base class: all that a node may know, and all that it may do."""

from __future__ import annotations

import typing
from collections.abc import Mapping, Sequence
from random import Random
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

Weight = int | float
"""The weight of a link is a finite number that is not negative."""
Mail = Mapping[int, Any]
"""A round's messages by sender, in ascending order of sender."""


class ModelError(Exception):
    """A protocol did something that the network model does not allow."""


class Changes(NamedTuple):
    """What happened to this node just before this round. False if nothing did.

    A link that went down and came back at the same instant is in both `lost` and `gained`,
    and its other end may have lost its state: handle `lost` first.
    """

    lost: tuple[int, ...] = ()
    """Neighbours whose link went down. Mail in flight on it is gone, in both directions."""
    gained: tuple[int, ...] = ()
    """Neighbours whose link came up. In a node's first round, all of them."""
    reweighted: Mapping[int, Weight] = MappingProxyType({})
    """The previous weight of each link that stayed up and changed its weight."""
    started: bool = False
    """This is the node's first round: the run began, or the node recovered blank."""
    new_stage: bool = False
    """A stage starts, and this node asked to hear of it with `wake_next_stage`."""

    def __bool__(self) -> bool:
        return any(self)


class Transport(typing.Protocol):
    """Whatever carries a node's mail."""

    def send(self, node: Protocol, receiver: int, message: Any) -> None: ...

    def broadcast(self, node: Protocol, message: Any) -> None: ...


class Environment(typing.Protocol):
    """The runtime's record of one node, which holds its clock, its wake-up and its input."""

    round: int
    input: Any

    @property
    def seed(self) -> str: ...

    def set_alarm(self, rounds: int) -> None: ...

    def clear_alarm(self) -> None: ...

    def wake_next_stage(self) -> None: ...

    def count(self, name: str, amount: int) -> None: ...

    def log(self, text: str) -> None: ...


class Assumptions(NamedTuple):
    """A protocol's `assumes` says what it takes for granted, and `fuzz` keeps within that."""

    topology: str | None = None
    """The network is of this family, as for `fuzz --topology`. None allows any network."""
    inputs: Sequence[Any] = ()
    """A node's input is one of these values. Without any, nodes have no input."""
    changes: Sequence[str] | None = None
    """Only these changes happen, such as `("crash",)`. None allows all that keep the family."""
    crashes: int | str | None = None
    """At most this many nodes are down at once. A string names the parameter that holds the
    number, and None allows any number."""
    partial_sends: bool = False
    """A node may crash when its last mail has reached only some of its neighbours."""
    runs_once: bool = False
    """The protocol ends in stage 0, so all changes must happen in that stage."""
    rounds: int | None = None
    """The protocol is never quiet, and this is its default for `--rounds` in every command."""


class _Input:
    """Gives way to any attribute of a subclass, or of a node, that has its name."""

    def __get__(self, node: Protocol | None, owner: type) -> Any:
        return None if node is None else node._lane.input


class Protocol:
    """One node's part in a distributed algorithm, in the synchronous CONGEST model.

    Set up state in an `__init__` without arguments, react in `on_round`, and describe the
    result in `output`. A protocol does no I/O and reads no clock or global, so the same class
    runs in one process or across hosts and sends the same messages.
    """

    __slots__ = ("_lane", "_neighbours", "_post", "_random", "_reach", "id", "links")

    problem: ClassVar[str | None] = None
    """The built-in checker that judges the outputs, such as "bfs", "spanner" or "mst"."""
    interruptible: ClassVar[bool] = False
    """Whether changes may arrive during recovery. If not, they wait until it is quiet."""
    serial: ClassVar[bool] = False
    """Whether a batch must arrive one change at a time, each as a stage of its own."""
    needs_clique: ClassVar[bool] = False
    """Whether all live nodes must be linked. netmend then refuses to let a link fail."""
    messages: ClassVar[tuple[type[tuple[Any, ...]], ...]] = ()
    """The kinds of message, as NamedTuple classes. With none, messages are plain values."""
    node_fields: ClassVar[tuple[str, ...]] = ("parent", "children", "links")
    """Keys of the output whose integers are node ids. Users see them as names."""

    n: ClassVar[int]
    """How many nodes the run has, crashed ones included."""
    id: int
    """This node, from 0 to n - 1."""
    links: Mapping[int, Weight]
    """The weight of each live link, by neighbour in ascending order. Read-only."""

    input: Any = _Input()
    """This node's own input, or None. It survives a crash."""

    # A subclass may use any other name for itself, so these five stay as they are.
    _lane: Environment
    _neighbours: tuple[int, ...] | dict[int, int]
    _post: Transport
    _random: Random | None
    _reach: int

    def on_round(self, mail: Mail, changes: Changes) -> None:
        """Run one round. Called only when there is mail, a change or a wake-up."""
        raise NotImplementedError(f"{type(self).__name__} must define on_round(mail, changes)")

    def output(self) -> Any:
        """This node's part of the result, as plain data. Must not change any state."""
        return None

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """Judge a stage, for a protocol with a checker of its own.

        Runs on the coordinator, with the live network as a networkx graph and the parameters
        as attributes of `cls`. Return what is wrong, or None.
        """
        return None

    @classmethod
    def remarks(cls) -> list[str]:
        """What the user should know about the chosen parameters, shown once before the run."""
        return []

    def send(self, neighbour: int, message: Any) -> None:
        """Send one message over one link. It arrives in the next round, with lists as tuples."""
        self._post.send(self, neighbour, message)

    def broadcast(self, message: Any) -> None:
        """Send the same message over every live link."""
        self._post.broadcast(self, message)

    def wake_in(self, rounds: int) -> None:
        """Run again in so many rounds, even without mail. Replaces an earlier request."""
        self._lane.set_alarm(rounds)

    def cancel_wake(self) -> None:
        """Withdraw `wake_in`. A stage lasts as long as any node waits to be woken."""
        self._lane.clear_alarm()

    def wake_next_stage(self) -> None:
        """Run in the first round of the next stage, with `changes.new_stage` set. Holds once."""
        self._lane.wake_next_stage()

    def count(self, name: str, amount: int = 1) -> None:
        """Add to a counter that the stage reports, summed over all nodes."""
        self._lane.count(name, amount)

    def log(self, text: str) -> None:
        """Write a line to this node's log."""
        self._lane.log(str(text))

    @property
    def round(self) -> int:
        """The round number: the same on every node, and rising through the whole run."""
        return self._lane.round

    @property
    def random(self) -> Random:
        """A generator seeded from the run's seed and this node's id.

        A node that recovers draws the same numbers again, unless the run has `--fresh-random`.
        It takes 2.5 kB. A protocol that has made its last draw may `del self.random`.
        """
        if self._random is None:
            self._random = Random(self._lane.seed)
        return self._random

    @random.deleter
    def random(self) -> None:
        self._random = None
