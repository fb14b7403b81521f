"""A ticking share runs its nodes for one round each time that the coordinator sends a tick.

MQTT orders nothing across topics, so a tick can overtake the mail that it depends on. A share's
reply therefore lists the shares that it sent frames of mail to, and the next tick tells each
receiver which frames to wait for.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from netmend_node.agent.pieces import Sent
from netmend_node.agent.share import Share
from netmend_node.agent.wire import Frame, Request, Resend, Waiting
from netmend_node.runtime.orders import RemoteMessage, Tally, Tick


class TickingShare(Share):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._last_round = -1
        self._received: dict[tuple[int, int], Sequence[RemoteMessage]] = {}
        self._sent: dict[tuple[int, int], Sent] = {}

    def _hear(self, packet: Frame | Resend) -> None:
        if isinstance(packet, Resend):
            if frame := self._sent.get((packet.number, packet.receiver)):
                self._packets.repeat(frame)
        elif packet.number >= self._last_round:
            self._received[packet.number, packet.sender] = packet.remote_mail
            if self._is_pending:
                self._work()

    def _answer(self, request: Request) -> Any:
        return None if self._missing() else self._run_round(request.number, *request.body)

    def _missing(self) -> list[int]:
        _, previous, senders = self._request.body
        return [sender for sender in senders if (previous, sender) not in self._received]

    def _ask_again(self) -> None:
        """Ask other shares for the frames that are still missing, and tell the coordinator of the
        wait."""
        missing, previous = self._missing(), self._request.body[1]
        for sender in missing:
            resend = Resend(self.epoch, previous, sender, self.number)
            self._packets.send(self._wire.share(sender), resend)
        waiting = Waiting(self._agent, self.lease, self._request.number, missing)
        self._packets.send(self._wire.coordinator, waiting)

    def _run_round(
        self, number: int, tick: Any, previous: int, senders: Sequence[int]
    ) -> tuple[list[Tally | None], dict[int, dict[int, int]]]:
        host = self._host
        host.deliver(message for sender in senders for message in self._received[previous, sender])
        # Another share may be a round ahead with its frames, or may still ask for our previous
        # frames.
        self._received = {key: held for key, held in self._received.items() if key[0] >= number}
        self._sent = {key: frame for key, frame in self._sent.items() if key[0] == previous}
        self._last_round = number
        tallies = host.run(Tick.decoded(tick))
        # No share takes this round's mail before the coordinator has the reply, and so these too.
        self._send_saved()
        outgoing = host.take_remote_mail()
        for receiver, (remote_mail, _) in outgoing.items():
            frame = Frame(self.epoch, number, self.number, receiver, remote_mail)
            self._sent[number, receiver] = self._packets.send(self._wire.share(receiver), frame)
        self.logs.flush()
        # Mail for other shares needs no tick on this one, so the tallies give only the local next
        # round.
        local = [
            tally and tally._replace(next_round=scheduler.next_round())
            for tally, scheduler in zip(tallies, host.schedulers, strict=True)
        ]
        return local, {receiver: arrivals for receiver, (_, arrivals) in outgoing.items()}
