"""This is one node's part in repairing the MST after a batch (Foerster et al., §§7.4-7.6).

1. The ends of the changed links elect a leader, and send it those links.
2. The leader has the broken tree links cut, and the nodes search the old links for replacements.
3. The leader has the replacements joined, and also any new link between two trees. The other new
   links close cycles, and are called chords.
4. The nodes search the tree and its chords for the surplus, which is the heaviest links that can be
   removed. The leader orders the surplus exchanged for the other chords.

Step 2 is skipped if no tree link broke, and step 4 if there is no chord.
"""

from __future__ import annotations

from collections.abc import Collection
from math import inf
from typing import Any

from netmend_node import Mail, Protocol
from netmend_node.protocols.election import Election
from netmend_node.protocols.mst.basis import Chord, Offer, Replacements, Search, Surplus
from netmend_node.protocols.mst.euler import Labels, Link, Place, cut
from netmend_node.protocols.mst.leader import Leader, Order, Then, Verb
from netmend_node.protocols.outbox import Outbox

# These are plain ints because every node compares every order with them, and enum lookups are slow.
_CUT, _JOIN, _NOTE_CHORDS = map(int, (Verb.CUT, Verb.JOIN, Verb.NOTE_CHORDS))
_WAIT, _FIND_SURPLUS, _REST = map(int, (Then.WAIT, Then.FIND_SURPLUS, Then.REST))
_NO_MORE = Offer(None, last=True)


def repair_cost(nodes: int, links: int, alpha: int, diameter: int) -> tuple[int, int]:
    """Return the most rounds and messages that an MST repair takes for α changed links.

    Each end of a changed link may stand for leader, and may be sent every note until the winner's
    wave has come by.
    """
    rivals = min(2 * alpha, diameter + 1)
    notes_to_rivals = min(4 * alpha**2, diameter + 1)
    on_a_tree_link = notes_to_rivals + 10 * alpha + 5
    return 12 * (alpha + diameter) + 20, 2 * links * rivals + nodes * on_a_tree_link


class Repair:
    """This is one node's state during one repair of the minimum spanning forest.

    `broken` lists the neighbours over tree links that failed or got heavier. `fresh` lists the
    neighbours over links that came up, or that are outside the tree and got lighter.
    """

    __slots__ = (
        *("_basis", "_beyond", "_broken", "_chords", "_fresh", "_labels", "_leader", "_node"),
        *("_outbox", "_search", "election", "finished"),
    )

    def __init__(
        self,
        node: Protocol,
        outbox: Outbox,
        labels: Labels,
        broken: Collection[int] = (),
        fresh: Collection[int] = (),
    ) -> None:
        self.finished = False
        self.election = Election(node, outbox, labels.place)
        self._node, self._outbox, self._labels = node, outbox, labels
        self._broken, self._fresh = broken, fresh
        self._beyond: dict[int, Place] = {}
        """For each link that this node may offer as a replacement, this holds the far end's tour
        place."""
        self._chords: list[Chord] = []
        self._search: Search | None = None
        self._leader: Leader | None = None
        self._basis: list[Link] = []

    def step(self, mail: Mail) -> None:
        parent: Any = self.election.parent
        if self._search is not None:
            self._advance(self._search, mail)
        elif parent in mail and type(order := mail[parent]) is Order:
            self._obey(order)
        elif self.election.hear(mail):
            self._echo()

    def _echo(self) -> None:
        """Report this node's changed links to the leader. A new or lighter link is reported by its
        smaller end."""
        node, labels, election = self._node, self._labels, self.election
        changed = []
        for other in self._broken:
            changed.append(labels.tree_link(other, inf))
        for other, place in election.greetings.items():
            if other < node.id:
                continue
            if other in self._fresh:
                changed.append(labels.link(other, node.links[other], place))
            elif other not in labels.steps or other in self._broken:
                self._beyond[other] = place
        election.echo(changed)
        if election.parent is None:
            self._leader = Leader()
            self._command(self._leader.begin(election.notes))

    def _command(self, orders: list[Order]) -> None:
        self._node.count("cuts", sum(order.verb == Verb.CUT for order in orders))
        self._node.count("joins", sum(order.verb == Verb.JOIN for order in orders))
        for order in orders:
            self._obey(order)

    def _obey(self, order: Order) -> None:
        for child in self.election.children:
            self._outbox.send(child, order)
        verb, subject, then = order.verb, order.subject, order.then
        if verb == _CUT:
            self._labels.cut(subject)
            for other, place in self._beyond.items() if self._beyond else ():
                self._beyond[other] = cut(place, subject)
        elif verb == _JOIN:
            self._labels.join(subject)
        elif verb == _NOTE_CHORDS:
            self._chords += subject
        if then == _REST:
            self.finished = True
        elif then != _WAIT:
            self._search = self._surplus() if then == _FIND_SURPLUS else self._replacements()
            self._beyond = {}
            self._advance(self._search, {})

    def _replacements(self) -> Search:
        labels, between_trees = self._labels, []
        for other, place in self._beyond.items():
            if place[0] != labels.place[0]:
                between_trees.append(labels.link(other, self._node.links[other], place))
        return Search(Replacements(), between_trees, self.election.children)

    def _surplus(self) -> Search:
        node, labels = self._node, self._labels
        chord_links = self._leader.spare if self._leader else []
        matroid = Surplus(self._chords, chord_links)
        on_cycles = []
        for other, (out, back) in labels.steps.items():
            if other > node.id and matroid.cycles(out, back):
                on_cycles.append(labels.tree_link(other, node.links[other]))
        return Search(matroid, on_cycles + chord_links, self.election.children)

    def _advance(self, search: Search, offers: Mail) -> None:
        found, parent = search.advance(offers), self.election.parent
        if finished := search.finished:
            self._search = None
        if parent is not None:
            last = Offer(found.pop(), True) if found and finished else _NO_MORE
            for link in found:
                self._outbox.send(parent, Offer(link, False))
            if finished:
                self._outbox.send(parent, last)
            return
        self._basis += found
        if finished and self._leader:
            basis, self._basis = self._basis, []
            decide = self._leader.exchange if self._chords else self._leader.reconnect
            self._command(decide(basis))
