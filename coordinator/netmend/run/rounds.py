"""This module runs a stage round by round for `Network.steps`, and gives each round's outputs.

A round costs what changes in it: outputs that stay the same are shared with the round before.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from netmend.model.changes import Step
from netmend.results import Round
from netmend.run.coordinator import Coordinator
from netmend.run.measuring.outputs import CurrentOutputs
from netmend.run.stepper import Stepper
from netmend_node.text import named_output


class Rounds:
    """This runs the rounds of the stage that is open when it is made."""

    def __init__(self, coordinator: Coordinator) -> None:
        assert coordinator.stage is not None
        self.stage, self._coordinator = coordinator.stage, coordinator
        self.stage.stepped_outputs = [
            CurrentOutputs(coordinator.graph, structure.outputs)
            for structure in coordinator.structures.values()
        ]
        self._named: list[dict[int, Any]] = [{} for _ in coordinator.structures]
        self._outputs: dict[str, dict[str, Any]] = {}

    def run_one(self) -> Round:
        coordinator, names = self._coordinator, self._coordinator.names
        messages, count = Stepper(coordinator).step([Step(1)])
        followed = coordinator.plan.protocols, self.stage.stepped_outputs, self._named
        for chosen, current, named in zip(*followed, strict=True):
            changed, is_first = current.take_changed(), chosen.name not in self._outputs
            if not (changed or is_first):
                continue
            outputs, fields = current.by_node, chosen.configured.node_fields
            for node in outputs if is_first else outputs.keys() & changed:
                named[node] = named_output(outputs[node], fields, names, float)
            by_name = {names[node]: named[node] for node in sorted(outputs)}
            self._outputs = self._outputs | {chosen.name: by_name}
        return Round(count - 1, messages, self._outputs)

    def idle(self) -> Iterator[Round]:
        """Pass the rounds before the next one in which anything happens, one for each `next`.

        The iterator ends early if another call has done anything to the stage meanwhile.
        """
        coordinator, stage, lock = self._coordinator, self.stage, self._coordinator.lock
        with lock:
            first, until = stage.now, coordinator.idle_until() if coordinator.stage is stage else 0
            batches, injections = coordinator.batch_count, len(stage.injections)
        for now in range(first, until):
            with lock:
                is_same = coordinator.batch_count == batches and len(stage.injections) == injections
                if not (is_same and stage.now == now and coordinator.stage is stage):
                    return
                stage.now = now + 1
            yield Round(now, [], self._outputs)
