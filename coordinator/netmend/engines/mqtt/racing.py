"""This engine runs free timing, in which the processes work at their own pace after each tick.

That work is called a race, and the coordinator waits until it is over. The coordinator asks every
process whether it is idle, and how many frames of mail it has sent to and received from each other
process. Only a frame can wake an idle process. So if all are idle and the counts of every pair
agree, no frame was under way when they answered, and none of them will run again (Mattern's channel
counting). In a long race, the coordinator waits for a lull at the busiest process before it asks
again, only so that its questions take less of the processes' time.
"""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import Any

from netmend.engines.mqtt.engine import MqttEngine
from netmend.engines.race import Race, total_by_protocol
from netmend_node.agent.wire import Task
from netmend_node.runtime.orders import Tally, Tick

_SHORT_RACE_S = 0.02
_Count = tuple[bool, Mapping[int, int], Mapping[int, int]]
"""A count says whether a process is idle, how many frames of mail it has sent to each receiver, and
how many it has received from each sender."""
_Counts = Mapping[int, _Count]


class RacingEngine(MqttEngine):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._races: list[Any] = []
        self._has_raced = False
        self._dispatcher.gives_receipts = True

    def run(self, tick: Tick) -> Sequence[Tally | None]:
        roster = self._roster
        participants = {share for share in range(len(roster.members)) if roster.lease_of(share)}
        ticks = self._split(tick, participants)
        counts = self._dispatcher.ask(Task.RACE, {share: ticks[share] for share in participants})
        live = self._await_quiet(participants, counts)
        while True:
            reports = self._dispatcher.ask(
                Task.REPORT, dict.fromkeys(live, tuple(participants - live))
            )
            if reports.keys() == live:
                break
            live = set(reports)
        self._ran.update(live)
        self._missed = roster.losses.keys() - live
        by_share = self._dispatcher.take_saved()
        self._saved = [call for _, saved in by_share for call in saved]
        race = Race(
            {share: steps for share, (_, steps, _, _) in reports.items()},
            [share for share, (_, _, is_blank, _) in reports.items() if is_blank],
            [(u, v, frames) for v, report in reports.items() for u, frames in report[3].items()],
            None if self._has_raced else self._owners,
            [call for share, saved in by_share if share not in live for call in saved],
        )
        self._races.append(race.to_json())
        self._has_raced = True
        tallies = [[one and Tally.decoded(one) for one in own] for own, *_ in reports.values()]
        return total_by_protocol(tick, tallies)

    def take_races(self) -> list[Any]:
        races, self._races = self._races, []
        return races

    def _await_quiet(self, participants: set[int], counts: _Counts) -> set[int]:
        """Wait until the race is over, and return the shares whose processes survived it.

        By then, every survivor has been told which processes died.
        """
        started_s, asked, earlier = time.monotonic(), participants, counts
        while counts.keys() != asked or not _is_quiet(counts):
            if counts and time.monotonic() - started_s > _SHORT_RACE_S:
                busiest = max(counts, key=lambda u: _taken(counts[u]) - _taken(earlier[u]))
                self._dispatcher.ask(Task.LULL, {busiest: None})
            asked, dead = set(counts), [*participants - counts.keys()]
            bodies = {u: (dead, _shortfalls(u, earlier, counts)) for u in asked}
            earlier, counts = counts, self._dispatcher.ask(Task.COUNT, bodies)
        return asked


def _taken(count: _Count) -> int:
    return sum(count[2].values())


def _is_quiet(counts: _Counts) -> bool:
    """Return whether all processes are idle and have received every frame that the others sent."""
    sent = {(u, v): n for u, (_, own, _) in counts.items() for v, n in own.items() if v in counts}
    taken = {(u, v): n for v, (_, _, own) in counts.items() for u, n in own.items() if u in counts}
    is_idle = all(idle for idle, _, _ in counts.values())
    return is_idle and all(sent.get(pair, 0) == taken.get(pair, 0) for pair in {*sent, *taken})


def _shortfalls(sender: int, earlier: _Counts, counts: _Counts) -> dict[int, tuple[int, int]]:
    """Find the receivers that still lack frames which `sender` had sent by the previous poll.

    Such frames are probably lost. The result maps each receiver to the numbers received and sent.
    """
    if earlier is counts:
        return {}
    pairs = ((v, n) for v, n in earlier[sender][1].items() if v in counts)
    return {v: (has, n) for v, n in pairs if (has := counts[v][2].get(sender, 0)) < n}
