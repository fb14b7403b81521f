"""This module tracks each worker's pending work for one protocol, so that idle ones get no tick."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from netmend_node.runtime.orders import Order, Tally, Traffic, total


class PendingWork:
    def __init__(self, share_count: int) -> None:
        self._share_count = share_count
        self._due: dict[int, int] = {}
        """This maps each share to the next round in which one of its nodes has mail or a
        wake-up."""
        self._next_pulses: dict[int, int] = {}
        self._wanting_stage: set[int] = set()
        self._layers: tuple[str, ...] | None = None

    def busy(self, order: Order) -> Iterable[int]:
        """Return the shares that must run for an order even if it has no events for them."""
        before, self._layers = self._layers, order.layers
        if order.reset or order.layers != before:
            return range(self._share_count)
        due = [share for share, round in self._due.items() if round == order.round]
        return [*due, *self._wanting_stage] if order.new_stage else due

    def total(
        self, order: Order, tallies: Mapping[int, Tally], arrivals: Iterable[tuple[int, int]]
    ) -> Tally:
        """Record the tallies of the shares that ran, and return the tally for the whole network.

        Each of the `arrivals` names a share that was sent mail, and the round in which it is due.
        """
        for share, tally in tallies.items():
            self.forget(share)
            if tally.next_round is not None:
                self._due[share] = tally.next_round
            if tally.wants_stage:
                self._wanting_stage.add(share)
            if tally.traffic and tally.traffic.next_pulse is not None:
                self._next_pulses[share] = tally.traffic.next_pulse
        for share, round in arrivals:
            self._due[share] = min(round, self._due.get(share, round))
        whole = total(list(tallies.values()))
        if whole.failure:
            return whole
        traffic = whole.traffic
        if order.layers is not None:
            next_pulse = min(self._next_pulses.values(), default=None)
            traffic = (traffic or Traffic())._replace(next_pulse=next_pulse)
        next_round = min(self._due.values(), default=None)
        return whole._replace(
            next_round=next_round, wants_stage=bool(self._wanting_stage), traffic=traffic
        )

    def forget(self, share: int) -> None:
        self._due.pop(share, None)
        self._next_pulses.pop(share, None)
        self._wanting_stage.discard(share)
