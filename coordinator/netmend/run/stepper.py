"""This module runs a stage a few rounds at a time, and collects the messages of those rounds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from netmend.errors import InputError
from netmend.model.changes import Batch, Step
from netmend.results import Message, StageResult
from netmend.run.coordinator import Coordinator

_MOST_MESSAGES = 100_000


class Stepped(NamedTuple):
    messages: Sequence[Message]
    rounds: int
    """This is the number of rounds of the stage that have run so far."""


class Stepper:
    """This class runs commands that end in `step`, which leave their stage open.

    `recorded` holds a journal's remaining stages. Stepping starts the next of them if no stage is
    open.
    """

    def __init__(self, coordinator: Coordinator, recorded: Iterable[Batch] = ()) -> None:
        self._coordinator, self._recorded = coordinator, iter(recorded)

    def leave_record(self) -> None:
        """Discard the journal's remaining stages, which a user's own change may make impossible."""
        self._recorded = iter(())

    def step(self, batch: Batch, awaits_unmute: bool = False) -> Stepped:
        """Make the changes of a validated batch, run its final `step` rounds, and return their
        messages.
        """
        coordinator, changes, rounds = self._coordinator, list(batch), 0
        messages: list[Message] = []

        def gather(sent: Sequence[Message]) -> None:
            messages.extend(sent[: _MOST_MESSAGES - len(messages)])

        while changes and isinstance(last := changes[-1], Step):
            changes.pop()
            rounds += last.rounds
        with coordinator.watching(gather):
            if changes:
                self.leave_record()
                coordinator.feed(changes)
            self._require_stage()
            coordinator.step(rounds, awaits_unmute)
        assert coordinator.stage is not None
        return Stepped(messages, coordinator.stage.now)

    def finish(self) -> StageResult:
        self._require_stage()
        return self._coordinator.finish()

    def _require_stage(self) -> None:
        if self._coordinator.stage is None:
            if (batch := next(self._recorded, None)) is None:
                raise InputError("the network is quiet; start a stage, as in: fail A B; step")
            self._coordinator.queue(batch)
