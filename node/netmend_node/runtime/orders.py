"""These types carry the coordinator's orders to a host and the host's answers, on both engines."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from operator import itemgetter
from typing import Any, NamedTuple

from netmend_node.protocols.layers.layer import Span
from netmend_node.runtime.link_timing import LinkTiming

MODULUS = 2**61 - 1
"""Every checksum of messages is computed modulo this prime."""
TALKERS_NAMED = 8


class EventKind(IntEnum):
    """These are the kinds of event that can happen to a node. Each kind has its own form of
    detail."""

    START = 0
    """The node starts blank. The detail is its links, as {neighbour: weight}."""
    STOP = 1
    """The node crashes. The detail is None."""
    LINK = 2
    """A link changes. The detail is (neighbour, weight), with the weight None if it went down."""
    SLOW = 3
    """Mail to a neighbour takes a fixed time. The detail is (neighbour, ticks), and 0 ticks
    restores the usual delay."""
    MUTE = 4
    """Mail to a neighbour is dropped, or passes again. The detail is (neighbour, is_dropped)."""
    PAUSE = 5
    """The node does not run for a while. The detail is the number of ticks."""
    INPUT = 6
    """The node gets an input. The detail is the value, as JSON."""
    CORRUPT = 7
    """The node's state is corrupted by its protocol's `scramble`. The detail is None."""
    PARTIAL_CRASH = 8
    """The node crashes in mid-send, and some of its links stay up until its last mail has arrived.
    The detail is None."""
    REQUEST = 9
    """A client makes a request of the node. The detail is the value, as JSON."""
    STORAGE = 10
    """A node that starts is given its stable storage. The detail maps encoded keys to values."""
    SCRIPT = 11
    """A script names something that waits at the node. The detail is the fields of a `Command`."""


class Action(IntEnum):
    """These are the things that a script can do at a node."""

    CALL = 0
    DELIVER = 1
    NOTIFY = 2
    WAKE = 3
    DROP = 4
    DUPLICATE = 5


class Command(NamedTuple):
    """This is one command of a script, as the host of its node gets it."""

    action: Action
    neighbour: int
    """The command concerns the link to this node. A call and a wake-up ignore it."""
    place: int
    """This is the place of the message or the timer among those that wait, from 1."""
    text: str
    """This is the command as a user would type it, for a warning."""


Event = tuple[int, EventKind, Any]
"""An event is a node's id, the kind of thing that happened to it, and the detail for that kind."""

SentMessage = tuple[int, int, int, str, str, Sequence[int]]
"""A trace lists a sent message as the tick of the stage, the sender, the receiver, the message as
text, its kind, and the delay in ticks of each copy. The kind is empty for a layer's own message,
and there are no delays for a message that was lost."""

OutputSample = tuple[int, int, bytes, int]
"""An output sample is a node's output in mid-stage. It holds the node's own round number, the node,
its output after that round as msgpack, and the tick of the stage."""

Mark = tuple[int, int, str, str]
"""A mark is something other than mail that a trace shows at a node. It holds the tick of the stage,
the node, a kind and a text. The kinds are "set", "cancel" and "timer" for a timer that is set, is
cancelled and fires, "to self" and "from self" for a message to oneself, "request" and "record"."""

Fate = tuple[int, Action, int, int, int, str]
"""A fate says that a message was delivered, dropped or duplicated in a scripted stage. It holds the
tick of the stage, that action, the sender, the receiver, the tick from which the message had been
waiting, and the message as text."""

RemoteMessage = tuple[int, int, int, Any]
"""A message between hosts holds the protocol's number, the receiver, the sender and the bytes."""


class SomeNames(Sequence[str]):
    """This stands for the list of all n node names, but holds only the names that one host
    needs."""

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
    """The setup is what stays fixed through a run. Node names are for logs, not for protocols."""

    names: Sequence[str]
    seed: int
    protocols: Sequence[ProtocolSetup]
    log_level: str
    options: Mapping[str, Any]
    """This holds the value of every option that `netmend.model.rules` defines, by its field
    name."""
    link_timing: LinkTiming = LinkTiming()

    @classmethod
    def decoded(cls, fields: Sequence[Any]) -> Setup:
        """Read a setup from a packet. In place of all node names, a packet has n and some of
        them."""
        setup = cls(*fields)
        protocols = [ProtocolSetup(*chosen) for chosen in setup.protocols]
        names, link_timing = SomeNames(*fields[0]), LinkTiming(*setup.link_timing)
        return setup._replace(names=names, protocols=protocols, link_timing=link_timing)


class Order(NamedTuple):
    """An order tells a host to run one round of one protocol, or one tick outside lock step."""

    round: int
    events: Sequence[Event] = ()
    new_stage: bool = False
    reset: bool = False
    layers: tuple[str, ...] | None = None
    """These are the names of the layers beneath the protocol, from the top. None means lock
    step."""
    span: Span | None = None
    until: int = 0
    """In free timing, the hosts run on without further orders, and stop before this tick."""
    link_epoch: int = 0
    """Each link that this order's events bring up gets this number as its epoch."""
    samples_outputs: bool = False
    """If true, the host reports the changed output of each node that runs in this round."""
    is_scripted: bool = False
    """If true, a trace also says what becomes of each message that has reached its receiver."""


class Tick(NamedTuple):
    """A tick starts one round of a stage. It has an order for each protocol that has work to do."""

    stage: int
    stage_round: int
    orders: Sequence[Order | None]
    news: Sequence[Event] = ()
    """These are the round's events, for the logs. A protocol may get them later, once it is
    quiet."""
    trace: Sequence[int] = ()
    """The host lists every message that the protocols with these numbers send in this round."""
    remote_nodes: Mapping[int, int] = {}
    """This maps each node that the events name, and that runs on another host, to its share."""
    joined: Mapping[int, str] = {}
    """This maps each node that has joined the run to its name. Only a tick with events carries
    it."""

    @classmethod
    def decoded(cls, fields: Sequence[Any]) -> Tick:
        stage, stage_round, orders, *rest = fields
        return cls(stage, stage_round, [order and Order(*order) for order in orders], *rest)


class Failure(NamedTuple):
    """A failure reports that a protocol raised an exception, broke the model, or did not return."""

    node: int
    problem: str
    traceback: str
    kind: str = "exception"
    round: int | None = None
    """Outside lock step, nodes can be in different rounds, so this gives the failed node's own."""


class Traffic(NamedTuple):
    """A tally carries these further figures when the protocol does not run in lock step."""

    carried: int = 0
    """This many messages were put on links, including those of the layers."""
    last_tick: int = 0
    last_round: int = -1
    """This is the latest round in which the protocol itself, and not just a layer, ran on a
    node."""
    next_pulse: int | None = None
    """This is the first pulse (a round under a synchronizer) in which a node has work that its
    synchronizer cannot reach by itself. The coordinator must allow that pulse to start. A host
    reports it only once it has nothing else to do."""
    silenced: tuple[int, int] | None = None
    """If a muted link dropped a message, this is the message's sender and receiver."""
    longest_queue: tuple[int, int, int] | None = None
    """If a link's queue has long failed to drain, this is its length, its sender and its
    receiver."""


class Tally(NamedTuple):
    """A tally reports what one protocol did in one round."""

    messages: int = 0
    size_bytes: int = 0
    largest_bytes: int = 0
    checksum: int = 0
    next_round: int | None = None
    """This is the next round in which the protocol has mail or a wake-up, if there is one."""
    wants_stage: bool = False
    counters: Mapping[str, int] = {}
    talkers: Sequence[int] = ()
    """These are the first few nodes that ran. netmend names them if the stage never becomes
    quiet."""
    trace: Sequence[SentMessage] = ()
    output_samples: Sequence[OutputSample] = ()
    marks: Sequence[Mark] = ()
    fates: Sequence[Fate] = ()
    failure: Failure | None = None
    traffic: Traffic | None = None

    @classmethod
    def decoded(cls, fields: Sequence[Any]) -> Tally:
        *counts, failure, traffic = fields
        return cls._make((*counts, failure and Failure(*failure), traffic and Traffic(*traffic)))


class Outputs(NamedTuple):
    """This holds one protocol's outputs that changed since they were last collected, as msgpack."""

    packed: Mapping[int, bytes]
    failure: Failure | None = None
    warnings: Sequence[str] = ()
    timers: Sequence[tuple[int, str]] = ()
    """These are the first few timers that are still pending, each as its node and its name."""


def total(tallies: Sequence[Tally]) -> Tally:
    """Sum the tallies of several hosts.

    If nodes failed, the result has the failure of the lowest node, because a single host that ran
    all nodes would have met that one first.
    """
    fates = [fate for tally in tallies for fate in tally.fates]
    if failures := [tally.failure for tally in tallies if tally.failure]:
        return Tally(failure=min(failures), fates=fates)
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
        in_order(message for tally in tallies for message in tally.trace),
        sorted(samples_outputs for tally in tallies for samples_outputs in tally.output_samples),
        sorted((mark for tally in tallies for mark in tally.marks), key=itemgetter(0, 1)),
        fates,
        traffic=_total_traffic(traffic) if traffic else None,
    )


def in_order(sent: Iterable[SentMessage]) -> list[SentMessage]:
    """Sort messages by tick, sender and receiver. Those of one link stay in the order of
    sending."""
    return sorted(sent, key=itemgetter(0, 1, 2))


def kind_of(message: object) -> str:
    """Name a message's kind, which is its NamedTuple class, or else the word that it starts
    with."""
    if hasattr(message, "_fields"):
        return type(message).__name__
    first = message[0] if isinstance(message, tuple) and message else message
    return first if isinstance(first, str) and first.isalpha() else "message"


def with_fate(text: str, delays: Sequence[int]) -> str:
    """Append to a message's text that it was lost, or how long it takes if that is not one tick."""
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
