"""One host in free timing. Whoever drives it decides the order of its steps, and it notes them.

There is no common tick. Each protocol has a Lamport clock on each host, which a step moves on by
one, and mail may move further. A wake-up fires when that clock reaches it, so a long one waits
for mail from the future, or for an order after all else is quiet.
"""

from __future__ import annotations

from collections.abc import Sequence

from netmend_node.runtime.host import Host
from netmend_node.runtime.orders import MODULUS, Order, RemoteMessage, Tally, Tick, total
from netmend_node.runtime.post import round_key
from netmend_node.runtime.schedulers.ticks import TickScheduler

Frames = dict[int, list[RemoteMessage]]
"""By the receiving share."""
_TALLIES_KEPT = 256


class FreeScheduler:
    def __init__(self, host: Host) -> None:
        self.host = host
        self.steps: list[int] = []
        """Since `begin`: the share that a frame came from, or ~number of a protocol that ran."""
        self._tick = Tick(0, 0, ())
        self._orders: dict[int, Order] = {}
        self._tallies: dict[int, list[Tally]] = {}
        self._clocks = [-1] * len(host.schedulers)

    def begin(self, tick: Tick) -> Frames:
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
        """Run a protocol that is runnable."""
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
        """Of everything since `begin`."""
        return [
            self._total(number) if number in self._orders else None
            for number in range(len(self._clocks))
        ]

    def _next_tick(self, number: int) -> int | None:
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
        """Counts add up, and of what is still to be done, only the latest word holds."""
        whole, last = total(self._tallies[number]), self._tallies[number][-1]
        if whole.traffic is None or last.traffic is None:
            return whole
        return whole._replace(
            next_round=self.host.schedulers[number].next_round(),
            wants_stage=last.wants_stage,
            traffic=whole.traffic._replace(next_pulse=last.traffic.next_pulse),
        )
