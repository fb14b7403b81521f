"""The changes that can be made to a network, and the batches that they come in.

`kinds.py` defines each kind of change. Only code that makes changes of a particular kind imports
it. All other code reads the table `KINDS`, the attributes in `base.py` and the deltas.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from netmend.model.changes import kinds as kinds  # Importing the kinds enters them in the table.
from netmend.model.changes.base import KINDS as KINDS
from netmend.model.changes.base import Change as Change


class Step(NamedTuple):
    """Let so many rounds pass before the changes that follow."""

    rounds: int

    def text(self, names: Sequence[str]) -> str:
        return f"step {self.rounds}"


Batch = Sequence[Change | Step]
"""One stage: a line of a scenario."""


def changes_in(batch: Batch) -> list[Change]:
    return [item for item in batch if isinstance(item, Change)]


def joiners_in(batch: Batch) -> list[str]:
    """The names of the new nodes that the batch brings."""
    return [change.value or "" for change in changes_in(batch) if "NAME" in change.parameters]


def timeline_of(batch: Batch) -> list[tuple[int, Change]]:
    """The changes of the batch, each with the round in which it lands."""
    now, timeline = 0, []
    for item in batch:
        if isinstance(item, Step):
            now += item.rounds
        else:
            timeline.append((now, item))
    return timeline


def batch_text(batch: Batch, names: Sequence[str]) -> str:
    """Write the batch as a line of a scenario. `names` may lack the nodes that join in it."""
    names = [*names, *joiners] if (joiners := joiners_in(batch)) else names
    return "; ".join(item.text(names) for item in batch)


class Injection(NamedTuple):
    """Changes as they landed. A stage's injections are all that is needed to repeat it."""

    round: int
    changes: Sequence[Change]
    real: bool = False
    """Processes died. No protocol can make that wait."""
    halted: Sequence[int] = ()
    """The nodes among them that had already missed the round before."""


def batch_from(timeline: Iterable[tuple[int, Change]]) -> list[Change | Step]:
    """The batch that makes each change in its round. The timeline must be in order of rounds."""
    now, batch = 0, list[Change | Step]()
    for when, change in timeline:
        batch += [Step(when - now), change] if when > now else [change]
        now = when
    return batch


def as_batch(injections: Sequence[Injection], with_last_step: bool = False) -> Batch:
    """The batch that makes these injections. A step that no change follows is kept on request."""
    timeline = [(one.round, change) for one in injections for change in one.changes]
    batch, now = batch_from(timeline), timeline[-1][0] if timeline else 0
    if with_last_step and injections and injections[-1].round > now:
        batch.append(Step(injections[-1].round - now))
    return batch
