"""`triangles` counts triangles in the congested clique (Foerster et al., §9.2), by updating a
matrix product.

A is the adjacency matrix of the links whose weight is not 0, and Δ its change in a stage.

Invariant  A node holds its row of A and of A², and is in half of (row of A)·(row of A²) triangles.
           With Q = Δ·(A before + A after), A² grows by (Q + Qᵀ)/2: the paper's three products in
           one, since A is symmetric. A node that hears Δ can work out its column of Q.
Messages   Load says how many changed links the sender owns, as their smaller end. Those counts give
           each change a number, and Hand passes the changes out evenly to relay nodes. A relay
           broadcasts each of its changes as an Entry. Column carries an entry of Q to the node
           whose row it is in. Count gives the sender's number of triangles.
Bound      A stage with α changes takes ⌈α/n⌉ + 4 rounds, and each node stores O(n) numbers. Only
           live nodes relay, so only they count in n. After a crash or a recovery, α is the number
           of links.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from netmend_node import Changes, Mail, Protocol
from netmend_node.protocols.stage import Limits, Stage, only_reweighs, when_changes_wait


class Load(NamedTuple):
    changes: int


class Entry(NamedTuple):
    u: int
    v: int
    sign: int


class Hand(NamedTuple):
    other: int
    sign: int


class Column(NamedTuple):
    value: int


class Count(NamedTuple):
    triangles: int


class Triangles(Protocol):
    """Counts the triangles among the links of a complete graph whose weight is not 0."""

    problem = "triangles"
    needs_clique = True
    needs_quiet = True
    messages = (Load, Hand, Entry, Column, Count)

    def __init__(self) -> None:
        self.row: set[int] = set()
        self.twice_squared: Counter[int] = Counter()
        self.counts: dict[int, int] = {}
        self.update: _Update | None = None

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        nodes = stage.nodes
        if stage.batches > 1:
            nodes = min(stage.n, nodes + stage.changes.count("crash"))
        alpha = stage.alpha if only_reweighs(stage) else nodes * (nodes - 1) // 2
        # Each change is sent to a relay and broadcast. Each node also sends Load, Column and Count
        # to all.
        messages = alpha * nodes + 3 * nodes * (nodes - 1)
        return when_changes_wait(stage, -(-alpha // max(1, nodes)) + 4, messages)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if changes:
            self._begin(changes)
            return
        self.counts.update({u: m.triangles for u, m in mail.items() if type(m) is Count})
        if loads := {u: m.changes for u, m in mail.items() if type(m) is Load}:
            self.update = self.update or _Update(self.row, [])
        if self.update is None:
            return
        if self.update.last_round is None:
            self._deal(self.update, loads)
        elif self.round <= self.update.last_round:
            self._multiply(self.update, mail)
        else:
            self._add_up(self.update, mail)

    def output(self) -> dict[str, int]:
        return {"triangles": self.counts.get(self.id, 0), "total": sum(self.counts.values()) // 3}

    def _begin(self, changes: Changes) -> None:
        if changes.lost or changes.gained:
            # A node crashed or recovered. Every node sees that, and starts again from the empty
            # matrix.
            if self.round and self.id < min(self.links, default=self.n):
                self.count("rebuilds")
            self.row, self.twice_squared, self.counts = set(), Counter(), {}
        before, self.row = self.row, {other for other, weight in self.links.items() if weight}
        if changed := sorted(before ^ self.row):
            owned = [Hand(u, 1 if u in self.row else -1) for u in changed if self.id < u]
            self.update = _Update(before, owned)
            if owned:
                self.broadcast(Load(len(owned)))
            self.wake_in(1)

    def _deal(self, update: _Update, loads: dict[int, int]) -> None:
        """Send change number j to the relay j mod n. A node owns under n changes, so one round is
        enough."""
        nodes = sorted((self.id, *self.links))
        first = sum(load for owner, load in loads.items() if owner < self.id)
        for number, hand in enumerate(update.owned, first):
            if (relay := nodes[number % len(nodes)]) == self.id:
                update.relayed.append(Entry(self.id, *hand))
            else:
                self.send(relay, hand)
        total = sum(loads.values()) + len(update.owned)
        update.last_round = self.round + 1 + -(-total // len(nodes))
        self.wake_in(1)

    def _multiply(self, update: _Update, mail: Mail) -> None:
        """Broadcast one relayed change, and add the changes heard to this node's column of the
        product."""
        update.relayed += (Entry(u, *m) for u, m in mail.items() if type(m) is Hand)
        entries = [message for message in mail.values() if type(message) is Entry]
        if update.relayed:
            entries.append(update.relayed.pop())
            self.broadcast(entries[-1])
        for u, v, sign in entries:
            update.column[u] += sign * ((v in update.before) + (v in self.row))
            update.column[v] += sign * ((u in update.before) + (u in self.row))
        if self.round == update.last_round:
            for other in self.links:
                if update.column[other]:
                    self.send(other, Column(update.column[other]))
        self.wake_in(1)

    def _add_up(self, update: _Update, mail: Mail) -> None:
        self.twice_squared.update({u: update.column[u] for u in self.links})
        self.twice_squared.update({u: message.value for u, message in mail.items()})
        triangles = sum(self.twice_squared[other] for other in self.row) // 4
        if triangles != self.counts.get(self.id, 0):
            self.counts[self.id] = triangles
            self.broadcast(Count(triangles))
        self.update = None


class _Update:
    """This holds the state that a node needs only while it updates its triangle count in a
    stage."""

    def __init__(self, before: set[int], owned: list[Hand]) -> None:
        self.before, self.owned = before, owned
        self.relayed: list[Entry] = []
        self.column: Counter[int] = Counter()
        self.last_round: int | None = None
        """The last broadcast of a changed link arrives in this round."""
