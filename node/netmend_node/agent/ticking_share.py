"""A share that runs when the coordinator ticks.

MQTT orders nothing across topics, so a tick can overtake the mail that it depends on. A reply
therefore says whom this share wrote to, and the next tick tells each receiver which frames to
wait for.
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
        # A neighbour may be a round ahead with its frames, or a round behind in asking for ours.
        self._received = {key: held for key, held in self._received.items() if key[0] >= number}
        self._sent = {key: frame for key, frame in self._sent.items() if key[0] == previous}
        self._last_round = number
        tallies = host.run(Tick.decoded(tick))
        outgoing = host.take_remote_mail()
        for receiver, (remote_mail, _) in outgoing.items():
            frame = Frame(self.epoch, number, self.number, receiver, remote_mail)
            self._sent[number, receiver] = self._packets.send(self._wire.share(receiver), frame)
        self.logs.flush()
        # Mail that has left needs no tick here: report only this share's own next round.
        local = [
            tally and tally._replace(next_round=scheduler.next_round())
            for tally, scheduler in zip(tallies, host.schedulers, strict=True)
        ]
        return local, {receiver: arrivals for receiver, (_, arrivals) in outgoing.items()}
