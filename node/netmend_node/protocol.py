"""The base class `Protocol` defines all that a node may know, and all that it may do."""

from __future__ import annotations

import typing
from collections.abc import Callable, Mapping, Sequence
from random import Random
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, cast

from netmend_node.yielding import Yielding

Weight = int | float
"""The weight of a link is a finite number that is not negative."""
Mail = Mapping[int, Any]
"""A node's mail maps each sender to its message of this round, in ascending order of sender."""


class ModelError(Exception):
    """A protocol did something that the network model does not allow."""


class Changes(NamedTuple):
    """`Changes` says what happened to a node just before this round. It is false if nothing did.

    A link that went down and came back at the same instant is in both `lost` and `gained`. Its
    other end may have lost its state, so handle `lost` first.
    """

    lost: tuple[int, ...] = ()
    """The links to these neighbours went down. The mail in flight on them is lost, both ways."""
    gained: tuple[int, ...] = ()
    """The links to these neighbours came up. In a node's first round, all neighbours are listed."""
    reweighted: Mapping[int, Weight] = MappingProxyType({})
    """This maps each neighbour whose link stayed up and changed its weight to the previous
    weight."""
    started: bool = False
    """This is true in the node's first round, when the run begins or the node recovers blank."""
    new_stage: bool = False
    """This is true if a stage starts and the node asked to hear of that with `wake_next_stage`."""

    def __bool__(self) -> bool:
        return any(self)


NO_CHANGES = Changes()
"""The runtime passes this one object in every round in which nothing has happened to a node."""


class Transport(typing.Protocol):
    """A transport takes the messages that a protocol sends. The runtime provides one."""

    def send(self, node: Protocol, receiver: int, message: Any) -> None: ...

    def broadcast(self, node: Protocol, message: Any) -> None: ...


class Environment(typing.Protocol):
    """A protocol reaches the runtime through this interface, for its round, wake-up, input and
    log."""

    round: int
    due: int | None
    input: Any

    @property
    def seed(self) -> str: ...

    def set_alarm(self, rounds: int) -> None: ...

    def clear_alarm(self) -> None: ...

    def wake_next_stage(self) -> None: ...

    def count(self, name: str, amount: int) -> None: ...

    def log(self, text: str) -> None: ...

    def mark(self, kind: str, value: Any) -> None: ...

    def new_random(self) -> Random: ...

    def decide(self, count: int) -> int | None: ...

    def storage(self) -> dict[Any, Any]: ...

    def record(self, value: Any) -> None: ...


class Assumptions(NamedTuple):
    """A protocol's `assumes` says what it takes for granted, and `fuzz` and `verify` keep
    within that."""

    topology: str | None = None
    """The network is of this family, named as for `fuzz --topology`. None allows any network."""
    inputs: Sequence[Any] = ()
    """A node's input is one of these values. If there are none, nodes have no input."""
    changes: Sequence[str] | None = None
    """Only these kinds of change happen, such as `("crash",)`. None allows every change that keeps
    the network within its `topology` family."""
    crashes: int | str | None = None
    """At most this many nodes are down at once. A string names the parameter that holds the number,
    and None allows any number."""
    partial_sends: bool = False
    """A node may crash when its last mail has reached only some of its neighbours."""
    runs_once: bool = False
    """The protocol ends in stage 0, so all changes must happen in that stage."""
    rounds: int | None = None
    """A protocol that is never quiet gives its default for `--rounds` here, for every command."""
    requests: Sequence[Any] = ()
    """A `request` has one of these values. If there are none, no requests are made."""
    weights: Sequence[Weight] = ()
    """A link has one of these weights. If there are none, `fuzz` draws from a mix of its own, and
    `verify` gives every link the weight 1."""


class _Input:
    """This descriptor provides `Protocol.input`.

    Unlike a property, it lets a subclass or an instance have its own attribute named `input`.
    """

    def __get__(self, node: Protocol | None, owner: type) -> Any:
        return None if node is None else node._lane.input


class Protocol:
    """A subclass of `Protocol` is the code that each node runs, in the synchronous CONGEST model.

    Set up state in an `__init__` without arguments, react in `on_round`, and describe the result in
    `output`. A protocol does no I/O and reads no clock or global, so the same class runs in one
    process or across hosts and sends the same messages.
    """

    __slots__ = ("_lane", "_neighbours", "_post", "_random", "_reach", "id", "links")

    problem: ClassVar[str | None] = None
    """This names the built-in checker that judges the outputs, such as "bfs", "spanner" or
    "mst"."""
    interruptible: ClassVar[bool] = False
    """If true, changes reach the protocol even during a repair. Otherwise they wait until it is
    quiet."""
    serial: ClassVar[bool] = False
    """If true, the changes of a batch reach the protocol one at a time, each as a stage of its
    own."""
    needs_clique: ClassVar[bool] = False
    """If true, all live nodes must be linked to each other, and netmend refuses to let a link
    fail."""
    messages: ClassVar[tuple[type[tuple[Any, ...]], ...]] = ()
    """These NamedTuple classes are the kinds of message. Without any, messages are plain values."""
    node_fields: ClassVar[tuple[str, ...]] = ("parent", "children", "links")
    """The integers under these keys of the output are node ids, which users see as names."""

    n: ClassVar[int]
    """The run has this many nodes, including those that have crashed."""
    id: int
    """This is the node's own id, from 0 to n - 1."""
    links: Mapping[int, Weight]
    """This read-only mapping gives the weight of each live link, by neighbour in ascending
    order."""

    input: Any = _Input()
    """This is the node's own input, or None. A node keeps its input through a crash."""
    storage: dict[Any, Any] = cast(Any, Yielding(lambda node: node._lane.storage()))
    """This dict of plain data survives a crash. What a call writes is safe before its mail leaves.

    Change the dict or the values in it. Assigning to `self.storage` makes an ordinary attribute.
    """
    record: Callable[[Any], None] = cast(Any, Yielding(lambda node: node._lane.record))
    """`self.record(value)` adds `(self.id, value)` to the run's history, which `check` and
    `invariant` find in `graph.graph["history"]`. The value must be plain data."""

    # The runtime sets these five attributes. Do not rename them or add more, because users'
    # subclasses may already use any other name.
    _lane: Environment
    _neighbours: tuple[int, ...] | dict[int, int]
    _post: Transport
    _random: Random | None
    _reach: int

    def on_round(self, mail: Mail, changes: Changes) -> None:
        """Run one round. netmend calls this only if the node has mail, a change or a wake-up."""
        raise NotImplementedError(f"{type(self).__name__} must define on_round(mail, changes)")

    def output(self) -> Any:
        """Return this node's part of the result, as plain data. The method must not change any
        state."""
        return None

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """Judge the outputs of a stage. Define this method to give a protocol a checker of its own.

        The method runs on the coordinator, with the live network as a networkx graph and the
        parameters as attributes of `cls`. Return a text that says what is wrong, or None.
        """
        return None

    @classmethod
    def remarks(cls) -> list[str]:
        """Return notes on the chosen parameters, which the user is shown once before the run."""
        return []

    def send(self, neighbour: int, message: Any) -> None:
        """Send one message over one link. It arrives in the next round, with lists as tuples."""
        self._post.send(self, neighbour, message)

    def broadcast(self, message: Any) -> None:
        """Send the same message over every live link."""
        self._post.broadcast(self, message)

    def wake_in(self, rounds: int) -> None:
        """Ask to run again in this many rounds, even without mail. This replaces an earlier
        request."""
        self._lane.set_alarm(rounds)

    def cancel_wake(self) -> None:
        """Withdraw the request of `wake_in`. A stage lasts as long as any node waits to be
        woken."""
        self._lane.clear_alarm()

    def wake_next_stage(self) -> None:
        """Ask to run in the first round of the next stage, with `changes.new_stage` set.

        The request holds for that one stage only.
        """
        self._lane.wake_next_stage()

    def count(self, name: str, amount: int = 1) -> None:
        """Add to a counter that the stage reports, summed over all nodes."""
        self._lane.count(name, amount)

    def log(self, text: str) -> None:
        """Write a line to this node's log."""
        self._lane.log(str(text))

    @property
    def round(self) -> int:
        """The round number is the same on every node, and rises through the whole run."""
        return self._lane.round

    @property
    def random(self) -> Random:
        """This is the node's random generator, seeded from the run's seed and the node's id.

        A node that recovers draws the same numbers again, unless the run has `--fresh-random`. The
        generator takes 2.5 kB, so a protocol that has made its last draw may `del self.random`.
        """
        if self._random is None:
            self._random = self._lane.new_random()
        return self._random

    @random.deleter
    def random(self) -> None:
        self._random = None
