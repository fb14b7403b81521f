"""This module makes new fuzz cases from earlier ones: by small random edits, and by faults that are
aimed at the moment just after a node has stored, sent or changed its output.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from random import Random

from netmend.lab.fuzz.actions import aimed_changes, batch_for, draw_actions
from netmend.lab.fuzz.case import Case, Moment
from netmend.lab.fuzz.schedules import Adversary, aimed_fault
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.shrink import legal
from netmend.model.changes import Batch, Step, batch_from, changes_in, timeline_of
from netmend.model.graph import LiveGraph
from netmend.run.coordinator import Coordinator
from netmend.run.watchers import Progress
from netmend_node.runtime.orders import OutputSample, SentMessage

_MOST_MOMENTS = 2000


class MomentRecorder:
    """This notes when nodes act. Create it before the coordinator starts."""

    def __init__(self, coordinator: Coordinator) -> None:
        self.moments: list[Moment] = []
        self._coordinator, watchers = coordinator, coordinator.watchers
        for sent, samples in zip(watchers.sent, watchers.output_samples, strict=True):
            sent.append(self._on_sent)
            samples.append(self._on_outputs)
        for storage in coordinator.storages.values():
            watchers.round.append(partial(self._on_round, storage.by_node, {}))

    def _on_sent(self, sent: Sequence[SentMessage]) -> None:
        for tick, sender, receiver, *_ in sent:
            self._note("sent", tick, sender, receiver)

    def _on_outputs(self, samples: Sequence[OutputSample]) -> None:
        for _, node, _, tick in samples:
            self._note("output", tick, node)

    def _on_round(
        self, stored: dict[int, dict[bytes, bytes]], seen: dict[int, object], progress: Progress
    ) -> None:
        for node, own in stored.items():
            if own != seen.get(node):
                seen[node] = dict(own)
                self._note("stored", progress.rounds - 1, node)

    def _note(self, kind: str, tick: int, node: int, receiver: int | None = None) -> None:
        if len(self.moments) < _MOST_MOMENTS and (stage := self._coordinator.stage):
            self.moments.append(Moment(kind, stage.number, tick, node, receiver))


def aimed(random: Random, scope: Scope, case: Case, moments: Sequence[Moment]) -> Case | None:
    """Return the case with one more fault, just after one of the moments of its run."""
    kinds = sorted({moment.kind for moment in moments})
    kind = random.choice(kinds + ["stored"] * 2 if "stored" in kinds else kinds)
    _, number, tick, node, receiver = random.choice([m for m in moments if m.kind == kind])
    stages = case.stages
    batch: Batch | None = None
    if receiver is not None and random.random() < 0.6:
        batch = aimed_fault(random, scope, stages[number], tick, (node, receiver))
    if batch is None and scope.takes_steps:
        added = [
            (tick + 1, one) for one in changes_in(aimed_changes(random, scope, node, receiver))
        ]
        batch = batch_from(sorted([*timeline_of(stages[number]), *added], key=lambda one: one[0]))
        if random.random() < 0.5:
            batch = Adversary(random, scope).add_faults(batch, case.links)
    if batch is None or batch == stages[number]:
        return None
    return legal(case.with_stages([*stages[:number], batch, *stages[number + 1 :][:1]]), scope)


def varied(random: Random, scope: Scope, case: Case) -> Case | None:
    """Return the case with another seed, with a change left out or moved, or with new changes."""
    stages, roll = case.stages, random.random()
    number = random.randrange(len(stages))
    batch = list(stages[number])
    place = random.randint(0, len(batch))
    if roll < 0.2:
        return replace(case, seed=random.randrange(2**16))
    if roll < 0.35 and batch:
        del batch[place - 1]
    elif roll < 0.5 and batch and scope.takes_steps:
        batch.insert(place, Step(random.choice((1, 1, 2, 5))))
    else:
        graph = LiveGraph(case.topology())
        for change in changes_in([*(item for one in stages[:number] for item in one), *batch]):
            graph.apply(change)
        more = batch_for(next(draw_actions(random, scope), [])[:2], graph, set(), scope)
        if scope.runs_once or (number and roll < 0.75):
            batch += more
        else:
            stages.insert(number + 1, more)
    stages[number] = batch
    return legal(case.with_stages(stages), scope)
