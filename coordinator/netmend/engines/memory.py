"""This module defines the engine that keeps every node in the coordinator's process."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from netmend.engines.base import Engine
from netmend_node import Protocol
from netmend_node.runtime.causes import CauseTracer
from netmend_node.runtime.host import Host
from netmend_node.runtime.logs import NodeLogs
from netmend_node.runtime.orders import Order, Outputs, Setup, Tally, Tick
from netmend_node.runtime.storage import Saved


class MemoryEngine(Engine):
    def __init__(
        self, setup: Setup, protocols: Sequence[type[Protocol]], log_directory: Path | None
    ) -> None:
        self._logs = NodeLogs(setup.names, log_directory) if log_directory else None
        self.host = Host(setup, protocols, self._logs)
        self._halted: set[int] = set()

    def run(self, tick: Tick) -> Sequence[Tally | None]:
        if self._halted:
            tick = tick._replace(
                orders=[order and self._without_halted(order) for order in tick.orders]
            )
            self._halted.clear()
        return self.host.run(tick)

    def outputs(self) -> Sequence[Outputs]:
        return self.host.outputs()

    def state(self, node: int) -> Sequence[dict[str, str]]:
        return self.host.state(node)

    def take_saved(self) -> Sequence[Saved]:
        return self.host.take_saved()

    def trace_causes(self, number: int, tracer: CauseTracer) -> None:
        self.host.populations[number].tracer = tracer

    def close(self) -> None:
        self.host.close()
        if self._logs:
            self._logs.flush()

    def halt(self, nodes: Sequence[int]) -> None:
        self._halted.update(nodes)
        for scheduler in self.host.schedulers:
            for node in nodes:
                scheduler.stop(node)

    def _without_halted(self, order: Order) -> Order:
        return order._replace(events=[e for e in order.events if e[0] not in self._halted])
