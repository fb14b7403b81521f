"""A `Node` holds all the state of one protocol on one node, and is the one way to step it.

The inputs of a step are a round number, the mail, and whatever the node has been told since its
last step. Its effects are the messages that it leaves in `context.post`, the node's new wake-up,
and its counters and log lines. A scheduler only chooses the inputs and carries out the effects. So
a node needs no host and no clock, and a copy of a node can be stepped in its place.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random
from types import MappingProxyType
from typing import Any

from netmend_node.protocol import NO_CHANGES, Changes, Mail, ModelError, Protocol, Weight
from netmend_node.runtime.calls import calls_protocols
from netmend_node.runtime.class_state import ClassState, ClassValues
from netmend_node.runtime.draws import DecidedRandom
from netmend_node.runtime.links import Links, LinkUpdate, relink
from netmend_node.runtime.orders import Setup
from netmend_node.runtime.post import Post
from netmend_node.runtime.storage import Store, Writes

NO_MAIL: Any = MappingProxyType({})


@dataclass
class Context:
    """All nodes of one protocol class on one host share a context. It holds no state of any
    node."""

    protocol: type[Protocol]
    post: Post
    setup: Setup
    who: Callable[[int], str]
    """This function describes a node and the current round, for `print`, Ctrl-C and timeouts."""
    class_state: ClassState | None = None
    """This swaps in each node's class attributes. It is None if no node could change any of
    them."""
    counters: Counter[str] = field(default_factory=Counter)
    notes: list[tuple[int, str]] = field(default_factory=list)
    decide: Callable[[int, int], int | None] | None = None
    """Given a node and a number of values, this may decide a random draw among those values."""
    is_initialising: bool = False
    saved: list[tuple[int, int, Writes, list[bytes]]] = field(default_factory=list)
    """For each call that stored or recorded something, this holds its round, node, writes and
    records."""
    marks: list[tuple[int, str, str]] | None = None
    """While someone watches, this holds the node, kind and text of each timer, request and
    record."""
    rescheduled: list[Node] = field(default_factory=list)
    """These nodes have changed their wake-ups since the scheduler last emptied this list."""


def describe_call(variable: str) -> Callable[[Mapping[str, Any]], tuple[str, float]]:
    """Make the argument of `calls_protocols` for a function that keeps its `Node` in `variable`."""

    def describe(variables: Mapping[str, Any]) -> tuple[str, float]:
        node: Node = variables[variable]
        return node.context.who(node.protocol.id), node.context.setup.options["node_timeout_s"]

    return describe


class Node:
    """A node holds one protocol's instance, together with its links, its input and its wake-up.

    The protocol sees this object as its `Environment`. A layer beneath it sees it as its `Guest`.
    """

    __slots__ = (
        *("context", "protocol", "links", "input", "class_values", "packed_output", "store"),
        *("birth", "round", "due", "wants_stage"),
        *("updates", "must_run", "is_corrupted", "has_crashed"),
    )

    def __init__(self, context: Context, node_id: int, links: Links) -> None:
        """Create a blank node. The protocol's own `__init__` does not run until the first step."""
        self.context, self.links = context, dict(sorted(links.items()))
        self.input: Any = None
        self.class_values: ClassValues | None = None
        self.store: Store | None = None
        """This holds the node's stable storage. It is None until the node has any."""
        self.packed_output: bytes | None = None
        """This is the node's output as it was last reported, in msgpack."""
        self.birth: int | None = None
        """The node took its first step in this round. The value is None until then."""
        self.round = -1
        """The node took its latest step in this round."""
        self.due: int | None = None
        """The node asked to be woken in this round. None means that it has no wake-up."""
        self.updates: tuple[LinkUpdate, ...] | list[LinkUpdate] = ()
        """These updates of the node's links have come since its latest step."""
        self.wants_stage = self.must_run = self.is_corrupted = self.has_crashed = False
        self.protocol = protocol = context.protocol.__new__(context.protocol)
        protocol.id, protocol.links = node_id, MappingProxyType(self.links)
        protocol._lane, protocol._post, protocol._random = self, context.post, None

    def copy(self) -> Node:
        """Return an independent node in the same state. The two share only the context."""
        shared = self.context, self.context.post, NO_MAIL, NO_CHANGES.reweighted
        memo: dict[int, Any] = {id(one): one for one in shared}
        memo[id(self.links)] = links = dict(self.links)
        memo[id(self.protocol.links)] = MappingProxyType(links)
        return copy.deepcopy(self, memo)

    # The methods below give the node news, on which it acts in its next step.

    def update_links(self, updates: list[LinkUpdate]) -> None:
        if isinstance(self.updates, list):
            self.updates += updates
        elif updates:
            self.updates = list(updates)

    def follow(self, changes: Changes, links: Mapping[int, Weight]) -> None:
        """Pass on to this node the link changes that the layer beneath it has been told."""
        if changes.started and self.birth is not None:
            return  # The layer has only just started, but this node already knows its links.
        self.update_links([(neighbour, None) for neighbour in changes.lost])
        self.update_links([(u, links[u]) for u in (*changes.gained, *changes.reweighted)])

    def crash_partly(self) -> None:
        """Stop the node for good, while the layers beneath it still deliver its last mail."""
        self.has_crashed, self.due, self.wants_stage = True, None, False

    @property
    def has_news(self) -> bool:
        if self.updates or self.must_run or self.birth is None:
            return not self.has_crashed
        return False

    @property
    def takes_batches(self) -> bool:
        return self.context.post.has_batches

    def is_losing(self, neighbour: int) -> bool:
        return (neighbour, None) in self.updates

    # The methods below call the protocol's code.

    @calls_protocols(describe_call("self"))
    def step(self, round: int, mail: Mail, new_stage: bool = False) -> bool:
        """Call the protocol if the node has news, mail or a wake-up. Return whether it was
        called."""
        if self.has_crashed:
            return False
        changes, is_first = NO_CHANGES, self.birth is None
        if self.updates:
            changes, self.updates = relink(self.links, self.updates), ()
        if is_first:
            changes, self.must_run = Changes((), tuple(self.links), NO_MAIL, True), True
        if changes is not NO_CHANGES:
            self.context.post.address(self.protocol)
            if changes.lost:
                mail = {u: message for u, message in mail.items() if u not in changes.lost}
        if new_stage and self.wants_stage:
            changes, self.wants_stage = changes._replace(new_stage=True), False
        if self.due is not None and self.due <= round:
            self.due = None
        elif not (mail or self.must_run or (changes is not NO_CHANGES and changes)):
            return False
        self.round, self.must_run = round, False
        protocol, class_state = self.protocol, self.context.class_state
        try:
            if class_state:
                self.class_values = class_state.install(self.class_values)
            if is_first:
                self.birth, self.context.is_initialising = round, True
                type(protocol).__init__(protocol)
                self.context.is_initialising = False
            if self.is_corrupted:
                self.is_corrupted = False
                protocol.scramble()  # type: ignore[attr-defined]
            protocol.on_round(mail, changes)
        finally:
            if class_state:
                class_state.uninstall(self.class_values)
        if self.store:
            self.save(self.store)
        return True

    def save(self, store: Store) -> None:
        """Hand over what the call that has just returned has stored and recorded."""
        if (writes := store.take_writes(self.context.protocol.messages)) or store.records:
            self.context.saved.append((self.round, self.protocol.id, writes, store.records))
            store.records = []

    def run(self, round: int, mail: Mail, new_stage: bool = False) -> Mail:
        """Step the node with encoded mail, and return the encoded messages that it sent, by
        receiver."""
        post = self.context.post
        has_run = self.step(round, post.decode_all(mail) if mail else {}, new_stage)
        return post.take_sent(self.protocol.id) if has_run else NO_MAIL

    @calls_protocols(describe_call("self"))
    def output(self) -> Any:
        if not (class_state := self.context.class_state):
            return self.protocol.output()
        try:
            self.class_values = class_state.install(self.class_values)
            return self.protocol.output()
        finally:
            class_state.uninstall(self.class_values)

    # The methods below are the `Environment`, which the protocol's code calls.

    @property
    def seed(self) -> str:
        setup = self.context.setup
        birth = f"/{self.birth}" if self.birth and setup.options["fresh_random"] else ""
        return f"{setup.seed}/{self.protocol.id}{birth}"

    def new_random(self) -> Random:
        return DecidedRandom(self.seed, self) if self.context.decide else Random(self.seed)

    def decide(self, count: int) -> int | None:
        """Return the value of a draw among `count` values, or None if it follows the seed.

        Draws in `__init__` always do, so that a node draws the same ones when it recovers.
        """
        context = self.context
        if context.decide is None or context.is_initialising:
            return None
        return context.decide(self.protocol.id, count)

    def set_alarm(self, rounds: int) -> None:
        if not isinstance(rounds, int) or not 1 <= rounds < 2**62:
            raise ModelError(f"asked to wake in {rounds!r} rounds; give a whole number from 1")
        self.due = self.round + rounds
        self.context.rescheduled.append(self)

    def clear_alarm(self) -> None:
        self.due = None
        self.context.rescheduled.append(self)

    def wake_next_stage(self) -> None:
        self.wants_stage = True
        self.context.rescheduled.append(self)

    def count(self, name: str, amount: int) -> None:
        self.context.counters[name] += amount

    def log(self, text: str) -> None:
        self.context.notes.append((self.protocol.id, text))

    def mark(self, kind: str, value: Any) -> None:
        if self.context.marks is not None:
            self.context.marks.append((self.protocol.id, kind, repr(value)))

    def storage(self) -> dict[Any, Any]:
        self.store = self.store or Store(())
        return self.store.data

    def record(self, value: Any) -> None:
        self.store = self.store or Store(())
        self.store.record(value, self.context.protocol.messages)
        self.mark("record", value)
