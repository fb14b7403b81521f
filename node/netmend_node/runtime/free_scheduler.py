"""This module runs one host's nodes in free timing, where hosts share no common tick.

The caller decides the order of the steps, and the scheduler records that order for replay. Each
protocol has a Lamport clock on each host. A step advances that clock by one, and mail may advance
it further. A wake-up fires when the clock reaches it. So a distant wake-up waits for mail with a
later timestamp, or for an order that the coordinator gives once all else is quiet.
"""

from __future__ import annotations

from collections.abc import Sequence

from netmend_node.runtime.host import Host
from netmend_node.runtime.orders import MODULUS, Order, RemoteMessage, Tally, Tick, total
from netmend_node.runtime.post import round_key
from netmend_node.runtime.schedulers.ticks import TickScheduler

Frames = dict[int, list[RemoteMessage]]
"""This maps the number of each other share of the nodes to the messages that must be sent to it."""
_TALLIES_KEPT = 256


class FreeScheduler:
    def __init__(self, host: Host) -> None:
        self.host = host
        self.steps: list[int] = []
        """This records the steps since `begin`, for replay. An entry is either the number of the
        share that a frame came from, or `~number` for a protocol that ran."""
        self._tick = Tick(0, 0, ())
        self._orders: dict[int, Order] = {}
        self._tallies: dict[int, list[Tally]] = {}
        self._clocks = [-1] * len(host.schedulers)

    def begin(self, tick: Tick) -> Frames:
        """Run the coordinator's tick, after which the host goes on by itself. Return the mail to
        send."""
        self._tick, self.steps = tick, []
        self._orders = {number: order for number, order in enumerate(tick.orders) if order}
        self._tallies = {number: [] for number in self._orders}
        first = {
            number: order._replace(round=max(order.round, self._clocks[number] + 1))
            for number, order in self._orders.items()
        }
        return self._run(tick, first)

    def receive(self, sender: int, remote_mail: Sequence[RemoteMessage]) -> None:
        self.steps.append(sender)
        self.host.deliver(remote_mail)

    def runnable(self) -> list[int]:
        return [number for number in self._orders if self._next_tick(number) is not None]

    def step(self, number: int) -> Frames:
        """Run the next tick of a protocol that `runnable` lists, and return the mail for other
        hosts."""
        order, now = self._orders[number], self._next_tick(number)
        assert now is not None
        self.steps.append(~number)
        tick = self._tick
        tick = tick._replace(
            stage_round=tick.stage_round + now - order.round, news=(), remote_nodes={}
        )
        return self._run(
            tick,
            {
                number: Order(
                    now, layers=order.layers, span=order.span, samples_outputs=order.samples_outputs
                )
            },
        )

    def tallies(self) -> list[Tally | None]:
        """Return each protocol's total tally since `begin`, or None if the protocol got no
        order."""
        return [
            self._total(number) if number in self._orders else None
            for number in range(len(self._clocks))
        ]

    def _next_tick(self, number: int) -> int | None:
        """Return the tick in which a protocol may run next, or None if it must wait or has
        failed."""
        scheduler = self.host.schedulers[number]
        assert isinstance(scheduler, TickScheduler)
        due, reach = scheduler.next_round(), max(self._clocks[number] + 1, scheduler.latest_arrival)
        if due is None or due > reach or due >= self._orders[number].until:
            return None
        return None if self._tallies[number][-1].failure else due

    def _run(self, tick: Tick, orders: dict[int, Order]) -> Frames:
        every = [orders.get(number) for number in range(len(self._clocks))]
        for number, tally in enumerate(self.host.run(tick._replace(orders=every))):
            if tally is not None:
                self._clocks[number] = now = orders[number].round
                own = self._tallies[number]
                own.append(tally._replace(checksum=tally.checksum * round_key(now) % MODULUS))
                if len(own) > _TALLIES_KEPT:
                    own[:] = [self._total(number)]
        outgoing = self.host.take_remote_mail()
        return {share: remote_mail for share, (remote_mail, _) in outgoing.items()}

    def _total(self, number: int) -> Tally:
        """Sum a protocol's tallies. The fields that describe pending work take their latest
        value."""
        whole, last = total(self._tallies[number]), self._tallies[number][-1]
        if whole.traffic is None or last.traffic is None:
            return whole
        return whole._replace(
            next_round=self.host.schedulers[number].next_round(),
            wants_stage=last.wants_stage,
            traffic=whole.traffic._replace(next_pulse=last.traffic.next_pulse),
        )
