"""A script holds the changes of a whole run, and says which of its stages are checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from netmend.model.changes import Batch
from netmend.run.stage_checker import Checking


@dataclass(frozen=True)
class Script:
    """A script lists the changes of a run. `batches` has one batch for each stage after stage 0."""

    batches: Iterable[Batch] = ()
    length: int = 0
    """This is an upper bound on the number of batches. Random churn may run out of
    changes sooner.
    """
    check: str = "every"
    opening: Batch = ()
    """These changes are made during stage 0, while the protocols first build their structures."""

    def checking(self, is_last: bool) -> Checking:
        if self.check == "full":
            return "full"
        return self.check == "every" or (self.check == "final" and is_last)


class Playback(Iterator[Batch]):
    """This iterates over a script's batches. It reads one ahead, to know which stage is
    the last.
    """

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
        """Return how to check the stage of the latest batch, or stage 0 if none has been taken."""
        return self._script.checking(self.is_over)
