"""This module makes a replay repeat a recorded failure that might not happen again by itself.

A program may have been killed, or a call may have timed out on a slower machine. The replay then
stops that protocol where the recorded run stopped it, so that the digests and later stages match.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netmend.results import Witness
from netmend.run.track import Totals
from netmend_node.runtime.orders import Failure, Tally

STAND_IN = Failure(0, "failed in the recorded run", "")


class RecordedFailure:
    def __init__(self, result: Mapping[str, Any]) -> None:
        """`result` is the failed protocol's result for the stage, as the journal stores it."""
        self.witness = Witness(**result["witness"])
        self._rounds, self._ticks = result["rounds"], result.get("ticks", result["rounds"])
        self._messages = result["messages"]
        self._carried = self._messages + result.get("overhead_messages", 0)
        # A checker can raise or time out too, but that stops no node, and its report of the failure
        # names none.
        self._stopped_a_node = self.witness.kind in ("exception", "timeout") and self.witness.nodes

    def cut(self, totals: Totals, now: int, tally: Tally) -> Tally:
        """Return a tick's counts unchanged, or a failure if the recorded run stopped
        before them.
        """
        carried = tally.traffic.carried if tally.traffic else tally.messages
        is_beyond = (
            now > self._ticks
            or totals.messages + tally.messages > self._messages
            or totals.carried + carried > self._carried
        )
        if self._stopped_a_node and is_beyond and not tally.failure:
            return Tally(failure=STAND_IN)
        return tally

    def end(self, totals: Totals) -> None:
        """If a node failed in the recorded stage, end the replayed stage with the same failure.

        The protocol is also given the recorded numbers of rounds and ticks.
        """
        if self._stopped_a_node and (totals.failure is STAND_IN or not totals.broken):
            totals.failure, totals.rounds, totals.ticks = STAND_IN, self._rounds, self._ticks
