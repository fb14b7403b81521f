"""This module numbers the states of single nodes and messages, and makes real nodes from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping
from functools import lru_cache
from random import Random
from typing import Any, Generic, NamedTuple, TypeVar

from netmend.lab.verify.freezing import CannotFreeze, Freezer, Frozen, Thawer, with_stamps
from netmend.lab.verify.stamps import NOW, plain
from netmend_node import Actor, Weight
from netmend_node.runtime.links import Links
from netmend_node.runtime.node import Context, Node
from netmend_node.runtime.state import attributes_of
from netmend_node.runtime.storage import Store

T = TypeVar("T", bound=Hashable)


class Numbering(Generic[T]):
    """This gives equal values one number, so that they are stored once and compared quickly."""

    def __init__(self) -> None:
        self.values: list[T] = []
        self._numbers: dict[T, int] = {}

    def __call__(self, value: T) -> int:
        number = self._numbers.setdefault(value, len(self.values))
        if number == len(self.values):
            self.values.append(value)
        return number


class Memo(dict[Any, Any]):
    """This dict computes the value of a key when it is first asked for."""

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self._compute = compute

    def __missing__(self, key: Any) -> Any:
        value = self[key] = self._compute(key)
        return value


class NodeState(NamedTuple):
    id: int
    body: Frozen = None
    """This holds the attributes, storage and other objects. It is None while the node is down."""
    disk: tuple[tuple[bytes, bytes], ...] = ()
    """This is the stable storage, as it is encoded."""
    links: tuple[tuple[int, Weight], ...] = ()
    wake: int | None = None
    """The node's wake-up is due in this many rounds."""
    timers: tuple[tuple[Frozen, int], ...] = ()
    wants_stage: bool = False
    has_own_mail: bool = False
    seed: int | None = None
    stamps: frozenset[int] = frozenset()
    """These are the offsets of the stamps in `body`."""


class SearchedNode(Node):
    """This node has a seed of its own, since one search covers the runs of several seeds."""

    __slots__ = ("new_generators", "run_seed")

    def __init__(self, context: Context, node_id: int, links: Links, seed: int | None) -> None:
        super().__init__(context, node_id, links)
        self.run_seed, self.new_generators = seed, list[Random]()

    @property
    def seed(self) -> str:
        return f"{self.run_seed}/{self.protocol.id}"

    def new_random(self) -> Random:
        """Keep each generator of this call, since the protocol may delete it after a draw."""
        self.new_generators.append(super().new_random())
        return self.new_generators[-1]

    def has_drawn(self, random: Random | None) -> bool:
        """Return whether a generator has given a number that follows from the seed."""
        return random is not None and random.getstate() != _fresh_generator(self.seed)


@lru_cache(maxsize=64)
def _fresh_generator(seed: str) -> Any:
    return Random(seed).getstate()


class NodeStates:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.number = Numbering[NodeState]()
        self.states = self.number.values
        self.message_number = Numbering[tuple[Frozen, frozenset[int]]]()
        self.messages = self.message_number.values
        """Each message is kept with the offsets of its stamps."""

    def freeze(
        self, node: SearchedNode, now: int, ticks: int, mailed: Collection[int]
    ) -> NodeState:
        """Return a node's state as it will be `ticks` rounds after its call in round `now`."""
        protocol, later = node.protocol, plain(now) + ticks
        freezer = Freezer(NOW + ticks, _runtime_objects(node), mailed)
        parts: dict[str, Any] = {"input": node.input, "class attributes": node.class_values}
        parts["storage"] = node.store.data if node.store else None
        timers: Mapping[Any, int] = {}
        if isinstance(protocol, Actor):
            parts["mail to itself"], timers = protocol._own_mail, protocol._timers
        try:
            attributes = freezer.attributes(attributes_of(protocol))
            if id(protocol._random) in freezer.places or node.has_drawn(protocol._random):
                parts["random"] = protocol._random
            body = tuple, attributes, freezer.attributes(parts)
        except CannotFreeze as error:
            raise CannotFreeze(f"`{_culprit(node)}` holds a {error}") from None
        return NodeState(
            protocol.id,
            body,
            tuple(sorted(node.store.encoded().items())) if node.store else (),
            tuple(node.links.items()),
            None if node.due is None else plain(node.due) - later,
            tuple((Freezer(NOW).freeze(name), plain(due) - later) for name, due in timers.items()),
            node.wants_stage,
            bool(parts.get("mail to itself")),
            node.run_seed,
            frozenset(freezer.offsets),
        )

    def thaw(self, state: NodeState, now: int) -> SearchedNode:
        """Return a real node in this state, as it is just before round `now`."""
        node = SearchedNode(self._context, state.id, dict(state.links), state.seed)
        protocol, thawer = node.protocol, Thawer(_runtime_objects(node))
        thawer.set_attributes(protocol, state.body[1])
        parts = dict(thawer.thaw(state.body[2]))
        node.input, node.class_values = parts["input"], parts["class attributes"]
        if parts["storage"] is not None:
            node.store = Store(())
            node.store.data = parts["storage"]
            node.store.take_writes(protocol.messages)
        if isinstance(protocol, Actor):
            protocol._own_mail = parts["mail to itself"]
            protocol._timers = {Thawer().thaw(name): now + left for name, left in state.timers}
        protocol._random, node.birth, node.round = parts.get("random"), 0, now
        node.due = None if state.wake is None else now + state.wake
        node.wants_stage = state.wants_stage
        self._context.post.address(protocol)
        return node

    def message(self, number: int) -> Any:
        return Thawer().thaw(self.messages[number][0])

    def renumbered(self, state: NodeState, offsets: Mapping[int, int]) -> NodeState:
        """Return the state with other offsets for some of its stamps."""
        if state.stamps.isdisjoint(offsets):
            return state
        body, stamps = _renumbered(state.body, state.stamps, offsets)
        return state._replace(body=body, stamps=stamps)

    def renumbered_message(self, number: int, offsets: Mapping[int, int]) -> int:
        frozen, stamps = self.messages[number]
        if stamps.isdisjoint(offsets):
            return number
        return self.message_number(_renumbered(frozen, stamps, offsets))

    def growing(self, n: int) -> str | None:
        """Name the attribute whose numbers or length have risen most as the search went on.

        Numbers and lengths of up to about 4n are to be expected, and do not count.
        """
        early, late = Counter[str](), Counter[str]()
        sample = self.states[:: 1 + len(self.states) // 5000]
        for place, state in enumerate(sample):
            sizes = early if place <= len(sample) // 10 else late
            for part in state.body[1:] if state.body else ():
                for _, name, value in part[1:]:
                    sizes[name] = max(sizes[name], 0 if name == "random" else _size(value))
        risen = [(size, name) for name, size in late.items() if size > max(early[name], 4 * n + 4)]
        return max(risen)[1] if risen else None


def _size(frozen: Frozen) -> int:
    """Return the largest number or length in a frozen value."""
    if type(frozen) is tuple:
        return max(len(frozen), *map(_size, frozen))
    if type(frozen) is int:
        return abs(frozen)
    return len(frozen) if isinstance(frozen, str | bytes) else 0


def _renumbered(
    frozen: Frozen, stamps: frozenset[int], offsets: Mapping[int, int]
) -> tuple[Frozen, frozenset[int]]:
    def renumber(offset: int) -> int:
        return offsets.get(offset, offset)

    return with_stamps(frozen, renumber), frozenset(map(renumber, stamps))


def _runtime_objects(node: Node) -> tuple[Any, ...]:
    return node, node.protocol, node.protocol.links


def _culprit(node: Node) -> str:
    """Name the first attribute of a node that cannot be frozen."""
    for name, value in attributes_of(node.protocol).items():
        try:
            Freezer(NOW, _runtime_objects(node)).freeze(value)
        except CannotFreeze:
            return name
    return "a class attribute"
