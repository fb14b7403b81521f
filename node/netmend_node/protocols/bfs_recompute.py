"""`bfs-recompute` is the baseline for BFS. After any change, the root builds a whole new tree.

Invariant  A node belongs to the latest epoch that it has heard of. An epoch is named after the
           round of the change that began it. The root's wave of an epoch moves one hop each round,
           so it first reaches a node along a shortest path. Nodes that the wave never reaches have
           no distance.
Messages   Reset announces a new epoch, and is flooded from the change. Level is the root's wave.
Bound      The network is quiet 2D + 1 rounds after the last change, for diameter D. Each batch
           costs up to four messages on every link.
"""

from __future__ import annotations

from typing import NamedTuple

from netmend_node import Changes, Mail
from netmend_node.protocols.bfs import TreeNode
from netmend_node.protocols.stage import Limits, Stage, forest_size


class Reset(NamedTuple):
    epoch: int


class Level(NamedTuple):
    epoch: int
    distance: int
    to_parent: bool


class BfsRecompute(TreeNode):
    """A baseline that floods word of any change, and builds the BFS tree anew from the root."""

    __slots__ = ("epoch",)

    interruptible = True
    messages = (Reset, Level)

    def __init__(self) -> None:
        super().__init__()
        self.epoch = -1

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        return {
            "rounds": stage.last_change + 2 * stage.diameter + 1,
            "messages": 4 * stage.links_in_stage * stage.batches,
            **forest_size(stage),
        }

    def on_round(self, mail: Mail, changes: Changes) -> None:
        changed = changes.started or changes.lost or changes.gained
        epoch = self.round if changed else max([self.epoch, *(m.epoch for m in mail.values())])
        renewed = epoch > self.epoch
        if renewed:
            super().__init__()
            self.epoch = epoch
        current = {sender: message for sender, message in mail.items() if message.epoch == epoch}
        levels = {sender: level for sender, level in current.items() if isinstance(level, Level)}
        self.children.update(sender for sender, level in levels.items() if level.to_parent)
        if levels and self.distance is None:
            self.parent = min(levels)
            self._pass_on(levels[self.parent].distance + 1)
        elif renewed and self.id == self.root:
            self._pass_on(0)
        elif renewed:
            for neighbour in sorted(self.links.keys() - current.keys() - set(changes.gained)):
                self.send(neighbour, Reset(epoch))

    def _pass_on(self, distance: int) -> None:
        self.distance = distance
        for neighbour in self.links:
            self.send(neighbour, Level(self.epoch, distance, neighbour == self.parent))
