"""`mst` is the batch-dynamic minimum spanning tree of Foerster, Korhonen, Paz, Rybicki and Schmid
("Input-dynamic distributed algorithms for communication networks", §7), extended to links and nodes
that come and go.

Invariant  Between stages the tree links are the minimum spanning forest under the order (weight,
           smaller id, larger id), and each node holds its own labels in an Euler tour of its tree.
           From labels alone, any node can tell which side of a cut another is on.
Messages   Wave, Note and Echo elect a leader and bring it the batch. Order carries the leader's
           cuts and joins down the broadcast tree, and Offer carries a matroid basis up. `build.py`
           has the messages that build the first tree.
Bound      A stage takes O(α + D) rounds for α changed links and diameter D, however deep the tree
           is. A link carries O(α) messages, and O(min(α², D)) more for the notes that go to
           candidates who then lose the election.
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
    """Keeps a minimum spanning forest, and repairs it in O(changes + diameter) rounds."""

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
        # Nearly every call is part of a repair, so this branch repeats `_work` inline for speed.
        if type(task := self.task) is Repair:
            task.step(mail)
            if task.finished:
                self.task = None
            self.outbox.flush()
            return
        if changes.started:
            # A blank node cannot tell the first stage from its own recovery, so it starts to build
            # a tree. If any node in its component has a tree already, that node's repair wave
            # arrives and ends the build.
            self.task = Build(self, self.outbox, self.labels)
        elif not self.task and not mail:
            self._notice(changes)
        elif Wave in map(type, mail.values()):
            fresh = self.links if self.task else ()
            self.task = Repair(self, self.outbox, self.labels, fresh=fresh)
        self._work(mail)

    def _notice(self, changes: Changes) -> None:
        """Start a repair, unless the changes only make tree links lighter or other links worse."""
        tree, reweighted = self.labels.steps, changes.reweighted
        heavier = {other for other, before in reweighted.items() if self.links[other] > before}
        broken = tree.keys() & {*changes.lost, *heavier}
        fresh = {*changes.gained, *(reweighted.keys() - heavier - tree.keys())}
        if broken or fresh:
            self.task = Repair(self, self.outbox, self.labels, broken, fresh)
            self.task.election.stand()


class MstRecompute(_Forest):
    """A baseline that floods word of any change, and builds the minimum spanning forest anew."""

    messages = (Restart, *BUILD_MESSAGES)
    tolerates = ("delay",)

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        rounds, messages = build_cost(stage.n, stage.links_in_stage)
        with_the_flood = rounds + stage.n, messages + 2 * stage.links_in_stage
        return when_changes_wait(stage, *with_the_flood) | forest_size(stage)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if not self.task and (mail or changes):
            # A blank node need not send Restart, since its neighbours are blank too or have just
            # gained a link.
            if not changes.started:
                self.outbox.send_all((o for o in self.links if o not in mail), Restart())
            self.labels = Labels(self.id)
            self.task = Build(self, self.outbox, self.labels)
        self._work(mail)
