"""`mst-local` keeps a minimum spanning forest. A repair touches only the subtree that was cut off,
or the cycle that a new link closes.

Invariant  Between stages the tree links are the minimum spanning forest under the order (weight,
           smaller id, larger id). A node keeps its parent and its tree links, and no label that a
           change elsewhere could outdate.
Messages `search.py` has the messages that replace a tree link, and `walk.py` those that try a new
link. Both kinds of repair end with Move and Join. Hello goes over a new link, and says that the
sender is not blank. The first forest is built as in `mst`.
Bound      A search takes O(the subtree's depth) rounds and O(its links) messages. A walk takes
           O(the cycle's length) of both. At worst that is O(n) rounds and O(m) messages, whatever
           the diameter. Walks must not overlap, so changes come one at a time.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from netmend_node import Changes, Mail, Protocol
from netmend_node.protocols.mst.build import BUILD_MESSAGES, Build, build_cost
from netmend_node.protocols.mst.euler import Labels
from netmend_node.protocols.mst_local.search import SEARCH_MESSAGES, Mark, Search
from netmend_node.protocols.mst_local.tree import Join, Move, Tree
from netmend_node.protocols.mst_local.walk import WALK_MESSAGES, Walk
from netmend_node.protocols.outbox import Outbox
from netmend_node.protocols.stage import Limits, Stage, forest_size

__all__ = ["MstLocal"]


class Hello(NamedTuple):
    pass


class MstLocal(Protocol):
    """Keeps a minimum spanning forest, and repairs it within the cut subtree or the new cycle."""

    problem = "mst"
    serial = True
    needs_quiet = True
    messages = (Hello, Move, Join, *SEARCH_MESSAGES, *WALK_MESSAGES, *BUILD_MESSAGES)

    def __init__(self) -> None:
        self.outbox = Outbox(self)
        self.tree = Tree(self, self.outbox)
        self.search, self.walk = Search(self.tree), Walk(self.tree)
        self.is_blank = True
        self.build: tuple[Build, Labels] | None = None

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        # A recovery costs one repair for each of the node's links. A crash costs up to two for each
        # link, since each child that it cuts off may search twice.
        of_nodes = sum(verb in ("crash", "recover") for verb in stage.changes)
        repairs = (
            len(stage.changes) + 2 * of_nodes * stage.max_degree if of_nodes else len(stage.changes)
        )
        rounds, messages = build_cost(stage.n * stage.from_nothing, stage.links_in_stage)
        return {
            "rounds": stage.last_change + rounds + 1 + repairs * (24 * stage.n + 24),
            "messages": stage.batches * messages
            + repairs * (24 * stage.n + 2 * stage.links_in_stage + 24),
            **forest_size(stage),
        }

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if changes.started:
            # The node waits a round for Hello, which shows that a forest already exists.
            self.wake_in(1)
        elif self.is_blank:
            self._begin(mail)
        elif self.build:
            self._go_on_building(mail)
        elif changes:
            self._notice(changes)
        else:
            self._hear(mail)
        self.outbox.flush()

    def output(self) -> dict[str, Any]:
        return {"parent": self.tree.parent, "links": sorted(self.tree.branches)}

    def _begin(self, greetings: Mail) -> None:
        """Join the existing forest if any neighbour sent Hello, and otherwise build the first
        forest.

        Changes come one at a time, so either all neighbours are blank or none is.
        """
        self.is_blank = False
        if greetings:
            lightest, *others = sorted(self.links, key=self.tree.rank)
            self.tree.join(lightest)
            self.walk.try_links(others)
        else:
            labels = Labels(self.id)
            self.build = Build(self, self.outbox, labels), labels
            self._go_on_building({})

    def _go_on_building(self, mail: Mail) -> None:
        assert self.build is not None
        build, labels = self.build
        build.step(mail)
        if build.finished:
            self.tree.parent, self.tree.branches = labels.parent, set(labels.steps)
            self.build = None

    def _notice(self, changes: Changes) -> None:
        tree, before = self.tree, changes.reweighted
        heavier = [other for other in before if self.links[other] > before[other]]
        lighter = [other for other in before if other not in heavier and other not in tree.branches]
        parent = tree.parent
        for other in (*changes.lost, *heavier):
            tree.cut(other)
        if tree.parent != parent:
            self.search.begin()
        self.outbox.send_all(changes.gained, Hello())
        self.walk.try_links([other for other in lighter if other > self.id])

    def _hear(self, mail: Mail) -> None:
        # Marks are handled first, because a search may end in the round in which its last Mark
        # arrives.
        for sender, message in sorted(mail.items(), key=lambda one: type(one[1]) is not Mark):
            kind = type(message)
            if kind in SEARCH_MESSAGES:
                self.search.hear(sender, message)
            elif kind in WALK_MESSAGES:
                self.walk.hear(sender, message)
            elif (kind is Move and self.tree.move()) or (kind is Join and self.tree.adopt(sender)):
                self.search.begin()
            elif kind is Hello and sender > self.id:
                self.walk.try_links([sender])
            self.walk.go_on()
