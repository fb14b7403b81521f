"""Keeps what one protocol does within a stage: its messages, local events and outputs by round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from netmend.model.changes.delta import Delta
from netmend.model.graph import link_between
from netmend.pictures.local_events import LocalEvent, local_events
from netmend.pictures.looks import Look, cut, look_of
from netmend.run.coordinator import Coordinator
from netmend_node.runtime.host import unpack_output
from netmend_node.runtime.orders import Action, Fate, Mark, OutputSample, SentMessage

T = TypeVar("T")
MOST_IN_A_STAGE = 50_000
"""A stage's trace keeps at most this many messages of a protocol, and as many of other things."""
_LINK_AND_TICK = itemgetter(0, 1, 2)


class Flight(NamedTuple):
    """Describes the journey of one copy of a message from its sender to its receiver."""

    sent: int
    sender: int
    receiver: int
    text: str
    kind: str
    """The kind is empty for a message that a layer, such as a synchronizer, sends for itself."""
    ticks: int
    """This is how many ticks the message takes to arrive, or 0 if it is lost."""


def in_bundles(flights: Iterable[Flight]) -> Iterator[tuple[Flight, int, int]]:
    """Yield each flight with its place among those of its link and tick, and with their number."""
    for _, group in groupby(flights, _LINK_AND_TICK):
        bundle = list(group)
        yield from ((flight, place, len(bundle)) for place, flight in enumerate(bundle))


class OutputUpdate(NamedTuple):
    """Records that a node's output changed at a tick, and what the new output shows."""

    tick: int
    node: int
    look: Look


class StageTrace(NamedTuple):
    """Holds a protocol's messages, output changes and local events in a stage.

    A list is None if it was too long to keep.
    """

    flights: list[Flight] | None
    updates: list[OutputUpdate] | None
    local_events: list[LocalEvent] | None


class Scripting(NamedTuple):
    """Says what became of the messages of a stage that scripts single deliveries."""

    first_tick: int
    """The nodes have reported the fate of each message from this tick on."""
    fates: Sequence[Fate]
    end: int | None
    """Mail that nobody took is in flight until this tick. If the stage ended quiet, this is None,
    and such mail was lost."""

    def applied_to(self, sent: Sequence[SentMessage]) -> list[SentMessage]:
        """Return the messages with the delays after which their copies were really taken."""
        messages = [(*one[:5], list[int]()) for one in sent]
        waiting: dict[tuple[int, int, int, str], list[Any]] = defaultdict(list)
        for message, (now, u, v, text, _, delays) in zip(messages, sent, strict=True):
            for ticks in delays:
                waiting[u, v, now + ticks, text].append(message)
        for tick, action, u, v, arrival, text in self.fates:
            if not (copies := waiting[u, v, arrival, text]):
                continue  # The message was sent in an earlier stage.
            if action == Action.DUPLICATE:
                copies.insert(0, copies[0])
            else:
                now, *_, taken_after = copies.pop(0)
                taken_after.append(tick - now if action == Action.DELIVER else 0)
        for (_, _, arrival, _), copies in waiting.items():
            for now, *_, taken_after in copies:
                if arrival < self.first_tick:
                    taken_after.append(arrival - now)
                else:
                    taken_after.append(0 if self.end is None else max(arrival, self.end) - now)
        return list(messages)


class RawStageTrace(NamedTuple):
    """Holds a stage's messages, output samples and marks as the nodes reported them.

    Most traces are dropped unseen, so they are converted only when `trace` is called.
    """

    sent: list[SentMessage] | None
    output_samples: list[OutputSample] | None
    marks: list[Mark] | None
    crashes: Sequence[tuple[int, int]]
    """Each crash is the tick in which it landed, and the node."""
    interruptions: Sequence[tuple[int, Delta]]
    """These changes could destroy messages in flight. Each comes with the round it landed in."""
    node_fields: Collection[str]
    names: Sequence[str]
    scripting: Scripting | None = None

    def trace(self, destinations: Collection[int] = ()) -> StageTrace:
        """Convert the trace. Of a routing table, it keeps the hops towards `destinations`."""
        samples = self.output_samples
        return StageTrace(
            None if self.sent is None else self._flights(self.sent),
            None if samples is None else list(self._updates(samples, destinations)),
            None if self.marks is None else local_events(self.marks, self.crashes),
        )

    def _flights(self, sent: Sequence[SentMessage]) -> list[Flight]:
        short = cache(cut)
        if self.scripting:
            sent = self.scripting.applied_to(sent)
        flights = [
            Flight(now, u, v, short(text), short(kind, 24), ticks)
            for now, u, v, text, kind, delays in sent
            for ticks in delays or (0,)
        ]
        for now, landed in groupby(self.interruptions, itemgetter(0)):
            flights = _after(now, [delta for _, delta in landed], flights)
        return sorted(flights, key=_LINK_AND_TICK)

    def _updates(
        self, output_samples: Iterable[OutputSample], destinations: Collection[int]
    ) -> Iterator[OutputUpdate]:
        for _, node, packed, tick in sorted(output_samples, key=lambda seen: seen[3]):
            look = look_of(node, unpack_output(packed), self.node_fields, self.names)
            yield OutputUpdate(tick, node, look.towards(destinations, len(self.names)))


class _Collector(Generic[T]):
    """Collects the messages, output samples or marks that nodes report during a stage.

    Past the limit it unsubscribes for the rest of the stage, so that the nodes stop reporting.
    """

    def __init__(
        self, listeners: list[Callable[[Sequence[T]], Any]], wanted: Callable[[T], bool] | None
    ) -> None:
        self._listeners, self._wanted = listeners, wanted
        self._heard: list[T] = []
        listeners.append(self)

    def __call__(self, news: Sequence[T]) -> None:
        self._heard += filter(self._wanted, news)
        if len(self._heard) > MOST_IN_A_STAGE:
            self._listeners.remove(self)

    def take(self) -> list[T] | None:
        heard, self._heard = self._heard, []
        if len(heard) <= MOST_IN_A_STAGE:
            return heard
        self._listeners.append(self)
        return None


class Tracer:
    """Collects one protocol's messages, output changes and marks in each stage.

    If `nodes` is given, it keeps only those that involve these nodes.
    """

    def __init__(
        self, coordinator: Coordinator, number: int, nodes: Container[int] | None = None
    ) -> None:
        self._coordinator, self._number, watchers = coordinator, number, coordinator.watchers
        self._sent: _Collector[SentMessage] = _Collector(
            watchers.sent[number],
            None if nodes is None else lambda sent: sent[1] in nodes or sent[2] in nodes,
        )
        self._output_samples: _Collector[OutputSample] = _Collector(
            watchers.output_samples[number],
            None if nodes is None else lambda seen: seen[1] in nodes,
        )
        self._marks: _Collector[Mark] = _Collector(
            watchers.marks[number], None if nodes is None else lambda mark: mark[1] in nodes
        )
        self._fates: _Collector[Fate] = _Collector(
            watchers.fates[number],
            None if nodes is None else lambda fate: fate[2] in nodes or fate[3] in nodes,
        )

    def take(self) -> RawStageTrace:
        """Return the trace of the stage that has just ended, and start collecting the next."""
        coordinator, stage = self._coordinator, self._coordinator.finished
        assert stage is not None
        track = stage.tracks[self._number]
        # A change can destroy messages in flight only if the protocol is interruptible and no layer
        # keeps its rounds. Any other protocol meets a change when its links are quiet.
        is_exposed = track.interruptible and not (track.layers and track.keeps_rounds)
        landed = list(zip(stage.landings(self._number), stage.effects, strict=True))
        sent, marks, fates = self._sent.take(), self._marks.take(), self._fates.take()
        scripting = None
        if fates is None:
            sent = None
        elif (first_tick := stage.limits.scripted_from) is not None:
            is_quiet = not track.totals.broken and track.due is None
            scripting = Scripting(first_tick, fates, None if is_quiet else track.totals.ticks + 1)
        return RawStageTrace(
            sent,
            self._output_samples.take(),
            # Nodes stop reporting marks when they stop reporting messages.
            None if sent is None else marks,
            [(now, v) for now, (_, one) in landed if now is not None for v in one.delta.stops],
            [(now, effect.delta) for now, (_, effect) in landed if now and is_exposed],
            coordinator.plan.protocols[self._number].configured.node_fields,
            coordinator.names,
            scripting,
        )


def _after(now: int, deltas: Sequence[Delta], flights: list[Flight]) -> list[Flight]:
    """Mark as lost the messages that are cut off by a link failure or a crash in round `now`."""
    failed = {link for one in deltas for link, weight in one.links.items() if weight is None}
    reached = {node: one.reached for one in deltas for node in one.stops}

    def is_cut_off(flight: Flight) -> bool:
        sent, u, v, _, _, ticks = flight
        return sent < now <= sent + ticks and (
            link_between(u, v) in failed or v in reached or v not in reached.get(u, (v,))
        )

    return [one._replace(ticks=0) if is_cut_off(one) else one for one in flights]
