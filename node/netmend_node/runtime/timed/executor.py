"""Runs one protocol's nodes on one host by ticks. A tick in which no node is due costs nothing."""

from __future__ import annotations

import zlib
from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import msgpack

from netmend_node.protocols.layers.handover import Handover, Queues
from netmend_node.protocols.layers.layer import Span
from netmend_node.protocols.layers.reliable import Reliable
from netmend_node.runtime.agenda import Agenda
from netmend_node.runtime.calls import calls_protocols
from netmend_node.runtime.executor import Executor
from netmend_node.runtime.hooks import hook
from netmend_node.runtime.links import Links, effect_of, relink
from netmend_node.runtime.orders import (
    MODULUS,
    TALKERS_NAMED,
    Glimpse,
    Order,
    SentMessage,
    Tally,
    Traffic,
)
from netmend_node.runtime.population import Population, caller
from netmend_node.runtime.timed.medium import Medium
from netmend_node.runtime.timed.ports import Letter, Ports
from netmend_node.runtime.timed.queues import TICKS_BETWEEN_LOOKS, Queue, QueueWatch
from netmend_node.runtime.timed.stack import Stack, Stacks


@dataclass(slots=True)
class _Station:
    stack: Stack
    ports: Ports
    new_stage: bool = False

    def drain(self) -> tuple[Links, Queues]:
        """Tell the protocol all pending news. Return its true links and its undelivered mail."""
        links, moves, mail = self.ports.drain()
        own, above, *_ = *self.stack.guests, self.stack.bottom
        own.moves += moves
        if synchronizer := self.stack.synchronizer:  # Between two stages, its links are quiet.
            pulses = sorted(synchronizer.inboxes.items())
            mail = {}
            for pulse, inbox in pulses:
                for sender, payload in inbox.items():
                    mail.setdefault(sender, deque()).append((pulse, payload))
        if isinstance(above.node, Handover):
            for sender, queue in above.node.queues.items():
                mail[sender] = queue + mail.get(sender, deque())
        return links, mail


class _Log:
    """What happened in one tick."""

    def __init__(self, glimpse: bool = False) -> None:
        self.glimpses: list[Glimpse] | None = [] if glimpse else None
        self.received: list[tuple[int, dict[int, Any]]] = []
        self.sent: list[tuple[int, int, Any, list[Letter]]] = []
        self.remote: list[tuple[int, Letter]] = []
        self.talkers: list[int] = []
        self.messages = self.checksum = 0
        self.last_round = -1
        self.silenced: tuple[int, int] | None = None
        self.queues: list[Queue] = []


class TimedExecutor:
    """It takes over the nodes of the executor before it, with their mail and their wake-ups."""

    def __init__(self, before: Executor | TimedExecutor, layers: tuple[str, ...]) -> None:
        self.population: Population = before.population
        population, self.layers, self.round = self.population, layers, 0
        self.medium: Medium = Medium(population.setup.timing, population.setup.seed)
        if isinstance(before, TimedExecutor):
            self.medium = before.medium
        self.latest_arrival = 0
        """Of the mail from other hosts."""
        self._stacks, self._agenda, self._log = Stacks(population, layers), Agenda(), _Log()
        self._pack = msgpack.Packer().pack
        is_raw = not {*layers} - {"reliable"}
        self._link_class = hook(population.protocol, "link_class") if is_raw else None
        self._stations: dict[int, _Station] = {}
        self._next_pulses: dict[int, int] = {}
        self._queue_watch = QueueWatch()
        self._adopted: list[int] = []
        """The running nodes whose new layers have yet to start."""
        for node_id in sorted(population.links):
            self._take_over(node_id, before)
        self._sleepers = {v for v, one in self._stations.items() if one.stack.bottom.wants_stage}

    @calls_protocols(caller)
    def run(self, order: Order) -> Tally:
        population, self.round, self._log = self.population, order.round, _Log(order.glimpse)
        self._stacks.begin_tick(order.span)
        adopted, self._adopted, node_id = self._adopted, [], 0
        try:
            for node_id in adopted:  # New layers must see the links as they were.
                self._call(node_id)
                self._wake_handover(node_id)
            if order.events or order.new_stage:
                self._apply(order)
            for node_id in sorted(self._agenda.take(order.round)):
                self._call(node_id)
        except BaseException as error:
            self._log, station = _Log(), self._stations.get(node_id)
            population.post.next_round()
            failure = population.failure(node_id, error)
            own_round = station.stack.own.round if station else None
            return Tally(failure=failure._replace(round=own_round))
        return self._tally()

    @property
    def active(self) -> Sequence[int]:
        """The nodes on which the protocol itself ran in the last tick."""
        return self._log.talkers

    def stop(self, node_id: int) -> None:
        """Forget a node, with the mail on its way to it."""
        self.population.remove(node_id)
        self._stations.pop(node_id, None)
        self._next_pulses.pop(node_id, None)
        self._agenda.clear(node_id)
        self._sleepers.discard(node_id)

    def next_round(self) -> int | None:
        """The next tick with work on this host."""
        due = self._agenda.first()
        return due and max(due, self.round + 1)

    def take_remote(self, strangers: Container[int]) -> Iterator[tuple[int, int, int, bytes]]:
        remote, self._log.remote = self._log.remote, []
        for receiver, letter in remote:
            if receiver in strangers:
                yield letter[0], receiver, letter[1], self._pack(letter)

    def deliver(self, mail: Iterable[tuple[int, int, bytes]]) -> None:
        for receiver, _, data in mail:
            letter = msgpack.unpackb(data, use_list=False)
            self.latest_arrival = max(self.latest_arrival, letter[0])
            if receiver in self._stations:
                self._accept(receiver, letter)

    def received(self) -> list[tuple[int, int, str]]:
        describe, received = self._stacks.describe, self._log.received
        return sorted((u, v, describe(one)[0]) for v, mail in received for u, one in mail.items())

    def sent(self) -> list[SentMessage]:
        describe, now = self._stacks.describe, self.population.tick.stage_round
        return sorted(
            (now, u, v, *describe(message), [letter[0] - self.round for letter in letters])
            for u, v, message, letters in self._log.sent
        )

    def _start(self, node_id: int, links: Links, life: int, mail: Queues | None = None) -> _Station:
        ports = Ports(node_id, links, life, self.medium)
        self._stations[node_id] = _Station(self._stacks.build(node_id, links, mail), ports)
        return self._stations[node_id]

    def _take_over(self, node_id: int, before: Executor | TimedExecutor) -> None:
        links, old = self.population.links[node_id], None
        if isinstance(before, Executor):
            inbox, encode = before.post.inboxes.get(node_id, {}), before.post.encode
            mail = {sender: deque([(0, encode(message))]) for sender, message in inbox.items()}
            alarm = before.alarm_of(node_id)
        else:
            old = before._stations[node_id].stack.own
            links, mail = before._stations[node_id].drain()
            alarm = old.due
        is_blank = old is not None and not old.has_started
        if is_blank:  # It has been paused since it recovered.
            del self.population.nodes[node_id]
        is_busy = bool(mail) or alarm is not None or (old is not None and old.has_news)
        station = self._start(node_id, links, 0, mail if is_busy and self.layers else None)
        own = station.stack.own
        own.due = alarm
        if old is not None:
            own.inherit(old, links)
        if self.layers:
            self._adopted.append(node_id)
            return
        for sender, ((_, data),) in mail.items():
            station.ports.accept((0, sender, -1, 0, data))
        self._plan(node_id, 0)

    def _wake_handover(self, node_id: int) -> None:
        """Once its new layers have started, they may learn that a node has work left over."""
        _, guest, *layers = self._stations[node_id].stack.guests
        if isinstance(guest.node, Handover) and (work := guest.node.next_work) is not None:
            span = self._stacks.span
            guest.due = max(work, self.round if span == Span() else Span(*span).first)
            for layer in layers:
                layer.is_roused = True
            self._plan(node_id, self.round)

    def _apply(self, order: Order) -> None:
        now, stations = order.round, self._stations
        self.medium.apply(order.events, now)
        stopped, started, moves, inputs, corrupted, fallen = effect_of(order.events)
        for node_id in stopped:
            self.stop(node_id)
        for node_id, first_links in started.items():
            relink(links := dict(first_links), moves.pop(node_id, ()))
            self._start(node_id, links, order.life)
        for node_id in filter(stations.__contains__, moves):
            stations[node_id].ports.change(moves[node_id], now, order.life, self._link_class)
        self.population.take_inputs(inputs)
        corrupted = corrupted if self.population.can_scramble else set()
        for node_id in {*inputs, *corrupted} & stations.keys():
            stations[node_id].stack.own.is_corrupted |= node_id in corrupted
            for guest in stations[node_id].stack.guests:
                guest.is_roused = True
        for node_id in fallen & stations.keys():
            stations[node_id].stack.own.fall()
        greeted = self._sleepers if order.new_stage else ()
        for node_id in greeted:
            stations[node_id].new_stage = True
        for node_id in {*greeted, *(event[0] for event in order.events)} & stations.keys():
            self._plan(node_id, now)

    def _call(self, node_id: int) -> None:
        station, now, log = self._stations[node_id], self.round, self._log
        (own, bottom, synchronizer, _), ports = station.stack, station.ports
        moves, mail = ports.take(now) if bottom.has_started else ([], {})
        bottom.moves += moves
        log.received.append((node_id, mail))
        new_stage, station.new_stage = station.new_stage, False
        last_round, own.messages = own.round, 0
        for receiver, message in bottom.run(now, mail, new_stage).items():
            self._transmit(node_id, ports, receiver, message)
        if own.round != last_round:
            self.population.ran.add(node_id)
            log.talkers.append(node_id)
            log.messages += own.messages
            log.last_round = max(log.last_round, own.round)
            if log.glimpses is not None:
                log.glimpses += self.population.glimpse(own.round, node_id)
        (self._sleepers.add if bottom.sleepers else self._sleepers.discard)(node_id)
        if synchronizer and (pulse := synchronizer.next_work) is not None:
            self._next_pulses[node_id] = pulse
        elif synchronizer:
            self._next_pulses.pop(node_id, None)
        if now % TICKS_BETWEEN_LOOKS == 0 and not synchronizer:
            self._look_at_queues(node_id, station)
        self._plan(node_id, now + 1)

    def _look_at_queues(self, node_id: int, station: _Station) -> None:
        queues, bottom = list(station.ports.queues()), station.stack.bottom.node
        queues += bottom.queues() if isinstance(bottom, Reliable) else ()
        if lasting := self._queue_watch.look(node_id, self.round, queues):
            self._log.queues.append(lasting)

    def _transmit(self, sender: int, ports: Ports, receiver: int, message: Any) -> None:
        log, letters = self._log, ports.letters_for(receiver, message, self.round)
        log.sent.append((sender, receiver, message, letters))
        if self.layers:
            mark = zlib.crc32(self._pack(message)) + 1
            log.checksum += self.population.post.term(sender, receiver, mark)
        for letter in letters:
            if receiver in self._stations:
                self._accept(receiver, letter)
            else:
                log.remote.append((receiver, letter))
        if not letters and (sender, receiver) in self.medium.muted and ports.is_open(receiver):
            log.silenced = min(log.silenced or (sender, receiver), (sender, receiver))

    def _accept(self, receiver: int, letter: Letter) -> None:
        if self._stations[receiver].ports.accept(letter):
            due = max(letter[0], self.medium.paused_until.get(receiver, 0))
            if due < self._agenda.time_of.get(receiver, due + 1):
                self._agenda.put(receiver, due)

    def _plan(self, node_id: int, earliest: int) -> None:
        station = self._stations[node_id]
        bottom, due = station.stack.bottom, station.ports.next_tick(earliest)
        if bottom.has_fallen:
            due = None
        elif station.new_stage or bottom.is_roused or not bottom.has_started:
            due = earliest
        elif bottom.due is not None and (due is None or bottom.due < due):
            due = bottom.due
        if due is None:
            self._agenda.clear(node_id)
        else:
            self._agenda.put(node_id, max(due, earliest, self.medium.paused_until.get(node_id, 0)))

    def _tally(self) -> Tally:
        post, log = self.population.post, self._log
        next_pulse = min(self._next_pulses.values(), default=None)
        return Tally(
            log.messages,
            post.size_bytes,
            post.largest_bytes,
            (log.checksum if self.layers else post.checksum) % MODULUS,
            self.next_round(),
            bool(self._sleepers),
            self.population.take_counters(),
            log.talkers[:TALKERS_NAMED],
            glimpses=log.glimpses or (),
            traffic=Traffic(
                len(log.sent),
                self.round,
                log.last_round,
                next_pulse,
                log.silenced,
                max(log.queues, default=None),
            ),
        )
