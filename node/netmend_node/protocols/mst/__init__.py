"""The batch-dynamic minimum spanning tree of Foerster, Korhonen, Paz, Rybicki and Schmid
("Input-dynamic distributed algorithms for communication networks", §7), extended to links and
nodes that come and go.

Invariant  Between stages the tree links are the minimum spanning forest under the order (weight,
           smaller id, larger id), and each node holds its own labels in an Euler tour of its
           tree. From labels alone, any node can tell which side of a cut another is on.
Messages   Wave, Note and Echo elect a leader and bring it the batch. Order carries its cuts and
           joins down, and Offer carries a matroid basis up. `build` has those of the first tree.
Bound      O(α + D) rounds for α changed links and diameter D, however deep the tree is.
           O(α) messages on a link, and O(min(α², D)) more while rival candidates draw notes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from netmend_node import Changes, Mail, Protocol
from netmend_node.protocols.election import ELECTION_MESSAGES, Wave
from netmend_node.protocols.mst.basis import Offer
from netmend_node.protocols.mst.build import BUILD_MESSAGES, Build, build_cost
from netmend_node.protocols.mst.euler import Labels
from netmend_node.protocols.mst.leader import Order
from netmend_node.protocols.mst.repair import Repair, repair_cost
from netmend_node.protocols.outbox import Outbox
from netmend_node.protocols.stage import Limits, Stage, forest_size, when_changes_wait

__all__ = ["Mst", "MstRecompute"]


class Restart(NamedTuple):
    pass


class _Forest(Protocol):
    __slots__ = ("labels", "outbox", "task")

    problem = "mst"
    needs_quiet = True

    def __init__(self) -> None:
        self.labels = Labels(self.id)
        self.outbox = Outbox(self)
        self.task: Build | Repair | None = None

    def output(self) -> dict[str, Any]:
        return {"parent": self.labels.parent, "links": sorted(self.labels.steps)}

    def _work(self, mail: Mail) -> None:
        if (task := self.task) is not None:
            task.step(mail)
            if task.finished:
                self.task = None
        self.outbox.flush()


class Mst(_Forest):
    """A minimum spanning forest, repaired in O(changes + diameter) rounds with Euler tours."""

    __slots__ = ()

    messages = (*ELECTION_MESSAGES, Order, Offer, *BUILD_MESSAGES)

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        blank = stage.n if stage.from_nothing else min(stage.n, stage.changes.count("recover"))
        rounds, messages = build_cost(blank, stage.alpha)
        if not stage.from_nothing or stage.batches > 1:
            repair = repair_cost(stage.n, stage.links_in_stage, stage.alpha, stage.diameter)
            rounds, messages = max(rounds, repair[0]), messages + repair[1]
        return when_changes_wait(stage, rounds, messages) | forest_size(stage)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if type(task := self.task) is Repair:  # Nearly every call.
            task.step(mail)
            if task.finished:
                self.task = None
            self.outbox.flush()
            return
        if changes.started:
            # A blank node cannot tell the first stage from its own recovery, so it starts to
            # build. If anyone in its component has labels, a repair's wave comes and ends that.
            self.task = Build(self, self.outbox, self.labels)
        elif not self.task and not mail:
            self._notice(changes)
        elif Wave in map(type, mail.values()):
            fresh = self.links if self.task else ()
            self.task = Repair(self, self.outbox, self.labels, fresh=fresh)
        self._work(mail)

    def _notice(self, changes: Changes) -> None:
        """Start a repair, unless the changes only favour the tree that there is."""
        tree, reweighted = self.labels.steps, changes.reweighted
        heavier = {other for other, before in reweighted.items() if self.links[other] > before}
        broken = tree.keys() & {*changes.lost, *heavier}
        fresh = {*changes.gained, *(reweighted.keys() - heavier - tree.keys())}
        if broken or fresh:
            self.task = Repair(self, self.outbox, self.labels, broken, fresh)
            self.task.election.stand()


class MstRecompute(_Forest):
    """The baseline: floods word of any change, and builds the minimum spanning forest anew."""

    messages = (Restart, *BUILD_MESSAGES)
    tolerates = ("delay",)

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        rounds, messages = build_cost(stage.n, stage.links_in_stage)
        with_the_flood = rounds + stage.n, messages + 2 * stage.links_in_stage
        return when_changes_wait(stage, *with_the_flood) | forest_size(stage)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if not self.task and (mail or changes):
            # A blank node's neighbours are blank too, or have just gained a link.
            if not changes.started:
                self.outbox.send_all((o for o in self.links if o not in mail), Restart())
            self.labels = Labels(self.id)
            self.task = Build(self, self.outbox, self.labels)
        self._work(mail)
