"""Keeps what one protocol does within a stage: its messages, and its outputs round by round."""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterable, Sequence
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from netmend.model.changes.delta import Delta
from netmend.model.graph import link_between
from netmend.pictures.looks import Look, cut, look_of
from netmend.run.coordinator import Coordinator
from netmend_node.runtime.host import unpack_output
from netmend_node.runtime.orders import OutputSample, SentMessage

T = TypeVar("T")
MOST_IN_A_STAGE = 50_000
"""Of one protocol's messages, and of its changes of output."""


class Flight(NamedTuple):
    """One copy of a message."""

    sent: int
    sender: int
    receiver: int
    text: str
    kind: str
    """Empty for a layer's own."""
    ticks: int
    """How long it takes. 0 if it is lost."""


class OutputUpdate(NamedTuple):
    """A node's output changed."""

    tick: int
    node: int
    look: Look


class StageTrace(NamedTuple):
    """Either part is None if it was too long to keep."""

    flights: list[Flight] | None
    updates: list[OutputUpdate] | None


class RawStageTrace(NamedTuple):
    """A trace as the nodes reported it. Most are dropped before anyone needs them tidied."""

    sent: list[SentMessage] | None
    output_samples: list[OutputSample] | None
    interruptions: Sequence[tuple[int, Delta]]
    """The changes that could catch mail in flight, each with the round in which it landed."""
    node_fields: Collection[str]
    names: Sequence[str]

    def trace(self) -> StageTrace:
        return StageTrace(
            None if self.sent is None else self._flights(self.sent),
            None if self.output_samples is None else self._updates(self.output_samples),
        )

    def _flights(self, sent: Iterable[SentMessage]) -> list[Flight]:
        short = cache(cut)
        flights = [
            Flight(now, u, v, short(text), short(kind, 24), ticks)
            for now, u, v, text, kind, delays in sent
            for ticks in delays or (0,)
        ]
        for now, landed in groupby(self.interruptions, itemgetter(0)):
            flights = _after(now, [delta for _, delta in landed], flights)
        return sorted(flights)

    def _updates(self, output_samples: Iterable[OutputSample]) -> list[OutputUpdate]:
        return [
            OutputUpdate(
                tick, node, look_of(node, unpack_output(packed), self.node_fields, self.names)
            )
            for _, node, packed, tick in sorted(output_samples, key=lambda seen: seen[3])
        ]


class _Collector(Generic[T]):
    """Past the limit it leaves for the rest of the stage, so that nodes stop reporting."""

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
    """With `nodes`, it keeps only what concerns those."""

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

    def take(self) -> RawStageTrace:
        """Of the stage that has just ended."""
        coordinator, stage = self._coordinator, self._coordinator.finished
        assert stage is not None
        track = stage.tracks[self._number]
        # Any other protocol meets a change only when its links are quiet.
        is_exposed = track.interruptible and not (track.layers and track.keeps_rounds)
        return RawStageTrace(
            self._sent.take(),
            self._output_samples.take(),
            [(now, effect.delta) for now, effect in stage.effects if now and is_exposed],
            coordinator.plan.protocols[self._number].configured.node_fields,
            coordinator.names,
        )


def _after(now: int, deltas: Sequence[Delta], flights: list[Flight]) -> list[Flight]:
    """What is on a link when it goes down is lost."""
    failed = {link for one in deltas for link, weight in one.links.items() if weight is None}
    reached = {node: one.reached for one in deltas for node in one.stops}

    def is_cut_off(flight: Flight) -> bool:
        sent, u, v, _, _, ticks = flight
        return sent < now <= sent + ticks and (
            link_between(u, v) in failed or v in reached or v not in reached.get(u, (v,))
        )

    return [one._replace(ticks=0) if is_cut_off(one) else one for one in flights]
