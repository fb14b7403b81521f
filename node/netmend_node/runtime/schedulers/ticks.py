"""This scheduler runs one protocol's nodes on one host by ticks, for networks with delays or loss.

A tick in which no node is due costs nothing.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from operator import itemgetter
from typing import Any

import msgpack

from netmend_node.protocol import Mail
from netmend_node.protocols.layers.layer import Span
from netmend_node.runtime.links import effect_of, relink
from netmend_node.runtime.orders import (
    MODULUS,
    TALKERS_NAMED,
    Order,
    OutputSample,
    SentMessage,
    Tally,
    Traffic,
    earliest,
    in_order,
)
from netmend_node.runtime.population import Population
from netmend_node.runtime.schedulers.agenda import Agenda
from netmend_node.runtime.schedulers.lock_step import LockStepScheduler
from netmend_node.runtime.schedulers.medium import Medium
from netmend_node.runtime.schedulers.ports import Envelope, Outgoing, Ports
from netmend_node.runtime.schedulers.queues import TICKS_BETWEEN_LOOKS, Queue, QueueWatch
from netmend_node.runtime.schedulers.script import ScriptedTick
from netmend_node.runtime.schedulers.stack import Stack, Stacks

_NEVER = 2**128


class _TickRecord:
    """This collects what the nodes sent and received in one tick, for the tally and the logs."""

    def __init__(self, samples_outputs: bool = False, lists_mail: bool = False) -> None:
        self.lists_mail = lists_mail
        """`received` and `sent` are filled only for a trace or a debug log."""
        self.samples: list[OutputSample] | None = [] if samples_outputs else None
        self.received: list[tuple[int, dict[int, Any]]] = []
        self.sent: list[tuple[int, int, Any, list[int]]] = []
        self.remote: list[tuple[int, Envelope]] = []
        self.active: list[int] = []
        self.frames: list[tuple[int, Mail]] = []
        """This lists each node whose lowest layer has sent something, and what it has sent."""
        self.carried, self.last_round = 0, -1
        self.silenced: tuple[int, int] | None = None
        self.queues: list[Queue] = []


class TickScheduler:
    """This scheduler runs nodes by ticks.

    It takes over the nodes of the previous scheduler, with their mail and their wake-ups.
    """

    def __init__(self, before: LockStepScheduler | TickScheduler, layers: tuple[str, ...]) -> None:
        self.population: Population = before.population
        population, self.layers, self.round = self.population, layers, 0
        self.medium: Medium = Medium(population.setup)
        if isinstance(before, TickScheduler):
            self.medium = before.medium
        self.latest_arrival = 0
        """This is the latest tick in which any message from another host is due."""
        self._builder, self._agenda = Stacks(population, layers, self.medium), Agenda()
        self._record, self._queue_watch = _TickRecord(), QueueWatch()
        self._script: ScriptedTick | None = None
        self._running = 0
        """This is the node that was stepped last, which is to blame for an exception."""
        self._pack = msgpack.Packer().pack
        self._is_synchronized, hooks = bool({*layers} - {"reliable"}), population.spec.hooks
        self._link_class = None if self._is_synchronized else hooks.get("link_class")
        self._splits_batches = population.spec.is_actor and not layers
        """Each message of an actor has its own envelope, unless a layer puts it into a frame."""
        self._stacks: dict[int, Stack] = {}
        self._outgoing: Outgoing = defaultdict(list)
        for node_id in population.nodes:
            self._take_over(node_id, before)
        self._adopted = sorted(population.nodes) if layers else []
        """These nodes were taken over from the previous scheduler, and their layers have yet to
        start."""
        self._sleepers = {v for v, stack in self._stacks.items() if stack.bottom.wants_stage}

    def run(self, order: Order) -> Tally:
        population, self.round = self.population, order.round
        self._record = _TickRecord(order.samples_outputs, population.context.marks is not None)
        self._builder.begin_tick(order.span)
        self._script = script = (
            ScriptedTick(population, order.round, self._builder.describe)
            if order.is_scripted
            else None
        )
        adopted, self._adopted, self._running = self._adopted, [], 0
        try:
            # New layers start before this tick's events are applied, so that they see the old
            # links.
            for node_id in adopted:
                self._step([node_id])
                self._wake_handover(node_id)
                self._dispatch()
            if order.events or order.new_stage:
                self._apply(order)
            self._step(sorted(self._agenda.take(order.round)))
            self._dispatch()
        except BaseException as error:
            self._outgoing.clear()
            self._record, node = _TickRecord(), population.nodes.get(self._running)
            population.post.next_round()
            failure = population.failure(self._running, error)
            tally = Tally(failure=failure._replace(round=node.round if node else None))
        else:
            tally = self._tally()
        return tally._replace(fates=script.fates) if script else tally

    @property
    def active(self) -> Sequence[int]:
        """The protocol itself, and not just a layer, ran on these nodes in the latest tick."""
        return self._record.active

    def stop(self, node_id: int) -> None:
        """Forget a node, together with the mail that is on its way to it."""
        self.population.remove(node_id)
        self._stacks.pop(node_id, None)
        self._agenda.clear(node_id)
        self._sleepers.discard(node_id)

    def next_round(self) -> int | None:
        """Return the next tick in which a node on this host has work."""
        due = self._agenda.first()
        return self.round + 1 if due and due <= self.round else due

    def take_remote(self, remote_nodes: Container[int]) -> Iterator[tuple[int, int, int, bytes]]:
        remote, self._record.remote = self._record.remote, []
        for receiver, envelope in remote:
            if receiver in remote_nodes:
                data, tracer = self._pack(envelope), self.population.tracer
                data = tracer.packed(data, envelope) if tracer else data
                yield envelope[0], receiver, envelope[1], data

    def deliver(self, mail: Iterable[tuple[int, int, bytes]]) -> None:
        tracer = self.population.tracer
        for receiver, _, data in mail:
            traced = tracer.envelope_in(data) if tracer else None
            envelope = traced or msgpack.unpackb(data, use_list=False)
            self.latest_arrival = max(self.latest_arrival, envelope[0])
            if receiver in self._stacks:
                self._outgoing[receiver].append(envelope)
        self._dispatch()

    def received(self) -> list[tuple[int, int, str]]:
        describe, received = self._builder.describe, self._record.received
        listed = [
            (u, v, describe(one)[0])
            for v, mail in received
            for u, whole in mail.items()
            for one in self._parts_of(whole)
        ]
        return sorted(listed, key=itemgetter(0, 1))

    def sent(self) -> list[SentMessage]:
        describe, now = self._builder.describe, self.population.tick.stage_round
        return in_order(
            (now, u, v, *describe(message), delays) for u, v, message, delays in self._record.sent
        )

    def _take_over(self, node_id: int, before: LockStepScheduler | TickScheduler) -> None:
        """Build the stack of a node that was already running, and move its undelivered mail
        there."""
        node = self.population.nodes[node_id]
        if isinstance(before, LockStepScheduler):
            inbox, encode, links = (
                before.post.inboxes.get(node_id, {}),
                before.post.encode_mail,
                node.links,
            )
            mail = {sender: deque([(0, encode(message))]) for sender, message in inbox.items()}
        else:
            links, mail = before._stacks[node_id].drain()
        is_busy = bool(mail) or node.due is not None or node.has_news
        inherited = mail if is_busy and self.layers else None
        self._stacks[node_id] = stack = self._builder.build(node, links, 0, inherited)
        if not self.layers:
            for sender, ((_, data),) in mail.items():
                parts = self._parts_of(data)
                for number, part in enumerate(parts, -len(parts)):
                    stack.ports.accept((0, sender, number, 0, part))
            self._plan(node_id, 0)

    def _wake_handover(self, node_id: int) -> None:
        """Tell a node's newly started layers of any work that its protocol had left over."""
        stack, span = self._stacks[node_id], self._builder.span
        if stack.handover and (work := stack.handover.next_work) is not None:
            _, handover, *layers = stack.nodes
            handover.due = max(work, self.round if span == Span() else span.first)
            for layer in layers:
                layer.must_run = True
            self._plan(node_id, self.round)

    def _apply(self, order: Order) -> None:
        now, stacks, epoch = order.round, self._stacks, order.link_epoch
        self.medium.apply(order.events, now)
        effect = effect_of(order.events)
        for node_id in effect.stopped:
            self.stop(node_id)
        for node_id, first_links in effect.started.items():
            relink(links := dict(first_links), effect.updates.pop(node_id, ()))
            node = self.population.add(node_id, {} if self.layers else links)
            stacks[node_id] = self._builder.build(node, links, epoch)
        for node_id in filter(stacks.__contains__, effect.updates):
            stacks[node_id].ports.change(effect.updates[node_id], now, epoch, self._link_class)
        for node_id in self.population.tell(effect):
            for node in stacks[node_id].nodes:
                node.must_run = True
        for node_id in filter(stacks.__contains__, effect.partly_crashed):
            stacks[node_id].own.crash_partly()
        greeted = self._sleepers if order.new_stage else ()
        for node_id in greeted:
            stacks[node_id].new_stage = True
        if self._script:
            self._script.follow(order, stacks)
        for node_id in {*greeted, *(event[0] for event in order.events)} & stacks.keys():
            self._plan(node_id, now)
        for node_id in self._script.calls if self._script else ():
            self._agenda.put(node_id, now)

    def _step(self, node_ids: Iterable[int]) -> None:
        """Step each of these nodes, put its messages on their links, and plan its next step."""
        now, record, script, medium = self.round, self._record, self._script, self.medium
        stacks, sleepers, outgoing = self._stacks, self._sleepers, self._outgoing
        is_plain = not (record.lists_mail or medium.muted or self._splits_batches)
        watches_queues = not self._is_synchronized and now % TICKS_BETWEEN_LOOKS == 0
        for node_id in node_ids:
            self._running, stack = node_id, stacks[node_id]
            own, bottom, ports = stack.own, stack.bottom, stack.ports
            if script:
                updates, mail = script.take(node_id, stack)
            elif bottom.birth is None:
                updates, mail = [], {}
            else:
                updates, mail = ports.take(now)
            if updates:
                bottom.update_links(updates)
            if record.lists_mail:
                record.received.append((node_id, mail))
            last_round = own.round
            if sent := bottom.run(now, mail, stack.new_stage):
                if self.layers:
                    record.frames.append((node_id, sent))
                if is_plain:
                    record.carried += len(sent)
                    ports.send(sent.items(), now, outgoing)
                else:
                    self._transmit(node_id, ports, sent)
            stack.new_stage = False
            if own.round != last_round:
                self.population.ran.add(node_id)
                record.active.append(node_id)
                if own.round > record.last_round:
                    record.last_round = own.round
                if record.samples is not None:
                    record.samples += self.population.sample_output(own.round, node_id)
            if bottom.wants_stage:
                sleepers.add(node_id)
            else:
                sleepers.discard(node_id)
            if watches_queues:
                record.queues += self._queue_watch.lasting(node_id, now, stack.queues())
            if bottom.has_crashed or medium.paused_until:
                self._plan(node_id, now + 1)
                continue
            # The node has acted on all its news, so this shorter form of `_plan` is enough.
            due, wake_up = ports.next_tick(now), bottom.due
            if wake_up is not None and (due is None or wake_up < due):
                due = wake_up
            if due is not None:
                self._agenda.put(node_id, due if due > now else now + 1)

    def _parts_of(self, mail: Any) -> list[Any]:
        """Split a link's mail into the parts that travel on their own."""
        return [(data,) for data in mail] if self._splits_batches else [mail]

    def _transmit(self, sender: int, ports: Ports, sent: Mail) -> None:
        """Send a node's messages when some must be split or listed, or a link is muted."""
        record, medium = self._record, self.medium
        messages: Collection[tuple[int, Any]] = sent.items()
        if self._splits_batches:
            messages = [(receiver, (data,)) for receiver, batch in messages for data in batch]
        record.carried += len(messages)
        if record.lists_mail:
            self._send_and_list(sender, ports, messages)
        else:
            ports.send(messages, self.round, self._outgoing)
        if medium.muted:
            for receiver in sent:
                if (link := (sender, receiver)) in medium.muted and ports.is_open(receiver):
                    record.silenced = min(record.silenced or link, link)

    def _send_and_list(self, sender: int, ports: Ports, mail: Iterable[tuple[int, Any]]) -> None:
        """Send the messages one by one, and note the delays of each for a trace or a log."""
        for receiver, message in mail:
            before = len(envelopes := self._outgoing[receiver])
            ports.send([(receiver, message)], self.round, self._outgoing)
            delays = [envelope[0] - self.round for envelope in envelopes[before:]]
            self._record.sent.append((sender, receiver, message, delays))

    def _dispatch(self) -> None:
        """Put the outgoing envelopes in flight, and have each receiver step when the first is due.

        No message arrives in the tick in which it is sent, so this can wait for the tick's end. It
        then fetches each receiver's ports from memory only once.
        """
        agenda, paused_until = self._agenda, self.medium.paused_until
        for receiver, envelopes in self._outgoing.items():
            if (stack := self._stacks.get(receiver)) is None:
                self._record.remote += [(receiver, envelope) for envelope in envelopes]
                continue
            ports = stack.ports
            due = planned = agenda.time_of.get(receiver, _NEVER)
            for envelope in envelopes:
                if ports.accept(envelope) and envelope[0] < due:
                    due = envelope[0]
            if paused_until:
                due = max(due, paused_until.get(receiver, 0))
            if due < planned:
                agenda.put(receiver, due)
        self._outgoing.clear()

    def _plan(self, node_id: int, soonest: int) -> None:
        """Enter a node in the agenda for its next step, which is not before `soonest`."""
        stack = self._stacks[node_id]
        bottom, due = stack.bottom, stack.ports.next_tick(soonest)
        if bottom.has_crashed:
            self._dispatch()  # The mail that has been sent so far must not wake the node later.
            due = None
        elif stack.new_stage or bottom.must_run or bottom.birth is None:
            due = soonest
        elif bottom.due is not None and (due is None or bottom.due < due):
            due = bottom.due
        if due is None:
            self._agenda.clear(node_id)
            return
        if paused_until := self.medium.paused_until:
            soonest = max(soonest, paused_until.get(node_id, 0))
        self._agenda.put(node_id, due if due > soonest else soonest)

    def _next_pulse(self) -> int | None:
        if not self._is_synchronized:
            return None
        synchronizers = (stack.synchronizer for stack in self._stacks.values())
        return earliest(one.next_work for one in synchronizers if one)

    def _tally(self) -> Tally:
        post, record, next_round = self.population.post, self._record, self.next_round()
        checksum = post.checksum_of_frames(record.frames) if self.layers else post.checksum
        traffic = Traffic(
            record.carried + (post.taken_further if self.layers else 0),
            self.round,
            record.last_round,
            self._next_pulse() if next_round is None else None,
            record.silenced,
            max(record.queues) if record.queues else None,
        )
        return Tally(
            post.taken,
            post.size_bytes,
            post.largest_bytes,
            checksum % MODULUS,
            next_round,
            bool(self._sleepers),
            self.population.take_counters(),
            record.active[:TALKERS_NAMED],
            output_samples=record.samples or (),
            traffic=traffic,
        )
