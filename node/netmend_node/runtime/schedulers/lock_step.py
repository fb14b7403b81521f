"""This scheduler runs one protocol's nodes on one host in lock step, where mail takes one round."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence

from netmend_node.protocol import NO_CHANGES
from netmend_node.runtime.calls import calls_protocols
from netmend_node.runtime.links import effect_of
from netmend_node.runtime.node import NO_MAIL, Node, describe_call
from netmend_node.runtime.orders import (
    MODULUS,
    TALKERS_NAMED,
    Order,
    OutputSample,
    SentMessage,
    Tally,
    in_order,
    kind_of,
)
from netmend_node.runtime.population import Population
from netmend_node.runtime.post import Inboxes
from netmend_node.runtime.schedulers.agenda import Agenda


class LockStepScheduler:
    """In each round, this scheduler runs the nodes that have work, and touches no other node."""

    layers = None

    def __init__(self, population: Population) -> None:
        self.population, self.post = population, population.post
        self.round = 0
        self.active: Sequence[int] = ()
        """These nodes ran in the latest round."""
        self._sleepers: set[int] = set()
        """These nodes asked to be woken when the next stage starts."""
        self._received: Inboxes = defaultdict(dict)
        self._alarms = Agenda()

    @calls_protocols(describe_call("node"))
    def run(self, order: Order) -> Tally:
        """Run one round and return its tally. The messages that were sent are left in
        `post.inboxes`."""
        population, self.round = self.population, (now := order.round)
        self._received = inboxes = self.post.next_round()
        told = self._apply(order) if order.events or order.new_stage else ()
        woken = self._alarms.take(now) if self._alarms.time_of else ()
        # Senders run in ascending order, which leaves every inbox sorted.
        self.active = active = sorted({*inboxes, *told, *woken} if told or woken else inboxes)
        find, node_id = population.nodes.get, -1
        if len(population.ran) < population.protocol.n:
            population.ran.update(active)
        samples: list[OutputSample] = []
        try:
            if told or population.context.class_state or population.tracer:
                for node_id in active:
                    if (found := find(node_id)) is not None:
                        found.step(now, inboxes.get(node_id, NO_MAIL), order.new_stage)
            else:
                # Most rounds bring only mail and wake-ups, so this loop skips `Node.step` for
                # speed.
                for node_id in woken:
                    population.nodes[node_id].due = None
                for node_id in active:
                    if (found := find(node_id)) is not None:
                        (node := found).round = now
                        node.protocol.on_round(inboxes.get(node_id, NO_MAIL), NO_CHANGES)
                        if node.store:
                            node.save(node.store)
            for node_id in active if order.samples_outputs else ():
                samples += population.sample_output(now, node_id)
        except BaseException as error:
            self.post.next_round()
            return Tally(failure=population.failure(node_id, error))
        if population.context.rescheduled:
            self._note_wake_ups(population.context.rescheduled)
        return self._tally(samples)

    def stop(self, node_id: int) -> None:
        """Forget a node, with its mail and its wake-ups."""
        self.population.remove(node_id)
        self._received.pop(node_id, None)
        self.post.inboxes.pop(node_id, None)
        self._alarms.clear(node_id)
        self._sleepers.discard(node_id)

    def next_round(self) -> int | None:
        """Return the next round in which a node on this host has mail or a wake-up."""
        return self.round + 1 if self.post.inboxes else self._alarms.first()

    def take_remote(self, remote_nodes: Container[int]) -> Iterator[tuple[int, int, int, bytes]]:
        """Remove the mail for other hosts. Yield each message's due round, receiver, sender and
        bytes."""
        inboxes, encode, due = self.post.inboxes, self.post.encode_mail, self.round + 1
        for receiver in [node for node in inboxes if node in remote_nodes]:
            for sender, message in inboxes.pop(receiver).items():
                yield due, receiver, sender, encode(message)

    def deliver(self, mail: Iterable[tuple[int, int, bytes]]) -> None:
        """Add messages from other hosts to the inboxes of the coming round."""
        inboxes, decode, touched = self.post.inboxes, self.post.decode_mail, set()
        for receiver, sender, data in mail:
            inboxes[receiver][sender] = decode(data)
            touched.add(receiver)
        for receiver in touched:
            if len(inboxes[receiver]) > 1:
                inboxes[receiver] = dict(sorted(inboxes[receiver].items()))

    def received(self) -> list[tuple[int, int, str]]:
        return [message[1:4] for message in self._listed(self._received)]

    def sent(self) -> list[SentMessage]:
        return self._listed(self.post.inboxes)

    def _listed(self, inboxes: Inboxes) -> list[SentMessage]:
        """List the inboxes' messages for a trace or a log. A shared object is formatted only
        once."""
        now, spelled = self.population.tick.stage_round, dict[int, tuple[str, str]]()
        listed: list[SentMessage] = []
        for receiver, inbox in inboxes.items():
            for sender, mail in inbox.items():
                for message in self.post.messages_in(mail):
                    if (known := spelled.get(id(message))) is None:
                        known = spelled[id(message)] = repr(message), kind_of(message)
                    listed.append((now, sender, receiver, known[0], known[1], (1,)))
        return in_order(listed)

    def _note_wake_ups(self, rescheduled: list[Node]) -> None:
        for node in rescheduled:
            if node.due is None:
                self._alarms.clear(node.protocol.id)
            else:
                self._alarms.put(node.protocol.id, node.due)
            if node.wants_stage:
                self._sleepers.add(node.protocol.id)
        rescheduled.clear()

    def _tally(self, samples: Sequence[OutputSample]) -> Tally:
        post = self.post
        return Tally(
            post.count(),
            post.size_bytes,
            post.largest_bytes,
            post.checksum % MODULUS,
            self.next_round(),
            bool(self._sleepers),
            self.population.take_counters(),
            self.active[:TALKERS_NAMED],
            (),
            samples,
        )

    def _apply(self, order: Order) -> set[int]:
        """Tell the nodes of the order's events, and return the nodes that have news."""
        population, effect = self.population, effect_of(order.events)
        for node_id in effect.stopped:
            self.stop(node_id)
        for node_id, links in effect.started.items():
            population.add(node_id, links)
        # The last mail of a node that crashed in mid-send is already in its neighbours' inboxes.
        for node_id in effect.partly_crashed:
            self.stop(node_id)
        for node_id in filter(population.nodes.__contains__, effect.updates):
            population.nodes[node_id].update_links(updates := effect.updates[node_id])
            for neighbour in (u for u, weight in updates if weight is None):
                # Mail on a link that failed is lost, so the log must not list it as received.
                self._received.get(node_id, {}).pop(neighbour, None)
        told = {*effect.started, *effect.updates, *population.tell(effect)}
        if order.new_stage:
            told, self._sleepers = told | self._sleepers, set()
        return told
