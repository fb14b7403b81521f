"""The changes of a whole run, and which of its stages are judged."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from netmend.model.changes import Batch
from netmend.run.stage_checker import Checking


@dataclass(frozen=True)
class Script:
    """The stages after stage 0."""

    batches: Iterable[Batch] = ()
    length: int = 0
    """How many there are at most. Churn of one kind may run out of changes earlier."""
    check: str = "every"
    opening: Batch = ()
    """The changes of stage 0."""

    def checking(self, is_last: bool) -> Checking:
        if self.check == "full":
            return "full"
        return self.check == "every" or (self.check == "final" and is_last)


class Playback(Iterator[Batch]):
    """One pass over a script's batches. It reads one ahead, to know which stage is the last."""

    def __init__(self, script: Script) -> None:
        self._script, self._batches = script, iter(script.batches)
        self._upcoming = next(self._batches, None)

    def __next__(self) -> Batch:
        if (batch := self._upcoming) is None:
            raise StopIteration
        self._upcoming = next(self._batches, None)
        return batch

    @property
    def is_over(self) -> bool:
        return self._upcoming is None

    @property
    def checking(self) -> Checking:
        """For the stage of the batch that was taken last, or for stage 0 before any was."""
        return self._script.checking(self.is_over)
