"""This package defines the changes that can be made to a network, and batches of changes.

`kinds.py` defines each kind of change. Only code that makes changes of a particular kind imports
it. All other code reads the table `KINDS`, the attributes in `base.py` and the deltas.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

# Importing `kinds` registers every kind of change in the table `KINDS`.
from netmend.model.changes import kinds as kinds
from netmend.model.changes.base import KINDS as KINDS
from netmend.model.changes.base import Change as Change


class Step(NamedTuple):
    """A step in a batch lets a number of rounds pass before the changes that follow it."""

    rounds: int

    def text(self, names: Sequence[str]) -> str:
        return f"step {self.rounds}"


Batch = Sequence[Change | Step]
"""A batch holds the changes and steps of one stage, which is one line of a scenario."""


def changes_in(batch: Batch) -> list[Change]:
    return [item for item in batch if isinstance(item, Change)]


def joiners_in(batch: Batch) -> list[str]:
    """Return the names of the new nodes that join the network in this batch."""
    return [change.value or "" for change in changes_in(batch) if "NAME" in change.parameters]


def timeline_of(batch: Batch) -> list[tuple[int, Change]]:
    """Return the changes of the batch, each with the round of the stage in which it is made."""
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


def headline(changes: Sequence[str]) -> Sequence[str]:
    """Shorten a stage's changes, as text, for a title. A count replaces a script and its steps."""
    kinds = [KINDS.get(text.partition(" ")[0]) for text in changes]
    if not (count := sum(kind.in_script for kind in kinds if kind)):
        return changes
    rest = [text for text, kind in zip(changes, kinds, strict=True) if kind and not kind.in_script]
    return [*rest, f"a script of {count:,} command{'' if count == 1 else 's'}"]


class Injection(NamedTuple):
    """An injection records the changes that were made together in one round of a stage.

    A stage's injections are all that is needed to repeat the stage.
    """

    round: int
    changes: Sequence[Change]
    real: bool = False
    """This is true if the changes are crashes of real processes, which no protocol can postpone."""
    halted: Sequence[int] = ()
    """These nodes lost their process early enough to miss the round before this injection."""


def batch_from(timeline: Iterable[tuple[int, Change]]) -> list[Change | Step]:
    """Build a batch from (round, change) pairs, which must be sorted by round."""
    now, batch = 0, list[Change | Step]()
    for when, change in timeline:
        batch += [Step(when - now), change] if when > now else [change]
        now = when
    return batch


def as_batch(injections: Sequence[Injection], with_last_step: bool = False) -> Batch:
    """Return the batch that makes the same changes in the same rounds as these injections.

    If `with_last_step` is true, rounds that pass after the last change are kept as a final step.
    """
    timeline = [(one.round, change) for one in injections for change in one.changes]
    batch, now = batch_from(timeline), timeline[-1][0] if timeline else 0
    if with_last_step and injections and injections[-1].round > now:
        batch.append(Step(injections[-1].round - now))
    return batch
