"""This module runs a stage a few rounds at a time, and collects the messages of those rounds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

from netmend.errors import InputError
from netmend.model.changes import Batch, Step
from netmend.results import Message, Round, StageResult
from netmend.run.coordinator import Coordinator
from netmend_node.runtime.host import unpack_output
from netmend_node.runtime.orders import OutputSample
from netmend_node.text import named_output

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


def next_round_of(coordinator: Coordinator) -> Round:
    """Run one round of the current stage, and return its messages and the nodes' outputs."""
    names, stage, outputs = coordinator.names, coordinator.stage, {}
    assert stage is not None
    with ExitStack() as stack:
        for track, listeners in zip(stage.tracks, coordinator.watchers.output_samples, strict=True):
            listeners.append(note := partial(_keep_samples, track.totals.sampled_outputs))
            stack.callback(listeners.remove, note)
        messages, rounds = Stepper(coordinator).step([Step(1)])
    for chosen, track in zip(coordinator.plan.protocols, stage.tracks, strict=True):
        latest = coordinator.structures[chosen.name].outputs | track.totals.sampled_outputs
        fields, live = chosen.configured.node_fields, latest.keys() - coordinator.graph.crashed
        outputs[chosen.name] = {
            names[v]: named_output(latest[v], fields, names, float) for v in sorted(live)
        }
    return Round(rounds - 1, messages, outputs)


def _keep_samples(outputs: dict[int, Any], samples: Sequence[OutputSample]) -> None:
    outputs.update((node, unpack_output(packed)) for _, node, packed, _ in samples)
