"""The dispatcher sends the coordinator's requests to the agents through the broker.

It repeats a request until each agent has answered or has lost its lease on its nodes. It runs an
event loop on a thread of its own. So heartbeats and MQTT wills are handled while the coordinator
checks a stage or waits for a user, and callers may have an event loop of their own.
"""

from __future__ import annotations

import asyncio
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import uvloop

from netmend.engines.mqtt.diagnosis import Diagnosis
from netmend.engines.mqtt.local_processes import LocalProcesses
from netmend.engines.mqtt.roster import Roster
from netmend.errors import ClusterError
from netmend.model.names import Names
from netmend_node.agent import wire
from netmend_node.agent.broker import Broker, BrokerError, quiet_loop_errors
from netmend_node.agent.connection import Connection
from netmend_node.agent.membership import worth_logging
from netmend_node.agent.pieces import Packets, Sent

BEACON_S = 0.25
_SHORTEST_RETRY_S, _LONGEST_RETRY_S = 0.03, 1.0
_HOLD_NOTICE_S = 1.0
_BEACONS_OF_SILENCE = 3
"""If this many of the coordinator's beacons in a row have not come back, a stalled round is blamed
on the broker and not on the agents."""
_STALL_S = 1.5
_DEADLINES_OF_PATIENCE = 6
_LEAST_PATIENCE_S = 30.0


@dataclass(eq=False)
class _Call:
    """A call tracks one request to several agents, and the replies that have arrived so far."""

    number: int
    task: wire.Task
    bodies: Mapping[int, Any]
    finished: threading.Lock
    started_s: float
    progress_s: float
    retry_s: float
    pending: dict[int, Sent] = field(default_factory=dict)
    replies: dict[int, Any] = field(default_factory=dict)
    short_of_frames: set[int] = field(default_factory=set)


class Dispatcher:
    def __init__(
        self,
        broker: Broker,
        run: str,
        names: Names,
        owners: Sequence[int],
        terms: Mapping[str, Any],
        deadline_s: float,
        notify: Callable[[str], Any],
        local: LocalProcesses | None,
    ) -> None:
        self.epoch = secrets.randbits(63)
        self.number = 0
        """This is the sequence number of the last request to the agents."""
        self.dropped = 0
        self.admitting = False
        """Until this is true, the dispatcher only listens: it sends no beacons and admits no
        agents."""
        self.advertising = False
        self.rival_heard = False
        self.gives_receipts = False
        self._saved: deque[tuple[int, Sequence[Any]]] = deque()
        self.failure: str | None = None
        terms = {**terms, "epoch": self.epoch}
        terms.update(deadline_s=deadline_s, heartbeat_s=min(2.0, deadline_s / 5))
        self._local = local
        self._broker, self._deadline_s, self._notify = broker, deadline_s, notify
        self._wire = wire.Wire(run)
        self._call: _Call | None = None
        self._typical_s = _SHORTEST_RETRY_S
        self._connections = self._pieces_seen = self._unanswered_beacons = 0
        self._loop = uvloop.new_event_loop()
        self._loop.set_exception_handler(quiet_loop_errors)
        self._stop = asyncio.Event()
        self._connection = Connection(
            broker,
            f"nm{self.epoch:x}",
            self._on_packet,
            on_connect=self._on_connect,
            notify=notify,
            echo=(self._wire.beacon, self._wire.encode(wire.Echo())),
        )
        self._packets = Packets(self._wire, self._connection)
        self.roster = Roster(names, owners, terms, self._packets, self._wire, notify, self._settle)
        self._connection.subscribe(self._wire.coordinator)
        self._connection.subscribe(self._wire.beacon)
        self._thread: threading.Thread | None = None
        self._end_workers = True
        self.holders: str | None = None
        """This describes what the current request waits for, once it has waited for long."""

    @property
    def connected(self) -> bool:
        return self._connection.connected and self._connection.is_proven

    def open(self, connect_timeout_s: float) -> None:
        serve = self._serve(connect_timeout_s)
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(serve,), name="netmend-mqtt", daemon=True
        )
        self._thread.start()

    def close(self, end_workers: bool) -> None:
        self._end_workers = end_workers
        if self._thread:
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join(_LEAST_PATIENCE_S)
        if not self._loop.is_running():
            self._loop.close()

    def ask(self, task: wire.Task, bodies: Mapping[int, Any]) -> dict[int, Any]:
        """Send each share's agent its body, and block until each has replied or lost its lease.

        Return the replies by share.
        """
        self.number += 1
        now, finished = time.monotonic(), threading.Lock()
        retry_s = min(max(_SHORTEST_RETRY_S, 3 * self._typical_s), _LONGEST_RETRY_S)
        call = _Call(self.number, task, bodies, finished, now, now, retry_s)
        finished.acquire()
        self._loop.call_soon_threadsafe(self._place, call)
        try:
            while not finished.acquire(timeout=_LONGEST_RETRY_S):
                self.require_working()
        except KeyboardInterrupt as interrupt:
            for doing in self._doings(call)[:1]:
                interrupt.add_note(doing)
            raise
        if self.failure:
            raise ClusterError(self.failure)
        return call.replies

    def take_saved(self) -> list[tuple[int, Sequence[Any]]]:
        """Return what nodes have stored and recorded since the last call, with each one's share."""
        return [self._saved.popleft() for _ in range(len(self._saved))]

    def require_working(self) -> None:
        if self.failure or self._stop.is_set():
            raise ClusterError(self.failure or "the cluster has stopped")
        if self._local:
            self._local.require_running()

    async def _serve(self, connect_timeout_s: float) -> None:
        connection = asyncio.create_task(self._connection.run(connect_timeout_s))
        stop = asyncio.create_task(self._stop.wait())
        diagnosis = asyncio.create_task(self._diagnose())
        self._retry_timer()
        while not (connection.done() or stop.done()):
            if self.admitting:
                vacancies = len(self.roster.members) - len(self.roster.leases)
                advertised = vacancies if self.advertising else 0
                beacon = wire.Beacon(self.epoch, time.monotonic(), advertised)
                self._connection.publish(self._wire.beacon, self._wire.encode(beacon), urgent=True)
                self._unanswered_beacons += 1
            await asyncio.wait([connection, stop], timeout=BEACON_S, return_when="FIRST_COMPLETED")
        if self._end_workers and self.admitting:
            holders = [lease.agent for lease in self.roster.leases.values()]
            for agent in [*holders, *self.roster.spares]:
                self.roster.tell(agent, wire.End(self.epoch))
            await self._connection.flush()
        for task in (tasks := (connection, stop, diagnosis)):
            task.cancel()
        outcome, *_ = await asyncio.gather(*tasks, return_exceptions=True)
        if isinstance(outcome, Exception):
            self._fail(str(outcome) if isinstance(outcome, BrokerError) else repr(outcome))
        self._stop.set()

    async def _diagnose(self) -> None:
        """Test the broker whenever the run stalls, and fail the run if the broker drops packets.

        Local agents use the coordinator's login, so the coordinator can test their topics too.
        """
        topics = self._wire.coordinator, self._wire.agent("none"), self._wire.share(-1)
        diagnosis = Diagnosis(self._broker, self._wire, topics if self._local else ())
        waiting = None
        while True:
            await asyncio.sleep(_STALL_S)
            before, waiting = waiting, self._call or self.roster.vacant()
            if waiting and waiting == before and self._connection.is_proven:
                sizes = [lease.largest_bytes for lease in self.roster.leases.values()]
                if trouble := await diagnosis.trouble(max([self._packets.largest_bytes, *sizes])):
                    self._fail(trouble)

    def _fail(self, reason: str) -> None:
        self.failure = self.failure or reason
        if self._call:
            self._finish(self._call)

    def _on_connect(self) -> None:
        self._connections += 1
        self.roster.reset_silence()
        if self._connections > 1 and worth_logging(self._connections):
            self._notify(f"connected to the broker {self._broker} again")

    def _on_packet(self, topic: str, payload: bytes) -> None:
        try:
            self._handle(self._packets.receive(payload))
        except (wire.WireError, TypeError, ValueError, LookupError) as error:
            self.dropped += 1
            if worth_logging(self.dropped):
                what = (
                    error if isinstance(error, wire.WireError) else "a packet that makes no sense"
                )
                self._notify(f"dropped {what} ({self.dropped} so far)")

    def _handle(self, packet: Any) -> None:
        roster = self.roster
        match packet:
            case wire.Reply(agent, token, number, body, stored):
                lease = roster.on_contact(agent, token)
                if lease and self._awaits(number, lease.share) and stored <= lease.stored:
                    self._settle(lease.share, body)
            case wire.Stored(agent, token, place, saved):
                if (lease := roster.on_contact(agent, token)) and place == lease.stored:
                    self._saved.append((lease.share, saved))
                    lease.stored += 1
                    if self.gives_receipts:
                        roster.tell(agent, wire.Receipt(token, lease.stored))
            case wire.Beacon(epoch, sent_s, _) if epoch == self.epoch:
                self._unanswered_beacons = 0
                roster.on_echo(sent_s)
            case wire.Beacon():
                self.rival_heard = True
            case None | wire.Echo():
                pass
            case _ if not self.admitting:
                pass
            case wire.Alive():
                roster.on_heartbeat(packet)
            case wire.Waiting(agent, token, number, missing):
                lease = roster.on_contact(agent, token)
                if lease and (call := self._awaits(number, lease.share)):
                    call.short_of_frames.add(lease.share)
                    if any(sender in roster.losses for sender in missing):
                        roster.evict(lease, "lost mail that its dead sender cannot repeat")
            case wire.Hello():
                roster.on_hello(packet)
            case wire.Gone():
                roster.on_will(packet)
            case wire.Fault(agent, traceback):
                for lease in (one for one in roster.leases.values() if one.agent == agent):
                    who, cause = roster.describe([lease.share]), traceback.splitlines()[-1]
                    self._fail(f"netmend itself failed in the process of {who}: {cause}")
            case wire.Refusal():
                roster.on_refusal(packet)
            case _:
                raise wire.WireError("a packet that is not for a coordinator")

    def _awaits(self, number: int, share: int) -> _Call | None:
        call = self._call
        return call if call and call.number == number and share in call.pending else None

    def _place(self, call: _Call) -> None:
        """Send a call's request to the agent of each share that it addresses."""
        self._call = call
        for share, body in call.bodies.items():
            if lease := self.roster.lease_of(share):
                request = wire.Request(lease.token, call.number, call.task, body)
                call.pending[share] = self.roster.tell(lease.agent, request)
        if not call.pending:
            self._finish(call)

    def _settle(self, share: int, reply: Any = None) -> None:
        """Stop waiting for a share, because its agent has replied or has lost its lease.

        If the agent has lost its lease, `reply` is None.
        """
        call = self._call
        if call is None or call.pending.pop(share, None) is None:
            return
        if reply is not None:
            call.replies[share] = reply
        call.progress_s = time.monotonic()
        if not call.pending:
            # The measured time is capped, because a round whose request had to be repeated says
            # nothing about how long rounds usually take.
            taken_s = min(call.progress_s - call.started_s, 2 * self._typical_s)
            self._typical_s += (taken_s - self._typical_s) / 8
            self._finish(call)

    def _finish(self, call: _Call) -> None:
        self._call = self.holders = None
        call.finished.release()

    def _retry_timer(self) -> None:
        """Repeat overdue requests, tell the user of a long wait, and in the end fail the run."""
        self._loop.call_later(_SHORTEST_RETRY_S, self._retry_timer)
        call, now = self._call, time.monotonic()
        if call is None or now - call.progress_s < call.retry_s:
            return
        call.progress_s, call.retry_s = now, min(1.5 * call.retry_s, _LONGEST_RETRY_S)
        for share, sent in call.pending.items():
            self._packets.repeat(sent)
            if sent.number is not None:
                self._packets.send(
                    sent.topic, wire.Reminder(self.roster.leases[share].token, call.number)
                )
        if self._packets.pieces_received > self._pieces_seen:
            self._pieces_seen, self.roster.headway_s = self._packets.pieces_received, now
        waited_s = now - max(call.started_s, self.roster.headway_s)
        if waited_s > _HOLD_NOTICE_S:
            is_news, self.holders = self.holders is None, self._holders(call)
            if is_news:
                self._notify(f"the round is held by {self.holders}")
        if waited_s > max(_LEAST_PATIENCE_S, _DEADLINES_OF_PATIENCE * self._deadline_s):
            self._fail(f"gave up after {waited_s:.0f} s of waiting for {self._holders(call)}")

    def _doings(self, call: _Call) -> list[str]:
        """Return what each agent that has not yet replied says it is working on."""
        leases = (self.roster.leases.get(share) for share in sorted(call.pending.copy()))
        return [lease.doing for lease in leases if lease and lease.doing]

    def _holders(self, call: _Call) -> str:
        """Describe what a request is waiting for, which is either the broker or certain nodes."""
        if not self._connection.connected:
            return f"the broker {self._broker}, which is unreachable"
        if self._unanswered_beacons >= _BEACONS_OF_SILENCE:
            return f"the broker {self._broker}, which does not answer"
        shares = sorted(call.pending.keys() - call.short_of_frames) or sorted(call.pending)
        return self.describe_silent(shares)

    def describe_silent(self, shares: Sequence[int]) -> str:
        return (
            f"{self.roster.describe(shares)} (silence for {self._deadline_s:g} s counts as a crash)"
        )
