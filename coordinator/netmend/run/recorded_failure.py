"""A failure that a journal holds, and that a replay cannot be relied on to meet again.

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
        """`result` is one protocol's part of a stage, as the journal has it."""
        self.witness = Witness(**result["witness"])
        self._rounds, self._ticks = result["rounds"], result.get("ticks", result["rounds"])
        self._messages = result["messages"]
        self._carried = self._messages + result.get("overhead_messages", 0)
        # A checker can time out too, but its witness names no node.
        self._stopped_a_node = self.witness.kind in ("exception", "timeout") and self.witness.nodes

    def cut(self, totals: Totals, now: int, tally: Tally) -> Tally:
        """The tally of a tick, or a failure in its place if the recorded run never got that far."""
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
        """Leave the protocol as broken as the recorded run left it, and with the same clock."""
        if self._stopped_a_node and (totals.failure is STAND_IN or not totals.broken):
            totals.failure, totals.rounds, totals.ticks = STAND_IN, self._rounds, self._ticks
