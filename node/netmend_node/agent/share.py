"""A share is the set of nodes that one agent runs. It carries out each request of the coordinator
once."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Any

from netmend_node.agent.pieces import Packets, Sent
from netmend_node.agent.wire import (
    Frame,
    RaceFrame,
    Reminder,
    Reply,
    Request,
    Resend,
    Stored,
    Task,
    Wire,
    WireError,
)
from netmend_node.protocol import Protocol
from netmend_node.runtime.host import Host
from netmend_node.runtime.logs import NodeLogs


class Share(ABC):
    def __init__(
        self,
        agent: str,
        lease: int,
        terms: Any,
        protocols: Sequence[type[Protocol]],
        logs: NodeLogs,
        wire: Wire,
        packets: Packets,
    ) -> None:
        self.lease, self.logs = lease, logs
        self.epoch: int = terms["epoch"]
        self.number: int = terms["share"]
        self._agent, self._wire, self._packets = agent, wire, packets
        self.first_node: int = terms["nodes"][0]
        self._host = Host(terms["setup"], protocols, logs)
        self._request = Request(lease, -1, Task.OUTPUTS, None)
        self._reply: Sent | None = None
        self._is_pending = False
        self._stored = self._stored_at_reply = 0
        """These count the `Stored` packets that have been sent, now and when the last reply was."""
        self._unconfirmed: deque[Sent] = deque()
        """These are the latest `Stored` packets, which the coordinator may still lack."""

    def close(self) -> None:
        self._host.close()

    def on_request(self, request: Request | Reminder) -> None:
        if request.number > self._request.number and isinstance(request, Request):
            # The coordinator has accepted the last reply, so it has all that was stored before.
            self.on_receipt(self._stored_at_reply)
            self._request, self._is_pending = request, True
            self._work()
        elif request.number == self._request.number and self._is_pending:
            self._ask_again()
        elif request.number == self._request.number and self._reply:
            for sent in (*self._unconfirmed, self._reply):
                self._packets.repeat(sent)

    def on_receipt(self, count: int) -> None:
        while self._stored - len(self._unconfirmed) < min(count, self._stored):
            self._unconfirmed.popleft()

    def on_peer(self, packet: Frame | RaceFrame | Resend) -> None:
        """Handle a packet from another share, after checking that it is meant for this one."""
        own = packet.sender if isinstance(packet, Resend) else packet.receiver
        if packet.epoch != self.epoch or own != self.number:
            raise WireError("a frame of another run or for another share")
        self._hear(packet)

    def go_on(self) -> bool:
        """Do some of the work that needs no packet, and return whether any such work is left."""
        return False

    @abstractmethod
    def _hear(self, packet: Any) -> None: ...

    @abstractmethod
    def _answer(self, request: Request) -> Any:
        """Carry out a request and return the reply's body, or return None if the reply must
        wait."""

    def _ask_again(self) -> None:
        return

    def _send_saved(self) -> None:
        """Send the coordinator what the nodes have just stored and recorded, if anything."""
        if saved := self._host.take_saved():
            packet = Stored(self._agent, self.lease, self._stored, saved)
            self._unconfirmed.append(self._packets.send(self._wire.coordinator, packet))
            self._stored += 1

    def _work(self) -> None:
        request = self._request
        if request.task == Task.OUTPUTS:
            body: Any = self._host.outputs()
        elif request.task == Task.STATE:
            body = self._host.state(request.body)
        elif (body := self._answer(request)) is None:
            return
        reply = Reply(self._agent, self.lease, request.number, body, self._stored)
        self._stored_at_reply = self._stored
        self._reply, self._is_pending = self._packets.send(self._wire.coordinator, reply), False
