"""`cliques` lists the cliques of each node (Foerster, Korhonen, Paz, Rybicki and Schmid,
"Input-dynamic distributed algorithms for communication networks", §6).

Invariant  A node knows which of its neighbours are joined to each other, and so knows all its
           cliques. One end of each changed link becomes its owner, and tells its own neighbours of
           the change. A node claims all its unowned links once their number is below a limit. That
           limit grows with time, so that no node owns more than O(√α) links, although no node knows
           the number α of changes.
Messages   Claim says that the sender owns this link. Switched says that a link of the sender
           entered or left the subgraph. Over a new link both ends send Degree, then the end with
           fewer neighbours sends Listed, and the other end answers with Shared.
Bound      A stage takes O(√α) rounds if links only enter or leave the subgraph. Links that really
           fail or appear can take O(Δ) rounds, for the largest degree Δ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from netmend_node import Changes, Mail, Protocol, Weight, parameter
from netmend_node.protocols.outbox import Outbox
from netmend_node.protocols.stage import Limits, Stage, only_reweighs, when_changes_wait

_IDS_IN_A_MESSAGE = 5


class Claim(NamedTuple):
    pass


class Switched(NamedTuple):
    other: int
    present: bool


class Degree(NamedTuple):
    degree: int


class Listed(NamedTuple):
    """This message lists some of the sender's neighbours, split by whether the link is in the
    subgraph."""

    present: tuple[int, ...]
    absent: tuple[int, ...]


class Shared(NamedTuple):
    """This answers `Listed` with those listed nodes that the sender is joined to in the
    subgraph."""

    present: tuple[int, ...]


class Cliques(Protocol):
    """Lists, at each node, every clique of `size` nodes that contains the node."""

    problem = "cliques"
    needs_quiet = True
    tolerates = ("delay",)
    node_fields = ("cliques",)
    messages = (Claim, Switched, Degree, Listed, Shared)
    size = parameter(3, "the nodes in a clique, from 2 to 20", valid=lambda k: 2 <= k <= 20)
    subgraph = parameter(False, "true if a link of weight 0 only carries messages")

    def __init__(self) -> None:
        self.joined: dict[int, set[int]] = {}
        """This maps each neighbour to the other neighbours that it is joined to in the subgraph."""
        self.unowned: set[int] = set()
        self.owned: list[int] = []
        self.audience: list[int] = []
        """These neighbours predate this stage, and are told of changed links. A new neighbour
        learns of the links from `Listed` and `Shared` instead."""
        self.began = 0
        self.outbox = Outbox(self)

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        alpha, degree = stage.alpha, stage.max_degree
        # Both ends may claim a link in the same round, and then both tell their neighbours.
        rounds, messages = int(4 * math.sqrt(alpha)) + 10, 2 * alpha * degree
        if not only_reweighs(stage):
            rounds += degree
            messages += 2 * alpha * (1 + math.ceil(degree / _IDS_IN_A_MESSAGE))
        return when_changes_wait(stage, rounds, messages)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        if changes:
            self._begin(changes)
        for sender, message in mail.items():
            self._hear(sender, message)
        if self.owned:
            other = self.owned.pop()
            news = Switched(other, self._present(other))
            self.outbox.send_all((u for u in self.audience if u != other), news)
        self._orient()
        self.outbox.flush()

    def output(self) -> dict[str, list[list[int]]]:
        found = self._extensions(set(filter(self._present, self.links)), self.size - 1)
        return {"cliques": [sorted((self.id, *others)) for others in found]}

    def _begin(self, changes: Changes) -> None:
        self.began = self.round
        for neighbour in changes.lost:
            for other in self.joined.pop(neighbour):
                self.joined[other].remove(neighbour)
        self.audience = list(self.joined)
        for neighbour in changes.gained:
            self.joined[neighbour] = set()
            self.outbox.send(neighbour, Degree(len(self.links)))
        # No claim can cross a link that is gone, so the end with the smaller id owns that link.
        self.owned = [u for u in changes.lost if u not in self.links and self.id < u]
        self.unowned = set(changes.gained if self.audience else ())
        self.unowned.update(
            u for u, old in changes.reweighted.items() if self._counts(old) != self._present(u)
        )

    def _hear(self, sender: int, message: Claim | Switched | Degree | Listed | Shared) -> None:
        match message:
            case Claim():
                self.unowned.discard(sender)
                if sender < self.id and sender in self.owned:
                    self.owned.remove(sender)
            case Switched(other, present):
                self._record(sender, other, present)
            case Degree(degree) if (len(self.links), self.id) < (degree, sender):
                self._list_neighbours(sender)
            case Listed(present, absent):
                for other in present:
                    self._record(sender, other, True)
                if shared := tuple(filter(self._present, (*present, *absent))):
                    self.outbox.send(sender, Shared(shared))
            case Shared(present):
                for other in present:
                    self._record(sender, other, True)

    def _orient(self) -> None:
        """Claim this node's unowned changed links if they are few enough (the paper's Lemma 6.2).

        Otherwise the node sleeps until its limit rises, or until a neighbour's claim wakes it.
        """
        most, rounds_left = _limit_after(self.round - self.began if self.unowned else 0)
        if len(self.unowned) <= most:
            self.outbox.send_all(sorted(self.unowned), Claim())
            self.owned += sorted(self.unowned)
            self.unowned.clear()
        if self.owned or self.unowned:
            self.wake_in(1 if self.owned else rounds_left)
        else:
            self.cancel_wake()

    def _list_neighbours(self, asker: int) -> None:
        others = [other for other in self.links if other != asker]
        for start in range(0, len(others), _IDS_IN_A_MESSAGE):
            some = others[start : start + _IDS_IN_A_MESSAGE]
            present = tuple(filter(self._present, some))
            self.outbox.send(asker, Listed(present, tuple(u for u in some if u not in present)))

    def _record(self, u: int, v: int, present: bool) -> None:
        if v in self.joined:
            change = set.add if present else set.discard
            change(self.joined[u], v)
            change(self.joined[v], u)

    def _counts(self, weight: Weight) -> bool:
        return not self.subgraph or weight != 0

    def _present(self, neighbour: int) -> bool:
        return neighbour in self.links and self._counts(self.links[neighbour])

    def _extensions(self, candidates: set[int], count: int) -> Iterator[tuple[int, ...]]:
        """Yield, in ascending order, every set of `count` candidates that are all joined to each
        other."""
        later = set(candidates)
        for first in sorted(candidates):
            later.remove(first)
            if count == 1:
                yield (first,)
            elif len(rest := later & self.joined[first]) >= count - 1:
                yield from ((first, *others) for others in self._extensions(rest, count - 1))


def _limit_after(rounds: int) -> tuple[float, int]:
    """Return how many links a node may claim this far into a stage, and for how many more rounds.

    The limit is the paper's f(d), and each limit holds for T(d) rounds.
    """
    guess = 4
    while rounds >= (length := math.ceil(math.log(guess, 1.5))):
        rounds, guess = rounds - length, 2 * guess
    return 3 * math.sqrt(guess), length - rounds
