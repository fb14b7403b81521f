"""`spanner-bks` is Baswana, Khurana and Sarkar's distributed spanner ("Fully dynamic randomized
algorithms for graph spanners", §6, which distributes their Algorithm I).

With stretch 2k - 1 there are k levels. A node's rank is the paper's MAX: the cluster around it is
sampled at every level below that.

Invariant  At level 0 each node is a cluster. A node in a sampled cluster stays in it at the next
           level. Any other node hooks on to a sampled cluster over a uniformly random link, or
           leaves if none is adjacent. It passes up the links to sampled clusters and to those in
           active buckets, and uses one link to each other adjacent cluster. A link is at a level if
           both ends passed it up and lie in different clusters. So where a link leaves level i, one
           end has a link into the other's cluster, whose radius is i.
Messages   Joined gives the sender's cluster at a level. Left says that the link is not at this
           level or above. Both say whether the sender uses the link. Use says only that.
Bound      Level i depends on level i - 1 alone, so changes may come at any time. The network is
           quiet k + 1 rounds after the last change. With ε fixed at 1/4, the paper's analysis gives
           O(10.5^k) messages per change, expected and amortised, and only for its own threshold.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from netmend_node import Mail, parameter
from netmend_node.protocols.buckets import THRESHOLDS, Buckets, Thresholds, most_inactive
from netmend_node.protocols.stage import Limits, Stage
from netmend_node.protocols.weight_classes import SpannerNode, spanner_limits

Cluster = tuple[int, int]
"""A cluster is given by the id of its centre node and by that node's rank."""


class Joined(NamedTuple):
    level: int
    cluster: Cluster
    used: bool


class Left(NamedTuple):
    level: int
    used: bool


class Use(NamedTuple):
    used: bool


class Link:
    """This records the clusters that a link's ends have told each other, for each level it
    reaches."""

    __slots__ = ("heard", "heard_used", "height", "lots", "told", "told_used")

    def __init__(self, lots: Sequence[float]) -> None:
        self.heard: list[Cluster] = []
        self.told: list[Cluster] = []
        self.heard_used = self.told_used = False
        self.height = 1
        """This end lets the link take part in this many levels, from level 0 up."""
        self.lots = lots
        """The link has a random number for each level. A node joins a cluster over the eligible
        link with the lowest number, which keeps that choice uniformly random under any change."""


class SpannerBks(SpannerNode):
    """Keeps Baswana, Khurana and Sarkar's spanner, which is built from randomly sampled
    clusters."""

    __slots__ = ()

    messages = (Joined, Left, Use)
    threshold = parameter(
        "practical", "when a bucket activates: practical or paper", valid=THRESHOLDS.__contains__
    )

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        levels = (cls.stretch + 1) // 2
        covers = most_inactive(stage.n, Thresholds.named(cls.threshold, stage.n, levels))
        return spanner_limits(cls, stage, more_per_node=max(0, levels - 2) * covers)

    def new_part(self) -> Clustering:
        return Clustering(self)


class Clustering:
    """This is one node's state in the spanner `spanner-bks`, for the links of one weight class."""

    __slots__ = ("buckets", "clusters", "covers", "hooks", "node", "peers")

    def __init__(self, node: SpannerBks) -> None:
        self.node = node
        self.peers: dict[int, Link] = {}
        self.clusters: list[Cluster] = [(node.id, node.rank)]
        self.hooks: list[int] = []
        self.covers: set[int] = set()
        """The spanner uses the links to these neighbours, each as the one link into an adjacent
        cluster."""
        self.buckets: dict[int, Buckets] = {}

    def step(self, mail: Mail, lost: Sequence[int], gained: Sequence[int]) -> None:
        for neighbour in lost:
            del self.peers[neighbour]
        for neighbour in gained:
            lots = [self.node.random.random() for _ in range(self.node.levels - 1)]
            self.peers[neighbour] = Link(lots)
        for sender, message in mail.items():
            link = self.peers[sender]
            link.heard_used = message.used
            _apply(message, link.heard)
        if lost or any(type(message) is not Use for message in mail.values()):
            self._climb()
        self._tell_neighbours()

    def _climb(self) -> None:
        """Recompute this node's cluster and spanner links at each level, keeping old links if
        possible."""
        covers, buckets = self.covers, self.buckets
        self.covers, self.buckets, self.hooks = set(), {}, []
        del self.clusters[1:]
        links = self.peers
        for link in links.values():
            link.height = 1
        for level, own in enumerate(self.clusters):
            links = {u: x for u, x in links.items() if x.heard[level:] and x.heard[level] != own}
            if own[1] > level:
                self.clusters.append(own)
            else:
                for neighbours in self._hook(level, links, buckets):
                    self.covers.add(min(covers.intersection(neighbours) or neighbours))
                    for neighbour in neighbours:
                        del links[neighbour]
            for link in links.values():
                link.height += 1

    def _hook(
        self, level: int, links: dict[int, Link], buckets: dict[int, Buckets]
    ) -> list[list[int]]:
        """Join a sampled cluster if one is adjacent.

        Return the neighbours whose links do not move up from this level, grouped by their cluster.
        """
        node, sampled = self.node, []
        others: dict[int, list[int]] = {}
        for neighbour, link in links.items():
            centre, rank = link.heard[level]
            if rank > level:
                sampled.append((link.lots[level], neighbour))
            else:
                others.setdefault(centre, []).append(neighbour)
        if not sampled:
            return list(others.values())
        self.hooks.append(hook := min(sampled)[1])
        self.clusters.append(links[hook].heard[level])
        if level == 0:
            # At level 0 each cluster has just one link to this node, so buckets are not needed.
            return []
        own = self.buckets[level] = buckets.get(level) or Buckets()
        counts = {centre: len(neighbours) for centre, neighbours in others.items()}
        if activated := own.update(counts, Thresholds.named(node.threshold, node.n, node.levels)):
            node.count("buckets_activated", activated)
        return [neighbours for centre, neighbours in others.items() if not own.is_active(centre)]

    def _tell_neighbours(self) -> None:
        """Send each neighbour the lowest level at which its copy of this node's clusters is
        outdated.

        If more levels are outdated, the node wakes in the next round to go on.
        """
        behind = False
        for neighbour, link in self.peers.items():
            used = neighbour in self.covers or neighbour in self.hooks
            wanted = self.clusters[: link.height]
            if link.told != wanted:
                level = 0
                while link.told[level : level + 1] == wanted[level : level + 1]:
                    level += 1
                news = Joined(level, wanted[level], used) if wanted[level:] else Left(level, used)
                self.node.send(neighbour, news)
                _apply(news, link.told)
                behind = behind or link.told != wanted
            elif used != link.told_used:
                self.node.send(neighbour, Use(used))
            link.told_used = used
        if behind:
            self.node.wake_in(1)


def _apply(message: Joined | Left | Use, clusters: list[Cluster]) -> None:
    if isinstance(message, Joined):
        clusters[message.level : message.level + 1] = [message.cluster]
    elif isinstance(message, Left):
        del clusters[message.level :]
