"""In free timing, an agent runs its nodes whenever a frame of mail arrives, and counts its frames.

Such a period of free running is called a race. It lasts from a RACE request until the coordinator
finds that every share is idle and has all the frames that were sent to it. Frames are numbered, so
each is taken once and in order.
"""

from __future__ import annotations

import asyncio
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import Any

from netmend_node.agent.pieces import Sent
from netmend_node.agent.share import Share
from netmend_node.agent.wire import RaceFrame, Request, Task
from netmend_node.runtime.free_scheduler import Frames, FreeScheduler
from netmend_node.runtime.orders import RemoteMessage, Tick

_REPEATED_AT_ONCE = 64
_LULL_S, _MOST_LOOKS = 0.015, 30


class RacingShare(Share):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._scheduler = FreeScheduler(self._host)
        self._race, self._races_run = -1, 0
        self._dead: Sequence[int] = ()
        self._looks: list[int] = []
        """While the coordinator waits for this share to go idle, this lists the share's step count
        at each poll. A count that repeats means that the share is idle."""
        self._early: dict[tuple[int, int, int], Sequence[RemoteMessage]] = {}
        """This holds the frames that cannot be taken yet, by request number, sender and sequence
        number."""
        self._taken: dict[int, list[Sequence[RemoteMessage]]] = defaultdict(list)
        """This keeps the frames taken from each sender. If a sender dies, its record of steps is
        lost, and a replay needs these frames instead."""
        self._sent: dict[int, list[Sent]] = defaultdict(list)
        self._held: deque[tuple[int, Frames]] = deque()
        """This mail waits until the coordinator has confirmed so many `Stored` packets."""

    def on_receipt(self, count: int) -> None:
        super().on_receipt(count)
        self._release()

    def go_on(self) -> bool:
        for number in self._scheduler.runnable():
            self._send(self._scheduler.step(number))
        return bool(self._scheduler.runnable())

    def _hear(self, packet: RaceFrame) -> None:
        _, race, sender, _, place, remote_mail = packet
        if race > self._race or (race == self._race and place >= len(self._taken[sender])):
            self._early[race, sender, place] = remote_mail
            self._take_from(sender)

    def _answer(self, request: Request) -> Any:
        if request.task == Task.LULL:
            return self._await_lull()
        if request.task == Task.REPORT:
            frames_from_dead_peers = {sender: self._taken[sender] for sender in request.body}
            return (
                self._scheduler.tallies(),
                self._scheduler.steps,
                self._races_run == 1,
                frames_from_dead_peers,
            )
        if request.task == Task.RACE:
            self._begin(request.number, Tick.decoded(request.body))
        else:
            self._dead, shortfalls = request.body
            self._repeat(shortfalls)
        sent = {share: len(frames) for share, frames in self._sent.items()}
        taken = {share: len(frames) for share, frames in self._taken.items()}
        return not (self._scheduler.runnable() or self._held), sent, taken

    def _await_lull(self) -> bool | None:
        """Return True once the share has been idle for a moment, or polled too often. Otherwise
        schedule another poll."""
        steps, looks = len(self._scheduler.steps), self._looks
        if steps in looks or len(looks) >= _MOST_LOOKS:
            looks.clear()
            return True
        looks.append(steps)
        asyncio.get_running_loop().call_later(_LULL_S, self._work)
        return None

    def _begin(self, race: int, tick: Tick) -> None:
        self._race, self._dead = race, ()
        self._races_run += 1
        self._taken.clear()
        self._sent.clear()
        self._early = {
            key: remote_mail for key, remote_mail in self._early.items() if key[0] == race
        }
        self._send(self._scheduler.begin(tick))
        for sender in sorted({sender for _, sender, _ in self._early}):
            self._take_from(sender)

    def _take_from(self, sender: int) -> None:
        taken = self._taken[sender]
        while sender not in self._dead and (key := (self._race, sender, len(taken))) in self._early:
            taken.append(self._early.pop(key))
            self._scheduler.receive(sender, taken[-1])

    def _send(self, frames: Frames) -> None:
        self._send_saved()
        self._held.append((self._stored, frames))
        self._release()
        self.logs.flush()

    def _release(self) -> None:
        """Send the mail of each step whose writes, and those of all earlier steps, are safe."""
        while self._held and self._held[0][0] <= self._stored - len(self._unconfirmed):
            for share, remote_mail in self._held.popleft()[1].items():
                sent = self._sent[share]
                place = len(sent)
                frame = RaceFrame(self.epoch, self._race, self.number, share, place, remote_mail)
                sent.append(self._packets.send(self._wire.share(share), frame))

    def _repeat(self, shortfalls: Mapping[int, tuple[int, int]]) -> None:
        """Resend the frames that other shares lack, according to the coordinator's counts."""
        for share, (has, lacks_until) in shortfalls.items():
            for frame in self._sent[share][has : min(lacks_until, has + _REPEATED_AT_ONCE)]:
                self._packets.repeat(frame)
