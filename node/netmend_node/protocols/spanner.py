"""`spanner` is Elkin's fully dynamic spanner ("A near-optimal distributed fully dynamic algorithm
for maintaining sparse spanners", §§3-4). Each node keeps a copy of its neighbours' labels, which
replaces Elkin's crash messages.

With stretch 2t - 1 there are t levels. Each node draws a radius below t, and is the base of a label
that spreads that many hops.

Invariant  At level 0 a node holds its own label. At level i it holds the largest label that a
           neighbour holds at level i - 1 and whose radius is at least i, and uses the link to that
           neighbour. So a label at level i proves a spanner walk of i links to its base. Nodes are
           ranked by (highest level held, its base, id). A node also uses one link to each base
           among its higher-ranked neighbours, unless it holds that base itself. For any link, the
           lower end then reaches the higher end's base in t hops, and the higher end is within
           t - 1 of it.
Messages   Update gives the sender's label at one level, and says whether the sender uses the link.
           Use says only the latter.
Bound      Level i depends on level i - 1 alone, so no stale label circulates and changes may come
           at any time. The network is quiet t + 1 rounds after the last change. Even one insertion
           may take that long, where Elkin needs one. A node whose label changes tells all its
           neighbours, so messages are not constant per change. Elkin proves an expected size of O(t
           n^(1+1/t)) for his rules; for the rules here, the size is measured, not proved.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from netmend_node import Mail
from netmend_node.protocols.stage import Limits, Stage
from netmend_node.protocols.weight_classes import SpannerNode, spanner_limits

Label = tuple[int, int]
"""A label is the id of its base, which is the node that it spreads from, and that node's radius."""
Labels = tuple[Label | None, ...]
"""A node's labels are indexed by level, up to the highest level at which it holds a label."""


class Update(NamedTuple):
    level: int
    label: Label | None
    used: bool


class Use(NamedTuple):
    used: bool


_USES = Use(False), Use(True)


class Link:
    """This records the labels that a link's ends have told each other, and whether each uses the
    link."""

    __slots__ = ("heard", "heard_used", "told", "told_used")

    def __init__(self, blank: Labels) -> None:
        self.heard = self.told = blank
        self.heard_used = self.told_used = False


class Spanner(SpannerNode):
    """Keeps Elkin's dynamic spanner, in which no distance grows by more than the factor
    `stretch`."""

    __slots__ = ()

    messages = (Update, Use)

    def __init__(self) -> None:
        super().__init__()
        del self.random

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        return spanner_limits(cls, stage)

    def new_part(self) -> Labelling:
        return Labelling(self)


class Labelling:
    """This is one node's state in Elkin's spanner, for the links of one weight class."""

    __slots__ = ("bases", "crossings", "is_behind", "labels", "node", "parents", "peers")

    def __init__(self, node: SpannerNode) -> None:
        self.node = node
        self.labels: Labels = ((node.id, node.rank),)
        self.parents: dict[int, int] = {}
        """This maps each level to the neighbour from which the node took its label at that
        level."""
        self.crossings: dict[int, int] = {}
        """This maps a label's base to the higher-ranked neighbour whose link the node uses to reach
        it."""
        self.peers: dict[int, Link] = {}
        self.bases: dict[int, int | None] = {}
        """This maps each neighbour to the base of its highest label, if it has told of any."""
        self.is_behind = False
        """This is true if some neighbour has yet to be told of an outdated level."""

    def step(self, mail: Mail, lost: Sequence[int], gained: Sequence[int]) -> None:
        peers, bases, relabelled = self.peers, self.bases, False
        labels_in_doubt = crossings_in_doubt = bool(lost)
        for neighbour in lost:
            del peers[neighbour], bases[neighbour]
        for neighbour in gained:
            peers[neighbour], bases[neighbour] = Link(()), None
        for sender, message in mail.items():
            link = peers[sender]
            if type(message) is not Update:
                link.heard_used = message.used
                continue
            level, label, link.heard_used = message
            link.heard = heard = _with_label(link.heard, level, label)
            top, old_base, relabelled = heard[-1] if heard else None, bases[sender], True
            bases[sender] = top[0] if top else None
            # Only a link in use, or a label that can spread further, can undo an earlier choice.
            if link.told_used:
                labels_in_doubt = labels_in_doubt or sender in self.parents.values()
                if old_base is not None and self.crossings.get(old_base) == sender:
                    if old_base in bases.values():
                        crossings_in_doubt = True
                    else:
                        del self.crossings[old_base]
            if label and label[1] > level:
                labels_in_doubt = True
        if labels_in_doubt:
            self._choose_labels()
        concerned: Iterable[int] = ()
        if labels_in_doubt or crossings_in_doubt:
            self._choose_crossings(concerned := peers, {})
        elif relabelled:
            concerned = list(filter(mail.__contains__, peers))
            self._choose_crossings(concerned, self.crossings)
        if gained and len(gained) == len(self.node.links) and not mail:
            self._greet_all()
        elif gained or self.is_behind:
            self._tell_neighbours(peers)
        elif concerned:
            self._tell_neighbours(concerned)

    def _greet_all(self) -> None:
        """Tell the neighbours of the node's only label, when all its links are new."""
        self.node.broadcast(Update(0, self.labels[0], False))
        self.is_behind = False
        for link in self.peers.values():
            link.told = self.labels

    def _choose_labels(self) -> None:
        """Take at each level the largest label that a neighbour offers. On a tie, keep the old
        parent."""
        labels, before, parents = self.labels[:1], self.parents, {}
        for neighbour, link in self.peers.items():
            for level, label in enumerate(link.heard, 1):
                if label is None or label[1] < level:
                    continue
                best = labels[level] if level in parents else None
                if (
                    best is None
                    or label > best
                    or (label == best and neighbour == before.get(level))
                ):
                    labels, parents[level] = _with_label(labels, level, label), neighbour
        self.parents = parents
        if labels != self.labels:
            self.labels = labels

    def _choose_crossings(self, among: Iterable[int], crossings: dict[int, int]) -> None:
        """Use one link for each base among the higher-ranked neighbours, and keep the old link if
        possible. `crossings` holds the choices that stand, and `among` the neighbours to try."""
        labels, before, peers = self.labels, self.crossings, self.peers
        own_bases = [label[0] for label in labels if label]
        own_rank = len(labels), own_bases[-1], self.node.id
        for neighbour in among:
            heard = peers[neighbour].heard
            if not heard or (top := heard[-1]) is None or (base := top[0]) in own_bases:
                continue
            is_above = (len(heard), base, neighbour) > own_rank
            if is_above and (base not in crossings or before.get(base) == neighbour):
                crossings[base] = neighbour
        self.crossings = crossings

    def _tell_neighbours(self, among: Iterable[int]) -> None:
        """Send each neighbour the lowest level at which its copy of this node's labels is outdated.

        If more levels are outdated, the node wakes in the next round to go on.
        """
        labels, in_use = self.labels, {*self.parents.values(), *self.crossings.values()}
        send, peers, behind, stale = self.node.send, self.peers, False, labels
        for neighbour in among:
            link, used = peers[neighbour], neighbour in in_use
            if link.told != labels:
                # Most neighbours have been told the same labels, so the previous correction is
                # reused.
                if link.told != stale:
                    stale = link.told
                    level, label, mended = _first_correction(stale, labels)
                    update = Update(level, label, False)
                send(neighbour, Update(level, label, True) if used else update)
                link.told = mended
                behind = behind or mended is not labels
            elif used != link.told_used:
                send(neighbour, _USES[used])
            link.told_used = used
        self.is_behind = behind
        if behind:
            self.node.wake_in(1)


def _first_correction(told: Labels, labels: Labels) -> tuple[int, Label | None, Labels]:
    """Return the lowest level at which `told` is wrong, the right label, and `told` with that
    fixed."""
    for level, (old, new) in enumerate(zip_longest(told, labels)):
        if old != new:
            mended = _with_label(told, level, new)
            return level, new, labels if mended == labels else mended
    raise ValueError("nothing is wrong")


def _with_label(labels: Labels, level: int, label: Label | None) -> Labels:
    if label and level == len(labels):
        return (*labels, label)
    if level >= len(labels):
        return (*labels, *[None] * (level - len(labels)), label) if label else labels
    labels = (*labels[:level], label, *labels[level + 1 :])
    while labels and labels[-1] is None:
        labels = labels[:-1]
    return labels
