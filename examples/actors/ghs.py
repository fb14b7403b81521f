"""Fragments of the minimum spanning tree merge over their lightest outgoing links.

This is Gallager, Humblet and Spira, "A Distributed Algorithm for Minimum-Weight Spanning Trees"
(1983). The numbers in the comments are those of the paper's procedures. Every node wakes by itself,
and the algorithm sends at most 5 n log2(n) + 2 m messages on n nodes and m links.
"""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

from netmend_node import Actor, Assumptions, Weight

Rank = tuple[Weight, int, int]
"""The paper needs distinct weights, so the ids of a link's ends break ties."""
NO_LINK: Rank = (inf, 0, 0)


def rank(weight: Weight, a: int, b: int) -> Rank:
    return weight, min(a, b), max(a, b)


class Connect(NamedTuple):
    level: int


class Initiate(NamedTuple):
    level: int
    fragment: Rank
    finding: bool


class Test(NamedTuple):
    level: int
    fragment: Rank


class Accept(NamedTuple):
    pass


class Reject(NamedTuple):
    pass


class Report(NamedTuple):
    best: Rank


class ChangeRoot(NamedTuple):
    pass


class GHS(Actor):
    problem = "mst"
    static = True
    messages = (Connect, Initiate, Test, Accept, Reject, Report, ChangeRoot)
    assumes = Assumptions(changes=("fail", "restore", "add", "weight", "crash", "recover"))

    def on_start(self) -> None:  # (1), (2)
        self.basic = set(self.links)
        self.branches: set[int] = set()
        self.level, self.fragment, self.finding, self.find_count = 0, NO_LINK, False, 0
        self.in_branch: int | None = None
        self.test_link: int | None = None
        self.deferred: list[tuple[int, Any]] = []
        self.best, self.best_link = NO_LINK, min(self.links, key=self.rank_of, default=self.id)
        if self.links:
            self.change_root()

    def on_message(self, sender: int, message: Any) -> None:
        """Where the paper puts a message back on its queue, the node defers it."""
        self.deferred.append((sender, message))
        while ready := next((one for one in self.deferred if not self.must_wait(*one)), None):
            self.deferred.remove(ready)
            self.respond(*ready)

    def must_wait(self, sender: int, message: Any) -> bool:
        match message:
            case Connect(level):
                return level >= self.level and sender in self.basic
            case Test(level, _):
                return level > self.level
            case Report():
                return sender == self.in_branch and self.finding
        return False

    def respond(self, sender: int, message: Any) -> None:
        match message:
            case Connect(level) if level < self.level:  # (3) This fragment absorbs the other.
                self.add_branch(sender)
                self.initiate(sender)
            case Connect():  # (3) The two fragments merge, and this link is their core.
                self.send(sender, Initiate(self.level + 1, self.rank_of(sender), True))
            case Initiate():  # (4)
                self.level, self.fragment, self.finding = message
                self.in_branch, self.best = sender, NO_LINK
                for child in sorted(self.branches - {sender}):
                    self.initiate(child)
                if self.finding:
                    self.test()
            case Test(_, fragment) if fragment != self.fragment:  # (6)
                self.send(sender, Accept())
            case Test() if sender != self.test_link:  # (6)
                self.basic.discard(sender)
                self.send(sender, Reject())
            case Test() | Reject():  # (6), (8)
                self.basic.discard(sender)
                self.test()
            case Accept():  # (7)
                self.test_link = None
                self.report(sender, self.rank_of(sender))
            case Report(best) if sender != self.in_branch:  # (10)
                self.find_count -= 1
                self.report(sender, best)
            case Report(best) if best > self.best:  # (10) The best link is on this side.
                self.change_root()
            case Report(best) if best == NO_LINK == self.best and self.id < sender:  # (10)
                self.in_branch = None  # The tree is complete, and one end of the core is its root.
            case ChangeRoot():  # (12)
                self.change_root()

    def initiate(self, child: int) -> None:
        self.send(child, Initiate(self.level, self.fragment, self.finding))
        if self.finding:
            self.find_count += 1

    def test(self) -> None:  # (5)
        self.test_link = min(self.basic, key=self.rank_of, default=None)
        if self.test_link is None:
            self.report(self.id, NO_LINK)
        else:
            self.send(self.test_link, Test(self.level, self.fragment))

    def report(self, link: int, found: Rank) -> None:  # (9)
        if found < self.best:
            self.best, self.best_link = found, link
        if self.find_count == 0 and self.test_link is None and self.in_branch is not None:
            self.finding = False
            self.send(self.in_branch, Report(self.best))

    def change_root(self) -> None:  # (11)
        if self.best_link in self.branches:
            self.send(self.best_link, ChangeRoot())
        else:
            self.send(self.best_link, Connect(self.level))
            self.add_branch(self.best_link)

    def add_branch(self, neighbour: int) -> None:
        self.basic.discard(neighbour)
        self.branches.add(neighbour)

    def rank_of(self, neighbour: int) -> Rank:
        return rank(self.links[neighbour], self.id, neighbour)

    def output(self) -> dict[str, Any]:
        return {"parent": self.in_branch, "links": sorted(self.branches), "level": self.level}

    @classmethod
    def invariant(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """Every fragment is a subtree of the minimum spanning tree."""
        from networkx.utils import UnionFind

        joined, names = UnionFind(), graph.nodes(data="name")
        for _, a, b in sorted(rank(weight, a, b) for a, b, weight in graph.edges(data="weight")):
            is_branch = any(outputs[u] and v in outputs[u]["links"] for u, v in ((a, b), (b, a)))
            if is_branch and joined[a] == joined[b]:
                return f"the branch between {names[a]} and {names[b]} is not in the minimum tree"
            joined.union(a, b)
        return None
