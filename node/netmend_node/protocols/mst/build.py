"""This module builds the first minimum spanning tree by Borůvka's merging of fragments, in the
manner of Gallager, Humblet and Spira.

Invariant  A fragment is a subtree of the MST. In each phase it finds its lightest outgoing link and
           connects over it. Where two fragments choose the same link, one end of it leads the
           merged fragment. A node reports only when it knows its neighbours' fragments for the
           phase, so neighbours are at most one phase apart and no global clock is needed.
Messages   Name gives the sender's fragment in its next phase. Report gives a subtree's lightest
           outgoing link and its node count. Choose travels down to the chosen link, and Connect
           makes that link a tree link. Number says that the tree is complete, and gives the
           receiver its part of the Euler tour.
Bound      There are at most log n phases, each of O(m) messages and O(depth of the fragments)
           rounds. A node holds a constant number of words per link throughout.
"""

from __future__ import annotations

from typing import NamedTuple

from netmend_node import Mail, Protocol
from netmend_node.protocols.mst.basis import Rank
from netmend_node.protocols.mst.euler import Labels
from netmend_node.protocols.outbox import Outbox


class Name(NamedTuple):
    fragment: int


class Report(NamedTuple):
    lightest: Rank | None
    nodes: int


class Choose(NamedTuple):
    pass


class Connect(NamedTuple):
    pass


class Number(NamedTuple):
    root: int
    size: int
    moment: int


BUILD_MESSAGES = (Name, Report, Choose, Connect, Number)


def build_cost(nodes: int, links: int) -> tuple[int, int]:
    """Return the most rounds and messages that building the tree takes.

    In each phase, messages go down, up and down each fragment, and the fragments at least double.
    """
    phases = nodes.bit_length()
    return 3 * nodes * phases, 2 * (links + nodes) * phases


class Build:
    """This is one node's part in building the tree. It ends only if the whole component takes
    part."""

    def __init__(self, node: Protocol, outbox: Outbox, labels: Labels) -> None:
        self.finished = not node.links
        self._node, self._outbox, self._labels = node, outbox, labels
        self._fragment = node.id
        self._parent: int | None = None
        self._branches: set[int] = set()
        self._outside = set(node.links)
        """These neighbours are not yet known to be in this node's fragment of the tree."""
        self._awaited: set[int] = set()
        self._early_names: dict[int, int] = {}
        self._nodes_below: dict[int, int] = {}
        self._lightest: tuple[Rank, int] | None = None
        """This holds the subtree's lightest outgoing link so far, and the next hop towards that
        link."""
        if node.links:
            self._connect(min(node.links, key=self._rank))

    def step(self, mail: Mail) -> None:
        for sender, message in mail.items():
            kind = type(message)
            if kind is Name:
                self._hear_name(sender, message.fragment)
            elif kind is Report:
                self._nodes_below[sender] = message.nodes
                self._hear_answer(sender, message.lightest)
            elif kind is Choose:
                self._choose()
            elif kind is Connect:
                self._hear_connect(sender)
            elif kind is Number:
                self._number(*message)

    def _begin_phase(self, fragment: int, parent: int | None) -> None:
        self._fragment, self._parent = fragment, parent
        self._lightest, self._nodes_below = None, {}
        self._awaited = (self._branches | self._outside) - {parent}
        self._outbox.send_all(self._awaited, Name(fragment))
        if not self._awaited:
            self._report()
        early, self._early_names = self._early_names, {}
        for sender, name in early.items():
            self._hear_name(sender, name)

    def _hear_name(self, sender: int, fragment: int) -> None:
        if sender in self._branches:
            self._begin_phase(fragment, sender)
        elif sender not in self._awaited:
            self._early_names[sender] = fragment
        elif fragment == self._fragment:
            self._outside.remove(sender)
            self._hear_answer(sender, None)
        else:
            self._hear_answer(sender, self._rank(sender))

    def _hear_answer(self, sender: int, rank: Rank | None) -> None:
        if rank is not None and (self._lightest is None or rank < self._lightest[0]):
            self._lightest = rank, sender
        self._awaited.remove(sender)
        if not self._awaited:
            self._report()

    def _report(self) -> None:
        nodes = 1 + sum(self._nodes_below.values())
        if self._parent is not None:
            rank = self._lightest[0] if self._lightest else None
            self._outbox.send(self._parent, Report(rank, nodes))
        elif self._lightest:
            self._choose()
        else:
            self._number(self._node.id, 2 * (nodes - 1), 0)

    def _choose(self) -> None:
        assert self._lightest is not None
        _, towards = self._lightest
        if towards in self._nodes_below:
            self._outbox.send(towards, Choose())
        elif towards in self._branches:
            # The other fragment chose this link first, and waits to hear the merged fragment's
            # name.
            self._begin_phase(self._node.id, None)
        else:
            self._connect(towards)

    def _connect(self, other: int) -> None:
        self._add_branch(other)
        self._outbox.send(other, Connect())
        if other in self._early_names:
            self._begin_phase(self._early_names.pop(other), other)

    def _hear_connect(self, sender: int) -> None:
        if sender not in self._branches:
            self._add_branch(sender)
        elif self._node.id < sender:
            # Both ends chose the link at once, so the end with the smaller id leads the merged
            # fragment.
            self._begin_phase(self._node.id, None)

    def _add_branch(self, other: int) -> None:
        self._outside.remove(other)
        self._branches.add(other)

    def _number(self, root: int, size: int, moment: int) -> None:
        """Assign Euler-tour positions to this node and its children. The tour first gets here at
        `moment`."""
        labels, step = self._labels, moment
        for child, nodes in sorted(self._nodes_below.items()):
            self._outbox.send(child, Number(root, size, step + 1))
            labels.steps[child] = step, step + 2 * nodes - 1
            step += 2 * nodes
        if self._parent is not None:
            labels.steps[self._parent] = step, moment - 1
        labels.place, self.finished = (root, size, moment), True

    def _rank(self, other: int) -> Rank:
        own = self._node.id
        weight = self._node.links[other]
        return (weight, own, other) if own < other else (weight, other, own)
