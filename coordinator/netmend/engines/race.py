"""This module records races in free timing, and replays them in memory.

A race is the work that the processes do at their own pace, from one tick of the coordinator until
all of them are idle. A share is the set of nodes that one process runs, and a frame is a packet of
mail from one share to another.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from netmend.engines.base import Engine, merged_outputs
from netmend.engines.tick_parts import parts_of
from netmend.model.encoded import as_text, from_text
from netmend_node import Protocol
from netmend_node.runtime.causes import CauseTracer
from netmend_node.runtime.free_scheduler import Frames, FreeScheduler
from netmend_node.runtime.host import Host
from netmend_node.runtime.logs import NodeLogs
from netmend_node.runtime.orders import Outputs, RemoteMessage, Setup, Tally, Tick, total
from netmend_node.runtime.storage import Saved

_ENCODED = "last_words", "saved"


class Race(NamedTuple):
    """This record holds the order in which processes took their steps in one free-timing tick."""

    steps: Mapping[int, Sequence[int]]
    """This maps each share whose process survived the race to its steps, as `FreeScheduler.steps`
    records them."""
    blank: Sequence[int]
    """These shares of the nodes ran in a newly started process, and so had no earlier state."""
    frames_from_dead_peers: Sequence[tuple[int, int, Sequence[Sequence[RemoteMessage]]]]
    """Each entry holds a share whose process died, a share that survived, and the frames of mail
    that the survivor received from the dead one."""
    owners: Sequence[int] | None
    """This gives each node's share. Only a coordinator's first race stores it, and others have
    None."""
    saved_by_the_dead: Sequence[Saved] = ()
    """Processes that died in the race had stored and recorded this. A replay cannot repeat their
    steps."""

    def to_json(self) -> dict[str, Any]:
        frames = [one for one in self.frames_from_dead_peers if one[2]]
        stored = {
            "blank": sorted(self.blank),
            "last_words": frames and as_text(frames),
            "saved": self.saved_by_the_dead and as_text(self.saved_by_the_dead),
            "owners": self.owners,
        }
        return {"steps": sorted(self.steps.items())} | {k: v for k, v in stored.items() if v}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Race:
        steps = {int(share): list(map(int, own)) for share, own in stored["steps"]}
        frames, saved = (from_text(stored[key]) if key in stored else () for key in _ENCODED)
        return cls(steps, stored.get("blank", ()), frames, stored.get("owners"), saved)


def total_by_protocol(tick: Tick, by_share: Sequence[Sequence[Tally | None]]) -> list[Tally | None]:
    """Add up the costs that the processes report for each protocol in a tick.

    A protocol that the tick does not run gets None.
    """
    return [
        order and total([tally for own in by_share if (tally := own[number])])
        for number, order in enumerate(tick.orders)
    ]


class ReplayEngine(Engine):
    """This engine replays recorded free timing in memory, with one host for each original process.

    Where the record ends or does not fit the run, the hosts take turns.
    """

    def __init__(
        self, setup: Setup, protocols: Sequence[type[Protocol]], log_directory: Path | None
    ) -> None:
        self._setup, self._protocols = setup, protocols
        self._logs = NodeLogs(setup.names, log_directory) if log_directory else None
        self._saved: list[Saved] = []
        self._tracers: dict[int, CauseTracer] = {}
        self._owners: Sequence[int] = [0] * len(setup.names)
        self._schedulers: dict[int, FreeScheduler] = {}
        self._races: deque[Race] = deque()
        self._frames: dict[tuple[int, int], deque[Sequence[RemoteMessage]]] = defaultdict(deque)

    def follow(self, races: Sequence[Any]) -> None:
        self._races = deque(map(Race.from_json, races))

    def run(self, tick: Tick) -> Sequence[Tally | None]:
        race = self._races.popleft() if self._races else self._unrecorded()
        self._owners = race.owners or self._owners
        kept = {share: one for share, one in self._schedulers.items() if share not in race.blank}
        for share in self._schedulers.keys() - (kept.keys() & race.steps.keys()):
            self._schedulers[share].host.close()
        self._schedulers = {share: kept.get(share) or self._blank() for share in race.steps}
        self._frames.clear()
        self._frames.update({(u, v): deque(frames) for u, v, frames in race.frames_from_dead_peers})
        parts = parts_of(tick, self._owners, self._schedulers)
        for share, scheduler in self._schedulers.items():
            self._post(share, scheduler.begin(parts[share]))
        steps = {share: deque(own) for share, own in race.steps.items()}
        while sum(self._replay_steps(share, own) for share, own in steps.items()):
            pass
        while self._take_turns():
            pass
        self._saved = list(race.saved_by_the_dead)
        for scheduler in self._schedulers.values():
            self._saved += scheduler.host.take_saved()
        by_share = [scheduler.tallies() for scheduler in self._schedulers.values()]
        return total_by_protocol(tick, by_share)

    def outputs(self) -> Sequence[Outputs]:
        by_share = [scheduler.host.outputs() for scheduler in self._schedulers.values()]
        return merged_outputs(by_share, len(self._protocols))

    def state(self, node: int) -> Sequence[dict[str, str]]:
        scheduler = self._schedulers.get(self._owners[node])
        return scheduler.host.state(node) if scheduler else [{}] * len(self._protocols)

    def halt(self, nodes: Sequence[int]) -> None:
        """Do nothing, because the record of each race already says which processes took part."""

    def take_saved(self) -> Sequence[Saved]:
        return self._saved

    def trace_causes(self, number: int, tracer: CauseTracer) -> None:
        self._tracers[number] = tracer

    def close(self) -> None:
        while self._schedulers:
            self._schedulers.popitem()[1].host.close()
        if self._logs:
            self._logs.flush()

    def _unrecorded(self) -> Race:
        return Race(dict.fromkeys(self._owners, ()), (), (), None)

    def _blank(self) -> FreeScheduler:
        host = Host(self._setup, self._protocols, self._logs)
        for number, tracer in self._tracers.items():
            host.populations[number].tracer = tracer
        return FreeScheduler(host)

    def _post(self, sender: int, frames: Frames) -> None:
        for receiver, remote_mail in frames.items():
            self._frames[sender, receiver].append(remote_mail)

    def _replay_steps(self, share: int, steps: deque[int]) -> int:
        """Replay a share's recorded steps until one cannot be taken yet, and return how many ran.

        A step has to wait if it receives a frame that another share has not yet sent.
        """
        scheduler, before = self._schedulers[share], len(steps)
        while steps:
            if steps[0] >= 0 and self._frames[steps[0], share]:
                scheduler.receive(steps[0], self._frames[steps[0], share].popleft())
            elif ~steps[0] in scheduler.runnable():
                self._post(share, scheduler.step(~steps[0]))
            else:
                break
            steps.popleft()
        return before - len(steps)

    def _take_turns(self) -> bool:
        """Deliver all mail, step each runnable protocol once, and return whether any ran."""
        for (sender, receiver), frames in self._frames.items():
            while frames and receiver in self._schedulers:
                self._schedulers[receiver].receive(sender, frames.popleft())
        has_run = False
        for share, scheduler in self._schedulers.items():
            for number in scheduler.runnable():
                self._post(share, scheduler.step(number))
                has_run = True
        return has_run
