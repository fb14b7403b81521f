"""This engine splits each tick among the workers that have work, and adds up what they report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from netmend.engines.mqtt.engine import MqttEngine
from netmend.engines.mqtt.pending_work import PendingWork
from netmend_node.agent.wire import Task
from netmend_node.runtime.orders import Tally, Tick


class TickingEngine(MqttEngine):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._pending_work = [
            PendingWork(len(self._roster.members)) for _ in range(self._protocol_count)
        ]
        self._senders: dict[int, list[int]] = {}
        """This maps each share to the shares that sent it mail in the last round."""
        self._last_request = 0

    def run(self, tick: Tick) -> Sequence[Tally | None]:
        busy = set(self._senders)
        for pending_work, order in zip(self._pending_work, tick.orders, strict=True):
            busy.update(pending_work.busy(order) if order else ())
        ticks = self._split(tick, busy)
        bodies = {
            share: (own, self._last_request, self._senders.get(share, ()))
            for share, own in ticks.items()
        }
        replies = self._dispatcher.ask(Task.ROUND, bodies)
        self._last_request, self._senders = self._dispatcher.number, {}
        self._ran.update(replies)
        # A process that died before it replied has missed the round. Its mail is never delivered,
        # and what it stored in that round is dropped with it.
        for share, saved in self._dispatcher.take_saved():
            if share in replies:
                self._saved += saved
        lost = self._roster.losses
        self._missed = {share for share in ticks.keys() - replies.keys() if share in lost}
        for share in self._missed:
            self._forget(share)
        arrivals: list[list[tuple[int, int]]] = [[] for _ in tick.orders]
        for share, (_, receivers) in sorted(replies.items()):
            for receiver, rounds in receivers.items():
                self._senders.setdefault(receiver, []).append(share)
                for number, round in rounds.items():
                    arrivals[number].append((receiver, round))
        return [
            order
            and self._pending_work[number].total(
                order,
                {share: Tally.decoded(own[number]) for share, (own, _) in replies.items()},
                arrivals[number],
            )
            for number, order in enumerate(tick.orders)
        ]

    def _forget(self, share: int) -> None:
        super()._forget(share)
        for pending_work in self._pending_work:
            pending_work.forget(share)
        self._senders.pop(share, None)
        for senders in self._senders.values():
            if share in senders:
                senders.remove(share)
