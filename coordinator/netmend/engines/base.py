"""This module defines the interface through which the synchronizer drives an engine."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from netmend.errors import InputError
from netmend_node.runtime.causes import CauseTracer
from netmend_node.runtime.orders import TALKERS_NAMED, Failure, Outputs, Tally, Tick
from netmend_node.runtime.storage import Saved


class Loss(NamedTuple):
    """A loss reports the nodes whose process has died or stopped answering."""

    nodes: Sequence[int]
    missed_round: bool
    """This is true if the lost nodes had work in the last round and did not do it."""
    reason: str


class Engine(ABC):
    """An engine runs the nodes' rounds.

    The methods that are not abstract concern real processes, which can die.
    """

    @abstractmethod
    def run(self, tick: Tick) -> Sequence[Tally | None]:
        """Run one round on every node that has work, and return each protocol's total costs."""

    @abstractmethod
    def outputs(self) -> Sequence[Outputs]:
        """Return, for each protocol, the outputs that have changed since the last call."""

    @abstractmethod
    def state(self, node: int) -> Sequence[dict[str, str]]:
        """Return the state that a node stores for each protocol."""

    @abstractmethod
    def close(self) -> None:
        """Stop everything that the engine started."""

    def process_of(self, node: int) -> dict[str, Any]:
        """Return the `pid` of the process that hosts a node, and whatever else is known of it."""
        return {"pid": os.getpid()}

    def signal(self, node: int, name: str, how: str) -> None:
        """Kill or freeze a node's process, and wait until `take_losses` would report its loss.

        `how` is "kill" or "freeze", and `name` is the node's name as an error should show it.
        """
        raise InputError(
            f"{name} has no process of its own to {how}, as this run is in memory; "
            f"use the mqtt engine, or simulate the fault with: crash {name}"
        )

    def halt(self, nodes: Sequence[int]) -> None:
        """Make nodes miss the next round, in order to replay the recorded loss of their process."""
        raise NotImplementedError

    def take_saved(self) -> Sequence[Saved]:
        """Return what the nodes stored and recorded in the tick that has just run."""
        return ()

    def trace_causes(self, number: int, tracer: CauseTracer) -> None:
        """Have a tracer follow the protocol with this number. Only engines in memory can."""
        raise NotImplementedError

    def unhosted(self) -> Sequence[int]:
        """Return the spare nodes that will get a process only when they join the network."""
        return ()

    def take_races(self) -> list[Any]:
        """Return, as JSON, the order of the steps taken in free timing since the last call."""
        return []

    def follow(self, races: Sequence[Any]) -> None:
        """Make the coming ticks take their steps in the order that `take_races` once recorded."""
        return

    def way_in(self) -> dict[str, Any]:
        """Return what a worker on this machine needs to join the run, which may be a password."""
        return {}

    def keep_workers(self) -> None:
        """Let remote workers outlive `close`, so that they wait for the run to be resumed."""
        return

    def holders(self) -> str | None:
        """Describe the nodes or the broker that the run has been waiting for, if the wait is long.

        Any thread may call this method.
        """
        return None

    def dropped_packets(self) -> int:
        """Return how many malformed or foreign packets have been thrown away."""
        return 0

    def has_losses(self) -> bool:
        return False

    def take_losses(self) -> list[Loss]:
        """Return the losses of node processes that have happened since the last call."""
        return []

    def take_returns(self) -> list[int]:
        """Return the nodes that have got a process again since the last call.

        Such nodes have no state until they are told to start.
        """
        return []

    def revive(self, node: int) -> None:
        """Start a lost node's process again, if this engine can, and wait for it."""
        return


def merged_outputs(by_share: Sequence[Sequence[Any]], protocol_count: int) -> list[Outputs]:
    """Merge the outputs that the workers report into one `Outputs` for each protocol.

    If several nodes failed, keep the failure of the lowest, which a single host would meet first.
    """
    merged = []
    for number in range(protocol_count):
        parts = [Outputs(*own[number]) for own in by_share]
        failure = min((Failure(*part.failure) for part in parts if part.failure), default=None)
        packed = {node: data for part in parts for node, data in part.packed.items()}
        warnings = [warning for part in parts for warning in part.warnings]
        timers = sorted(timer for part in parts for timer in part.timers)[:TALKERS_NAMED]
        merged.append(Outputs({} if failure else packed, failure, warnings, timers))
    return merged
