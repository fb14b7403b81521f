"""The things that can be done to a network, with nodes by id."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from netmend_node import Weight
from netmend_node.text import quote


class Verb(StrEnum):
    FAIL = "fail"
    RESTORE = "restore"
    ADD = "add"
    WEIGHT = "weight"
    CRASH = "crash"
    RECOVER = "recover"
    SLOW = "slow"
    MUTE = "mute"
    UNMUTE = "unmute"
    PAUSE = "pause"
    INPUT = "input"
    JOIN = "join"
    CORRUPT = "corrupt"


LINK_VERBS = (Verb.FAIL, Verb.RESTORE, Verb.ADD, Verb.WEIGHT)
CONDITIONS = {Verb.SLOW: "delay", Verb.MUTE: "loss", Verb.UNMUTE: "loss", Verb.PAUSE: "delay"}
"""The changes that no node is told of, each with the trait that it gives the network."""


class Change(NamedTuple):
    verb: Verb
    nodes: tuple[int, ...]
    """After the node that crashes come those that its last mail reaches."""
    weight: Weight | None = None
    """Or the ticks of `slow` and `pause`."""
    value: str | None = None
    """An input as JSON, or the name of a node that joins."""

    @property
    def link(self) -> tuple[int, int] | None:
        """The one that comes, goes or gets a weight."""
        return (min(self.nodes), max(self.nodes)) if self.verb in LINK_VERBS else None

    def text(self, names: Sequence[str]) -> str:
        if self.verb == Verb.JOIN:
            return f"join {quote(self.value or '')}"
        first, *others = (quote(names[node]) for node in self.nodes)
        reaching = ["reaching"] * (self.verb == Verb.CRASH and bool(others))
        details = (str(one) for one in (self.weight, self.value) if one is not None)
        return " ".join([self.verb.value, first, *reaching, *others, *details])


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
    return [change.value or "" for change in changes_in(batch) if change.verb == Verb.JOIN]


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
