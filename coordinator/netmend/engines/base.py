"""What the synchronizer needs of an engine."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from netmend_node.runtime.orders import Failure, Outputs, Tally, Tick


class Loss(NamedTuple):
    """Nodes whose process is gone."""

    nodes: Sequence[int]
    missed_round: bool
    """They had work in the last round, and did not do it."""
    reason: str


class Engine(ABC):
    """Runs rounds. The methods with a default concern real processes, which can die."""

    @abstractmethod
    def run(self, tick: Tick) -> Sequence[Tally | None]:
        """Run one round on every node that has work, and add up the tallies."""

    @abstractmethod
    def outputs(self) -> Sequence[Outputs]:
        """Each protocol's outputs that changed since the last call."""

    @abstractmethod
    def state(self, node: int) -> Sequence[dict[str, str]]:
        """What a node stores for each protocol."""

    @abstractmethod
    def close(self) -> None:
        """Stop everything that the engine started."""

    def process_of(self, node: int) -> dict[str, Any]:
        """The `pid` that hosts a node, and what else is known of that process."""
        return {"pid": os.getpid()}

    def halt(self, nodes: Sequence[int]) -> None:
        """Make nodes miss the next round, to repeat a recorded loss."""
        raise NotImplementedError

    def unhosted(self) -> Sequence[int]:
        """The nodes that will get a process only when they join."""
        return ()

    def take_races(self) -> list[Any]:
        """In free timing, what real timing decided since the last call, as JSON."""
        return []

    def follow(self, races: Sequence[Any]) -> None:
        """Let the coming ticks go as recorded."""
        return

    def way_in(self) -> dict[str, Any]:
        """What a worker on this machine needs in order to join. It may hold a secret."""
        return {}

    def keep_workers(self) -> None:
        """Let remote workers outlive `close`, and wait for a coordinator that resumes the run."""
        return

    def dropped_packets(self) -> int:
        """How much garbage and foreign traffic has been thrown away."""
        return 0

    def has_losses(self) -> bool:
        return False

    def take_losses(self) -> list[Loss]:
        return []

    def take_returns(self) -> list[int]:
        """Nodes that have a process again. They are blank until they are told to start."""
        return []

    def revive(self, node: int) -> None:
        """Start a lost node's process again, if this engine can, and wait for it."""
        return


def merged_outputs(by_share: Sequence[Sequence[Any]], protocol_count: int) -> list[Outputs]:
    """A failure is the lowest node's, which one host would have met first."""
    merged = []
    for number in range(protocol_count):
        parts = [Outputs(*own[number]) for own in by_share]
        failure = min((Failure(*part.failure) for part in parts if part.failure), default=None)
        packed = {node: data for part in parts for node, data in part.packed.items()}
        warnings = [warning for part in parts for warning in part.warnings]
        merged.append(Outputs({} if failure else packed, failure, warnings))
    return merged
