"""This module tracks the nodes whose processes have died, and turns those deaths into crashes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from netmend.engines.base import Engine
from netmend.model.changes import Batch, Change
from netmend.model.changes.kinds import Crash, Join, Recover


class Outage:
    """This class remembers, from stage to stage, which nodes have lost their processes."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.absent = set(engine.unhosted())
        """These are the nodes that no process is running at present."""
        self.lost: set[int] = set()
        """These nodes are down only because their process died."""

    def revive(self, node: int) -> bool:
        """Try to start a process for the node if it has none. Return whether it has one now."""
        if node in self.absent:
            self._engine.revive(node)
            self.absent.difference_update(self._engine.take_returns())
        return node not in self.absent

    def first_unrecoverable(self, batch: Batch) -> int | None:
        """Start a process for each node that the batch recovers, if the node has none.

        Return the first node for which that fails, or None if it never does.
        """
        nodes = (node for item in batch if isinstance(item, Recover) for node in item.nodes)
        return next((node for node in nodes if not self.revive(node)), None)

    def lose(self, nodes: Sequence[int]) -> list[Change]:
        """Note that these live nodes have lost their processes, and return their crashes."""
        self.lost.update(nodes)
        return [Crash((node,)) for node in nodes]

    def possible(self, changes: Iterable[Change]) -> list[Change]:
        """Return the changes that can be made, given which nodes have a process.

        A node without a process cannot recover until its process is back. A node that joins and
        cannot be given a process crashes at once.
        """
        possible: list[Change] = []
        for change in changes:
            if isinstance(change, Recover) and self.absent.issuperset(change.nodes):
                self.lost.update(change.nodes)
                continue
            if isinstance(change, Crash | Recover):
                self.lost.difference_update(change.subjects)
            possible.append(change)
            if isinstance(change, Join) and not self.revive(*change.nodes):
                possible += self.lose(change.nodes)
        return possible


def recoveries(nodes: Iterable[int]) -> list[Change]:
    return [Recover((node,)) for node in sorted(nodes)]
