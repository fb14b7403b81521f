"""`LinkState` is the base class of protocols in which each node learns the graph and solves a
problem on it alone. This is the universal algorithm of Foerster et al., §5.

Invariant  A record describes the state of one link, and of two records of a link, the one with the
           later stamp wins. A node passes on each record that is new to it, so once the network is
           quiet it has the true record of every link in its component. With a radius r it passes on
           only the links of nodes within r - 1 hops. A node that starts blank makes a birth record,
           which voids the older records of its links.
Messages   Record gives a link's weight, or None if the link is down, and the round in which it
           changed. Summary goes over a new link and carries a hash of all records. The two ends
           send each other all their records only if their hashes differ.
Bound      A stage with α changes takes O(α + D) rounds for diameter D, or O(α + r) with a radius. A
           link that brings new nodes into view also takes a round for each record of those nodes,
           whether its link is live or not.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from hashlib import blake2b
from typing import Any, NamedTuple

from netmend_node.protocol import Changes, Mail, Protocol, Weight

Graph = Mapping[int, Mapping[int, Weight]]
"""A graph maps each node to the weights of its links, by neighbour. Nodes do not load networkx."""
_Ends = tuple[int, int]


class Record(NamedTuple):
    """A record gives the state of the link between `u` and `v` since the round `stamp`.

    `u` is the smaller id. A record with `u == v` is a birth record, which says that this node
    started blank in that round.
    """

    u: int
    v: int
    stamp: int
    weight: Weight | None


class Summary(NamedTuple):
    """This message carries a hash of all the sender's records, so that a new neighbour can
    compare."""

    digest: bytes


class LinkState(Protocol):
    """Extend this class to make a protocol from a function of the graph.

    Define `solve`. If the function needs only the nodes nearby, define `radius` too.
    """

    messages = (Record, Summary)
    tolerates: tuple[str, ...] = ("delay", "notice", "reorder", "duplicate")
    """The protocol handles these faults of the network by itself, so no layer hides them."""

    @property
    def radius(self) -> int | None:
        """`solve` must see the graph up to this many hops away. None means the whole component."""
        return None

    def solve(self, graph: Graph) -> Any:
        """Return this node's output, given the nodes within `radius` and all links among them."""
        raise NotImplementedError(f"{type(self).__name__} must define solve(graph)")

    def __init__(self) -> None:
        self.records: dict[int, dict[int, Record]] = {self.id: {}}
        """This holds the latest record of each link twice, as `records[u][v]` and
        `records[v][u]`."""
        self.unsent: dict[int, dict[_Ends, None]] = {}
        self.in_scope: set[Record] = set()
        self.digest = b""

    def on_round(self, mail: Mail, changes: Changes) -> None:
        heard = [(sender, m) for sender, m in mail.items() if type(m) is Record]
        greeted = self._greet(changes)
        news = [r for r in (*self._own_records(changes), *(m for _, m in heard)) if self._keep(r)]
        if self.radius is None:
            differing = [u for u, m in mail.items() if type(m) is Summary and m[0] != self.digest]
            self._queue(self._records_at(self.records) if differing else (), differing)
            self._queue(news, self.links)
        elif news:
            scope = self._records_at(self._within(self.radius - 1))
            self._queue([record for record in scope if record not in self.in_scope], self.links)
            self._queue(scope, changes.gained)
            self.in_scope = set(scope)
        for sender, record in heard:
            if self.records[record.u][record.v] == record:
                self.unsent[sender].pop(record[:2], None)
        self._send(greeted)

    def output(self) -> Any:
        nodes = self._within(self.n if self.radius is None else self.radius)
        links = {u: sorted(self._links_at(u).items()) for u in sorted(nodes)}
        return self.solve({u: {v: w for v, w in own if v in nodes} for u, own in links.items()})

    def _greet(self, changes: Changes) -> set[int]:
        """Update the send queues for changed links. Return the neighbours that were sent a
        `Summary`."""
        for neighbour in changes.lost:
            del self.unsent[neighbour]
        self.unsent.update({neighbour: {} for neighbour in changes.gained})
        if self.radius is not None or not changes.gained:
            return set()
        known = repr(sorted(record[:3] for record in self._records_at(self.records)))
        self.digest = blake2b(known.encode(), digest_size=16).digest()
        for neighbour in changes.gained:
            self.send(neighbour, Summary(self.digest))
        return set(changes.gained)

    def _own_records(self, changes: Changes) -> list[Record]:
        born = [self.id] if changes.started and self.round else []
        others = {*born, *changes.lost, *changes.gained, *changes.reweighted}
        return [
            Record(min(self.id, u), max(self.id, u), self.round, self.links.get(u))
            for u in sorted(others)
        ]

    def _keep(self, record: Record) -> bool:
        """Store a record if it is newer than the known record of its link, and return whether it
        was."""
        known = self.records.setdefault(record.u, {}).get(record.v)
        if known is not None and known.stamp >= record.stamp:
            return False
        self.records[record.u][record.v] = record
        self.records.setdefault(record.v, {})[record.u] = record
        return True

    def _queue(self, records: Iterable[Record], neighbours: Iterable[int]) -> None:
        ends = dict.fromkeys(record[:2] for record in records)
        for neighbour in neighbours if ends else ():
            self.unsent[neighbour].update(ends)

    def _send(self, busy: set[int]) -> None:
        """Send one queued record to each neighbour, except to the `busy` ones, whose link is in
        use."""
        for neighbour, queue in self.unsent.items():
            if queue and neighbour not in busy:
                (u, v), _ = queue.popitem()
                self.send(neighbour, self.records[u][v])
        if any(self.unsent.values()):
            self.wake_in(1)

    def _records_at(self, nodes: Iterable[int]) -> list[Record]:
        return list(dict.fromkeys(record for u in nodes for record in self.records[u].values()))

    def _links_at(self, node: int) -> dict[int, Weight]:
        return {
            other: record.weight
            for other, record in self.records[node].items()
            if record.weight is not None and record.stamp >= max(map(self._birth, record[:2]))
        }

    def _birth(self, node: int) -> int:
        """Return the round in which a node last started blank, as far as this node knows."""
        record = self.records[node].get(node)
        return record.stamp if record else 0

    def _within(self, hops: int) -> dict[int, None]:
        """Return the nodes that are at most this many hops away, according to the known records."""
        found = front = dict.fromkeys([self.id] if hops >= 0 else [])
        for _ in range(hops):
            front = {v: None for u in front for v in self._links_at(u) if v not in found}
            if not front:
                break
            found.update(front)
        return found
