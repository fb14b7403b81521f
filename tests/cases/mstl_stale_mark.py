# PLANTED BUG: a copy of mst-local, in one file, with one rare mistake.
from __future__ import annotations

"""A node's place in the forest, and how a tree is hung from another by a link of its own."""


from typing import NamedTuple

from netmend_node import Protocol
from netmend_node.protocols.mst.basis import Rank
from netmend_node.protocols.outbox import Outbox


class Move(NamedTuple):
    """The receiver is the root now, and passes that on towards the chosen link."""


class Join(NamedTuple):
    """The sender takes the receiver as its parent."""


class Tree:
    __slots__ = ("branches", "node", "outbox", "parent", "towards", "turns_off")

    def __init__(self, node: Protocol, outbox: Outbox) -> None:
        self.node, self.outbox = node, outbox
        self.parent: int | None = None
        self.branches: set[int] = set()
        """The neighbours in the tree, the parent too."""
        self.towards = -1
        """The next hop on the way to the link that a repair may choose."""
        self.turns_off = False
        """Whether that hop is the link itself."""

    def rank(self, other: int) -> Rank:
        own, weight = self.node.id, self.node.links[other]
        return (weight, own, other) if own < other else (weight, other, own)

    def cut(self, other: int) -> None:
        self.branches.discard(other)
        if self.parent == other:
            self.parent = None

    def move(self) -> bool:
        """This node is the root. Hand that on along the way, which reverses the parents there.

        Say whether it stays the root, since the far end has meanwhile joined over the same link.
        """
        if not self.turns_off:
            self.parent = self.towards
            self.outbox.send(self.towards, Move())
        elif self.towards in self.branches:
            self.parent = None
        else:
            self.join(self.towards)
        return self.parent is None

    def join(self, other: int) -> None:
        self.parent = other
        self.branches.add(other)
        self.outbox.send(other, Join())

    def adopt(self, other: int) -> bool:
        """Take a child. If two Joins have crossed, the larger id becomes the root: say so."""
        self.branches.add(other)
        is_root = self.parent == other and self.node.id > other
        if is_root:
            self.parent = None
        return is_root


"""An orphan, which has lost its parent, looks for the lightest link that leaves its subtree.

The lightest link that leaves any set of nodes is in the minimum spanning forest. So orphans need
not know of each other, nor mind that their subtrees grow while they search.

1. Scan goes down, and each node sends a Mark over its other links. Scanned comes up.
2. Ask goes down the branches that have such links. Best brings the lightest without a mark.
"""


from typing import Any, NamedTuple

Name = tuple[int, int]
"""Of a search: its orphan, and the round in which it began."""


class Scan(NamedTuple):
    search: Name


class Mark(NamedTuple):
    search: Name


class Scanned(NamedTuple):
    has_other_links: bool


class Ask(NamedTuple):
    pass


class Best(NamedTuple):
    rank: Rank | None


SEARCH_MESSAGES = (Scan, Mark, Scanned, Ask, Best)


class Search:
    """One node's part. It is in one search at a time."""

    __slots__ = ("_awaited", "_best", "_marks", "_name", "_others", "_promising", "_tree")

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._name: Name | None = None
        self._marks: dict[int, Name] = {}
        self._others: list[int] = []
        """The neighbours outside the tree, when the scan came by."""
        self._promising: list[int] = []
        self._awaited = 0
        self._best: Rank | None = None

    def begin(self) -> None:
        node = self._tree.node
        node.count("searches")
        self._scan((node.id, 0))

    def hear(self, sender: int, message: Any) -> None:
        kind = type(message)
        if kind is Mark:
            self._marks[sender] = message.search
        elif kind is Scan:
            self._scan(message.search)
        elif kind is Scanned:
            self._promising += [sender] * message.has_other_links
            self._awaited -= 1
            self._report_scan()
        elif kind is Ask:
            self._ask()
        else:
            self._consider(message.rank, sender, turns_off=False)
            self._awaited -= 1
            self._report_best()

    def _scan(self, name: Name) -> None:
        tree = self._tree
        children = sorted(tree.branches - {tree.parent})
        self._name, self._promising, self._awaited = name, [], len(children)
        self._others = [other for other in tree.node.links if other not in tree.branches]
        tree.outbox.send_all(children, Scan(name))
        # A lone node knows that all its links leave it.
        tree.outbox.send_all(self._others if tree.branches else (), Mark(name))
        self._report_scan()

    def _report_scan(self) -> None:
        tree = self._tree
        if self._awaited:
            return
        if tree.parent is None:
            self._ask()
        else:
            tree.outbox.send(tree.parent, Scanned(bool(self._others or self._promising)))

    def _ask(self) -> None:
        tree, self._best, self._awaited = self._tree, None, len(self._promising)
        tree.outbox.send_all(self._promising, Ask())
        for other in self._others:
            if self._marks.pop(other, None) != self._name:
                self._consider(tree.rank(other), other, turns_off=True)
        self._report_best()

    def _consider(self, rank: Rank | None, towards: int, turns_off: bool) -> None:
        if rank is not None and (self._best is None or rank < self._best):
            self._best, self._tree.towards, self._tree.turns_off = rank, towards, turns_off

    def _report_best(self) -> None:
        tree = self._tree
        if self._awaited:
            return
        if tree.parent is not None:
            tree.outbox.send(tree.parent, Best(self._best))
        elif self._best is not None and tree.move():
            self.begin()


"""Tries a link that is new or lighter: finds the cycle that it closes, and the heaviest link there.

The link's ends take turns to send a token up the tree, twice as far each time, and it leaves a
trail. Where one arm meets the other's trail, the cycle is complete. If both arms end at a root
instead, the link joins two trees, and the shallower end brings its tree over.
"""


from collections.abc import Sequence
from typing import NamedTuple

_FIRST_REACH = 4


class Climb(NamedTuple):
    """Goes up an arm. It first crosses the link, unless the walk is just starting."""

    walk: int
    """The round in which the walk began."""
    is_first_arm: bool
    reach: int
    """How far up it may go. Once the other arm has found its root: minus that depth, less one."""
    depth: int
    heaviest: Rank | None
    """The link itself counts as part of the first arm."""


class Return(NamedTuple):
    """Goes down an arm, so that the other may climb with this reach."""

    reach: int


class Drop(NamedTuple):
    """Goes down an arm to the cycle's heaviest link."""

    rank: Rank


WALK_MESSAGES = (Climb, Return, Drop)


class Walk:
    """One node's part. There is one walk at a time."""

    __slots__ = ("_trail", "_tree", "_trying", "_untried")

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._trail: Climb | None = None
        """The last token that came by."""
        self._trying: int | None = None
        self._untried: list[int] = []

    def try_links(self, neighbours: Sequence[int]) -> None:
        self._untried += reversed(neighbours)
        self.go_on()

    def go_on(self) -> None:
        """Begin the next of this node's own walks, if the last is over."""
        tree = self._tree
        if self._trying in tree.branches:
            self._trying = None
        if self._trying is None and self._untried:
            self._trying = other = self._untried.pop()
            tree.node.count("walks")
            self._climb(other, Climb(tree.node.round, True, _FIRST_REACH, 0, None))

    def hear(self, sender: int, message: Any) -> None:
        if type(message) is Climb:
            self._climb(sender, message)
        elif type(message) is Return:
            self._return(message.reach)
        elif message.rank == self._tree.rank(sender):
            self._tree.cut(sender)
            self._tree.move()
        else:
            self._drop(message.rank)

    def _climb(self, below: int, token: Climb) -> None:
        tree, trail = self._tree, self._trail
        walk, is_first_arm, reach, depth, heaviest = token
        if depth or is_first_arm:
            heaviest = max(heaviest or tree.rank(below), tree.rank(below))
        if trail and trail.walk == walk and trail.is_first_arm != is_first_arm:
            if heaviest and (trail.heaviest is None or heaviest > trail.heaviest):
                tree.towards, tree.turns_off = below, not depth
            self._drop(max(filter(None, (heaviest, trail.heaviest))))
            return
        self._trail = Climb(walk, is_first_arm, reach, depth, heaviest)
        tree.towards, tree.turns_off = below, not depth
        if tree.parent is None and depth < -reach:
            tree.move()
        elif tree.parent is None:
            self._return(-depth - 1)
        elif depth == reach:
            self._return(reach if is_first_arm else 2 * reach)
        else:
            tree.outbox.send(tree.parent, self._trail._replace(depth=depth + 1))

    def _return(self, reach: int) -> None:
        tree, trail = self._tree, self._trail
        assert trail is not None
        turn = Climb(trail.walk, not trail.is_first_arm, reach, 0, None)
        tree.outbox.send(tree.towards, turn if tree.turns_off else Return(reach))

    def _drop(self, rank: Rank) -> None:
        tree = self._tree
        if tree.turns_off:  # The heaviest is the link that was being tried.
            self._trying = None
            return
        if tree.rank(tree.towards) == rank:
            tree.cut(tree.towards)
        tree.outbox.send(tree.towards, Drop(rank))


"""A minimum spanning forest whose repairs touch only the subtree that was cut or the new cycle.

Invariant  Between stages the tree links are the minimum spanning forest under the order (weight,
           smaller id, larger id). A node keeps its parent and its tree links, and no label that a
           change elsewhere could outdate.
Messages   `search` has those that replace a tree link, and `walk` those that try a new link. Both
           end in Move and Join. Hello, over a new link, says that the sender is not blank. The
           first forest is built as in `mst`.
Bound      A search takes O(the subtree's depth) rounds and O(its links) messages. A walk takes
           O(the cycle's length) of both. At worst that is O(n) rounds and O(m) messages, whatever
           the diameter. Walks must not overlap, so changes come one at a time.
"""


from typing import NamedTuple

from netmend_node import Changes, Mail
from netmend_node.protocols.mst.build import BUILD_MESSAGES, Build, build_cost
from netmend_node.protocols.mst.euler import Labels
from netmend_node.protocols.stage import Limits, Stage, forest_size

__all__ = ["MstLocal"]


class Hello(NamedTuple):
    pass


class MstLocal(Protocol):
    """A minimum spanning forest, repaired within the cut subtree or along the new cycle."""

    problem = "mst"
    serial = True
    messages = (Hello, Move, Join, *SEARCH_MESSAGES, *WALK_MESSAGES, *BUILD_MESSAGES)

    def __init__(self) -> None:
        self.outbox = Outbox(self)
        self.tree = Tree(self, self.outbox)
        self.search, self.walk = Search(self.tree), Walk(self.tree)
        self.is_blank = True
        self.build: tuple[Build, Labels] | None = None

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        # A node has a walk for each link, or leaves an orphan that may search twice.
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
            self.wake_in(1)  # To see whether anyone says hello.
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
        """Changes come one at a time, so either all neighbours are blank or none is."""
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
        # A search may come to its end in the very round in which its last mark arrives.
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
