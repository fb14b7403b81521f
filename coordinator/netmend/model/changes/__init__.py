"""The changes that can be made to a network, and the batches that they come in.

`kinds.py` defines each kind of change. Only code that makes changes of a particular kind imports
it. All other code reads the table `KINDS`, the attributes in `base.py` and the deltas.
"""

from __future__ import annotations

from collections.abc import Sequence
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
    """`names` may lack those of the nodes that join in it."""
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


def as_batch(injections: Sequence[Injection], with_last_step: bool = False) -> Batch:
    """The line that makes these injections. A step that no change follows is kept on request."""
    batch: list[Change | Step] = []
    now = 0
    for injection in injections:
        if injection.changes:
            batch += [Step(injection.round - now)] if injection.round > now else []
            batch += injection.changes
            now = injection.round
    if with_last_step and injections and injections[-1].round > now:
        batch.append(Step(injections[-1].round - now))
    return batch
