"""A host runs the nodes of one process, a round at a time. Both engines are built on hosts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import msgpack

from netmend_node.parameters import configure
from netmend_node.protocol import Protocol
from netmend_node.runtime.logs import NodeLogs
from netmend_node.runtime.orders import (
    Order,
    Outputs,
    RemoteMessage,
    Setup,
    SomeNames,
    Tally,
    Tick,
    with_fate,
)
from netmend_node.runtime.population import Population
from netmend_node.runtime.printing import TaggedOutput
from netmend_node.runtime.schedulers.lock_step import LockStepScheduler
from netmend_node.runtime.schedulers.ticks import TickScheduler
from netmend_node.runtime.state import describe_state
from netmend_node.runtime.storage import Saved
from netmend_node.runtime.watchdog import watch
from netmend_node.text import named_output

_MARKS = {
    "set": "set the timer {}",
    "timer": "the timer {} fired",
    "cancel": "cancelled the timer {}",
    "to self": "to itself: {}",
    "from self": "from itself: {}",
    "request": "handles the request {}",
    "record": "recorded {}",
}


class Outgoing(NamedTuple):
    """This is the mail that one host has for one other host."""

    remote_mail: list[RemoteMessage]
    arrivals: dict[int, int]
    """This maps each protocol's number to the round in which its earliest message is due."""


def unpack_output(packed: bytes) -> Any:
    try:
        return msgpack.unpackb(packed, strict_map_key=False)
    except TypeError:
        # The output has a dict with tuples as keys. msgpack decoded them as lists, which cannot be
        # keys.
        return msgpack.unpackb(packed, strict_map_key=False, object_pairs_hook=_keyed_by_tuples)


def _keyed_by_tuples(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    return {msgpack.unpackb(msgpack.packb(key), use_list=False): value for key, value in pairs}


class Host:
    """A host holds one scheduler for each protocol, and writes the logs of its nodes."""

    def __init__(
        self, setup: Setup, protocols: Sequence[type[Protocol]], logs: NodeLogs | None
    ) -> None:
        self._setup = setup
        self._logs = logs if setup.log_level != "off" else None
        self.schedulers: list[LockStepScheduler | TickScheduler] = [
            LockStepScheduler(
                Population(one.name, configure(cls, len(setup.names), one.parameters), setup)
            )
            for cls, one in zip(protocols, setup.protocols, strict=True)
        ]
        self._last_rounds: list[dict[int, int]] = [{} for _ in protocols]
        """For each protocol, this maps a node to the round of the stage in which it last ran. The
        logs date the node's output by that round."""
        self._saved: list[Saved] = []
        self._remote_nodes: dict[int, int] = {}
        self._output = TaggedOutput() if any(one.is_users for one in self.populations) else None
        watch(setup.options["node_timeout_s"])

    @property
    def populations(self) -> list[Population]:
        return [scheduler.population for scheduler in self.schedulers]

    def run(self, tick: Tick) -> list[Tally | None]:
        if tick.remote_nodes:
            self._remote_nodes.update(tick.remote_nodes)
        if tick.joined and isinstance(self._setup.names, SomeNames):
            self._setup.names.known.update(tick.joined)
        if self._logs:
            self._logs.stage, self._logs.stage_round = tick.stage, tick.stage_round
            self._logs.write_events(tick.news)
        return [
            None if order is None else self._execute(number, order, tick)
            for number, order in enumerate(tick.orders)
        ]

    def outputs(self) -> list[Outputs]:
        """Return, for each protocol, the outputs that have changed since the last call, and log
        them."""
        with self._output or nullcontext():
            outputs = [population.changed_outputs() for population in self.populations]
        if self._logs:
            for number, (population, fresh) in enumerate(
                zip(self.populations, outputs, strict=True)
            ):
                for node, packed in fresh.packed.items():
                    fields, names = population.protocol.node_fields, self._setup.names
                    output = named_output(unpack_output(packed), fields, names)
                    round = self._last_rounds[number].get(node, self._logs.stage_round)
                    self._logs.write(
                        node, "output", round=round, protocol=population.name, output=output
                    )
            self._logs.flush()
        return outputs

    def state(self, node: int) -> list[dict[str, str]]:
        """Return a node's attributes as text, with one dict for each protocol."""
        found = (population.nodes.get(node) for population in self.populations)
        return [describe_state(one.protocol) if one else {} for one in found]

    def take_saved(self) -> list[Saved]:
        """Return what the nodes have stored and recorded since the last call."""
        saved, self._saved = self._saved, []
        return saved

    def close(self) -> None:
        for population in self.populations:
            population.close()

    def take_remote_mail(self) -> dict[int, Outgoing]:
        """Remove the mail for nodes on other hosts, and return it by the number of the receiving
        share."""
        outgoing: dict[int, Outgoing] = {}
        for number, scheduler in enumerate(self.schedulers):
            for due, receiver, sender, data in scheduler.take_remote(self._remote_nodes):
                share = self._remote_nodes[receiver]
                remote_mail, arrivals = outgoing.get(share) or outgoing.setdefault(
                    share, Outgoing([], {})
                )
                remote_mail.append((number, receiver, sender, data))
                if due <= arrivals.get(number, due):
                    arrivals[number] = due
        return outgoing

    def deliver(self, remote_mail: Iterable[RemoteMessage]) -> None:
        """Hand the messages that came from other hosts to the schedulers of their protocols."""
        mail: dict[int, list[tuple[int, int, bytes]]] = {}
        for number, receiver, sender, data in remote_mail:
            mail.setdefault(number, []).append((receiver, sender, data))
        for number, own in mail.items():
            self.schedulers[number].deliver(own)

    def _execute(self, number: int, order: Order, tick: Tick) -> Tally:
        """Run one protocol's order, after replacing its scheduler if it resets or gets other
        layers."""
        scheduler = self.schedulers[number]
        population = scheduler.population
        if order.reset:
            population.close()
            population = Population(population.name, population.protocol, self._setup)
            population.tracer = scheduler.population.tracer
            scheduler = LockStepScheduler(population)
        if order.layers is not None and order.layers != scheduler.layers:
            scheduler = TickScheduler(scheduler, order.layers)
        self.schedulers[number], population.tick = scheduler, tick
        context, is_traced = population.context, number in tick.trace
        context.marks = [] if is_traced or self._setup.log_level == "debug" else None
        if self._output:
            with self._output:
                tally = scheduler.run(order)
        else:
            tally = scheduler.run(order)
        if self._logs:
            self._last_rounds[number].update(dict.fromkeys(scheduler.active, tick.stage_round))
            self._log_round(self._logs, scheduler, tally)
        context.notes.clear()
        if context.saved:
            self._saved += ((number, *call) for call in context.saved)
            context.saved.clear()
        if not is_traced:
            return tally
        marks = [(tick.stage_round, *mark) for mark in context.marks or ()]
        return tally._replace(trace=scheduler.sent(), marks=marks)

    def _log_round(
        self, logs: NodeLogs, scheduler: LockStepScheduler | TickScheduler, tally: Tally
    ) -> None:
        names, protocol = self._setup.names, scheduler.population.name
        if self._setup.log_level == "debug":
            for sender, receiver, text in scheduler.received():
                logs.write(
                    receiver, "received", protocol=protocol, sender=names[sender], message=text
                )
            for _, sender, receiver, text, _, delays in scheduler.sent():
                text = with_fate(text, delays)
                logs.write(sender, "sent", protocol=protocol, to=names[receiver], message=text)
            for node, kind, text in scheduler.population.context.marks or ():
                logs.write(node, "note", protocol=protocol, text=_MARKS[kind].format(text))
        for node, text in scheduler.population.context.notes:
            logs.write(node, "note", protocol=protocol, text=text)
        if tally.failure:
            logs.write(tally.failure.node, "error", protocol=protocol, text=tally.failure.problem)
