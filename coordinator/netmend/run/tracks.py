"""This module creates, for each stage, the `Track` that drives each protocol through it.

The class of the track depends on the network's faults, such as delay or loss.
"""

from __future__ import annotations

from collections.abc import Iterable
from operator import itemgetter

from netmend.model.changes import Batch
from netmend.model.corrections import Correction, Corrections
from netmend.model.graph import Effect, LiveGraph
from netmend.model.plan import Plan, traits_of
from netmend.model.timing import slowness
from netmend.run.timed_tracks import PulsedTrack, TimedTrack
from netmend.run.track import Clock, StageLimits, Track
from netmend_node.runtime.schedulers.medium import delay_of_weight

_MUTE_TIMEOUT_IN_DELAYS = 100


class Tracks:
    """This class creates each stage's tracks, and keeps the clocks and layers between stages."""

    def __init__(self, plan: Plan, graph: LiveGraph) -> None:
        self._plan, self._graph = plan, graph
        self._clocks = [Clock() for _ in plan.protocols]
        self._traits: set[str] = set()
        """These are the faults, such as "delay", that changes have added to the network so far."""
        self._layers = self._layers_in_place = plan.layers()
        self._heaviest = max(map(itemgetter(2), plan.topology.links), default=1)
        self._own = own = plan.link_timing
        self._longest_own = max((ticks for *_, ticks in own.delays), default=0)
        self._worst_loss = max((loss for *_, loss in own.losses if loss < 1), default=0.0)
        self.limits = StageLimits()

    @property
    def is_timed(self) -> bool:
        return self._layers[0] is not None

    def would_change(self, batch: Batch) -> bool:
        """Return whether the batch needs other layers, which can be put in only between stages."""
        traits = traits_of(batch)
        return bool(traits) and self._plan.layers(self._traits | traits) != self._layers

    def prepare(self, batch: Batch) -> None:
        """Choose the layers that the protocols will need once the batch's changes are made."""
        if traits := traits_of(batch):
            self._traits |= traits
            self._layers = self._plan.layers(self._traits)

    def open(self, corrections: Corrections) -> list[Track]:
        """Set the limits of a new stage, and return a new track for each protocol."""
        limit = self._plan.round_limit(self._graph.wired_count)
        self.limits = StageLimits(limit, length=self._plan.rules.rounds)
        self.allow_for([])
        tracks = [self._track(number, corrections) for number in range(len(self._clocks))]
        self._layers_in_place = self._layers
        return tracks

    def skip_recorded_stage(self, lengths: Iterable[tuple[int, int]]) -> None:
        """Advance the protocols' clocks past a stage from the journal, without running it.

        `lengths` holds the rounds and the ticks that each protocol took in that stage.
        """
        for track, (rounds, ticks) in zip(self.open(Corrections()), lengths, strict=True):
            track.totals.rounds, track.totals.ticks = rounds, ticks
            track.close()

    def allow_for(self, effects: Iterable[Effect]) -> None:
        """Adjust the stage's limits to the delays that the network has after these changes.

        A slower network is given more ticks, unless the user has set `--max-rounds`.
        """
        rules, limits = self._plan.rules, self.limits
        links = [link for one in effects for link in one.delta.links.items()]
        self._heaviest = max([self._heaviest, *(weight or 0 for _, weight in links)])
        if self._own.places:
            added = (self._own.delay_by_distance(*ends) for ends, _ in links)
            self._longest_own = max([self._longest_own, *added])
        if not self.is_timed:
            return
        longest = self._graph.conditions.longest_ticks
        if rules.network.delay == "weight":
            longest = max(longest, delay_of_weight(self._heaviest))
        delay = slowness(rules.network, longest, self._longest_own, self._worst_loss)
        limits.longest_delay = delay
        limits.ticks = min(limits.rounds * (1 if rules.max_rounds else delay), 2**60)
        limits.mute_timeout = min(_MUTE_TIMEOUT_IN_DELAYS * delay, limits.ticks // 2)

    def _track(self, number: int, corrections: Corrections) -> Track:
        spec, clock = self._plan.protocols[number].spec, self._clocks[number]
        common = spec, clock, self.limits, corrections, self._graph.restart_events
        if (layers := self._layers[number]) is None:
            return Track(*common)
        is_new = layers != self._layers_in_place[number]
        if is_new and layers and clock.due is not None:
            clock.is_broken = not corrections.make(Correction.HAND_OVER)
        kind = PulsedTrack if {*layers} - {"reliable"} else TimedTrack
        return kind(*common, layers=layers, is_new=is_new, is_free=self._plan.rules.network.is_free)
