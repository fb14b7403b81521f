"""What the coordinator tells a host, and what a host answers. The same on both engines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from netmend_node.protocols.layers.layer import Span

MODULUS = 2**61 - 1
"""Of every checksum."""
TALKERS_NAMED = 8


class EventKind(IntEnum):
    """The kinds of event, each with the detail that it carries."""

    START = 0  # the node's links, as {neighbour: weight}
    STOP = 1  # None
    LINK = 2  # (neighbour, weight), where the weight of a link that went down is None
    SLOW = 3  # (neighbour, the ticks that mail to it takes, or 0 for as many as usual)
    MUTE = 4  # (neighbour, whether mail to it is dropped)
    PAUSE = 5  # ticks
    INPUT = 6  # the value, as JSON
    CORRUPT = 7  # None
    PARTIAL_CRASH = (
        8  # None; the node has crashed, and some of its links stay until its last mail is in
    )


Event = tuple[int, EventKind, Any]
"""A node, what happened to it, and the detail."""

SentMessage = tuple[int, int, int, str, str, Sequence[int]]
"""The tick of the stage, the sender, the receiver, the decoded message as text, its kind, and the
ticks that each copy of it takes. A layer's own message has no kind, and a lost one no copy."""

OutputSample = tuple[int, int, bytes, int]
"""A node's own round, the node, its output after that round as msgpack, and the stage's tick."""

RemoteMessage = tuple[int, int, int, bytes]
"""A message between hosts: the protocol's number, the receiver, the sender and the bytes."""


class SomeNames(Sequence[str]):
    """Those that one host needs."""

    def __init__(self, n: int, known: Mapping[int, str]) -> None:
        self._n, self.known = n, dict(known)

    def __len__(self) -> int:
        return self._n

    def __getitem__(self, node: Any) -> Any:
        if isinstance(node, slice):
            return [self[one] for one in range(self._n)[node]]
        if node not in range(self._n):
            raise IndexError(node)
        return self.known.get(node, f"#{node}")


class ProtocolSetup(NamedTuple):
    name: str
    fingerprint: str
    parameters: Mapping[str, Any]


class Setup(NamedTuple):
    """What stays fixed through a run. The names are for logs; protocols never see them."""

    names: Sequence[str]
    seed: int
    protocols: Sequence[ProtocolSetup]
    log_level: str
    options: Mapping[str, Any]
    """The value of every option that `netmend.model.rules` defines, by the name of its field."""

    @classmethod
    def decoded(cls, fields: Sequence[Any]) -> Setup:
        """Read a setup from a packet, which has n and some of the names in place of them all."""
        setup = cls(*fields)
        protocols = [ProtocolSetup(*chosen) for chosen in setup.protocols]
        return setup._replace(names=SomeNames(*fields[0]), protocols=protocols)


class Order(NamedTuple):
    """Run one round of one protocol, or outside lock step, one tick."""

    round: int
    events: Sequence[Event] = ()
    new_stage: bool = False
    reset: bool = False
    layers: tuple[str, ...] | None = None
    """What lies beneath the protocol, from the top down. None is lock step."""
    span: Span | None = None
    until: int = 0
    """In free timing, the hosts go on by themselves up to this tick."""
    link_epoch: int = 0
    """The number for the life of each link that the events bring up."""
    samples_outputs: bool = False
    """Whether to report the outputs of the nodes that run."""


class Tick(NamedTuple):
    """One round of a stage, with an order for each protocol that has work in it."""

    stage: int
    stage_round: int
    orders: Sequence[Order | None]
    news: Sequence[Event] = ()
    """The events of this round, for the logs. Some protocols get them only once quiet."""
    trace: Sequence[int] = ()
    """The protocols whose messages are to be listed."""
    remote_nodes: Mapping[int, int] = {}
    """The share of each node on another host that the events name."""
    joined: Mapping[int, str] = {}
    """With any event: the names of the nodes that have joined the run."""

    @classmethod
    def decoded(cls, fields: Sequence[Any]) -> Tick:
        stage, stage_round, orders, *rest = fields
        return cls(stage, stage_round, [order and Order(*order) for order in orders], *rest)


class Failure(NamedTuple):
    """A protocol raised an exception, broke the model, or did not return."""

    node: int
    problem: str
    traceback: str
    kind: str = "exception"
    round: int | None = None
    """The node's own, where nodes are not all in the same."""


class Traffic(NamedTuple):
    """What a tally adds outside lock step."""

    carried: int = 0
    """The messages that were put on links, those of the layers too."""
    last_tick: int = 0
    last_round: int = -1
    """The latest in which a node of the protocol itself ran."""
    next_pulse: int | None = None
    """The first in which a node has work that its synchronizer cannot get to by itself."""
    silenced: tuple[int, int] | None = None
    """The sender and the receiver of a message that a mute dropped."""
    longest_queue: tuple[int, int, int] | None = None
    """The length, the sender and the receiver of a link's queue that has long failed to drain."""


class Tally(NamedTuple):
    """What one protocol did in one round."""

    messages: int = 0
    size_bytes: int = 0
    largest_bytes: int = 0
    checksum: int = 0
    next_round: int | None = None
    """The next round with mail or a wake-up, if any."""
    wants_stage: bool = False
    counters: Mapping[str, int] = {}
    talkers: Sequence[int] = ()
    """The first few nodes that ran, to name when a stage does not settle."""
    trace: Sequence[SentMessage] = ()
    output_samples: Sequence[OutputSample] = ()
    failure: Failure | None = None
    traffic: Traffic | None = None

    @classmethod
    def decoded(cls, fields: Sequence[Any]) -> Tally:
        *counts, failure, traffic = fields
        return cls._make((*counts, failure and Failure(*failure), traffic and Traffic(*traffic)))


class Outputs(NamedTuple):
    """One protocol's outputs that changed since they were last collected, as msgpack."""

    packed: Mapping[int, bytes]
    failure: Failure | None = None
    warnings: Sequence[str] = ()


def total(tallies: Sequence[Tally]) -> Tally:
    """Of several hosts. A failure is the lowest node's, which one host would have met first."""
    if failures := [tally.failure for tally in tallies if tally.failure]:
        return Tally(failure=min(failures))
    counters: Counter[str] = Counter()
    for tally in tallies:
        if tally.counters:
            counters.update(tally.counters)
    traffic = [tally.traffic for tally in tallies if tally.traffic]
    return Tally(
        sum(tally.messages for tally in tallies),
        sum(tally.size_bytes for tally in tallies),
        max((tally.largest_bytes for tally in tallies), default=0),
        sum(tally.checksum for tally in tallies) % MODULUS,
        earliest(tally.next_round for tally in tallies),
        any(tally.wants_stage for tally in tallies),
        counters,
        sorted({node for tally in tallies for node in tally.talkers})[:TALKERS_NAMED],
        sorted(message for tally in tallies for message in tally.trace),
        sorted(samples_outputs for tally in tallies for samples_outputs in tally.output_samples),
        traffic=_total_traffic(traffic) if traffic else None,
    )


def kind_of(message: object) -> str:
    """The class of a NamedTuple, or the word that a plain message starts with."""
    if hasattr(message, "_fields"):
        return type(message).__name__
    first = message[0] if isinstance(message, tuple) and message else message
    return first if isinstance(first, str) and first.isalpha() else "message"


def with_fate(text: str, delays: Sequence[int]) -> str:
    if len(delays) == 1 and delays[0] == 1:
        return text
    return (
        f"{text}  (takes {' and '.join(map(str, delays))} ticks)" if delays else f"{text}  (lost)"
    )


def earliest(times: Iterable[int | None]) -> int | None:
    first = None
    for time in times:
        if first is None or (time is not None and time < first):
            first = time
    return first


def _total_traffic(parts: Sequence[Traffic]) -> Traffic:
    return Traffic(
        sum(part.carried for part in parts),
        max(part.last_tick for part in parts),
        max(part.last_round for part in parts),
        earliest(part.next_pulse for part in parts),
        min((part.silenced for part in parts if part.silenced), default=None),
        max((part.longest_queue for part in parts if part.longest_queue), default=None),
    )
