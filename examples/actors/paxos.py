"""Single-decree Paxos chooses one value, although nodes crash and messages are lost.

This is section 2 of Lamport, "Paxos Made Simple" (2001). Every node is a proposer, an acceptor and
a learner. A node proposes its input, if it has one, and any value that a client requests. The paper
calls a ballot a proposal number. A node does not store its decision, and so must learn it again
after a crash.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from netmend_node import Actor, Assumptions, parameter


class Prepare(NamedTuple):
    ballot: int


class Promise(NamedTuple):
    ballot: int
    accepted: tuple[int, Any] | None


class Accept(NamedTuple):
    ballot: int
    value: Any


class Accepted(NamedTuple):
    ballot: int


class Refuse(NamedTuple):
    promised: int


class Chosen(NamedTuple):
    value: Any


class Paxos(Actor):
    problem = "agreement"
    tolerates = ("delay", "notice", "reorder", "loss", "duplicate")
    messages = (Prepare, Promise, Accept, Accepted, Refuse, Chosen)
    assumes = Assumptions(
        topology="clique",
        inputs=("tea", "coffee"),
        requests=("water",),
        changes=("crash", "recover", "request", "partition", "heal"),
    )
    attempts = parameter(3, "how many ballots a proposal gets, from 1", valid=lambda k: k >= 1)

    def on_start(self) -> None:
        self.storage.setdefault("promised", -1)
        self.storage.setdefault("accepted", None)
        self.storage.setdefault("highest", -1)
        self.decision: Any = None
        self.ballot: int | None = None
        self.on_request(self.input)

    def on_request(self, value: Any) -> None:
        if value is not None and self.decision is None:
            self.value, self.attempts_left = value, self.attempts
            self.prepare()

    def on_timer(self, name: str) -> None:
        self.prepare()

    def prepare(self) -> None:
        """Phase 1a starts a ballot that no node has used, because it equals this id modulo n."""
        highest = max(self.storage["highest"], self.storage["promised"])
        self.ballot = self.storage["highest"] = (highest // self.n + 1) * self.n + self.id
        self.promises: dict[int, tuple[int, Any] | None] = {}
        self.acceptors: set[int] = set()
        self.send_to_all(Prepare(self.ballot))
        self.attempts_left -= 1
        if self.attempts_left:
            self.set_timer("retry", self.random.choice((20, 40)))

    def on_message(self, sender: int, message: Any) -> None:
        match message:
            case Prepare(ballot) | Accept(ballot, _) if ballot < self.storage["promised"]:
                self.send(sender, Refuse(self.storage["promised"]))
            case Prepare(ballot):  # Phase 1b
                self.storage["promised"] = ballot
                self.send(sender, Promise(ballot, self.storage["accepted"]))
            case Accept(ballot, value):  # Phase 2b
                self.storage.update(promised=ballot, accepted=(ballot, value))
                self.record((ballot, value))
                self.send(sender, Accepted(ballot))
            case Promise(self.ballot, accepted) if not self.is_majority(self.promises):
                self.promises[sender] = accepted
                if self.is_majority(self.promises):  # Phase 2a
                    if earlier := [one for one in self.promises.values() if one]:
                        _, self.value = max(earlier, key=lambda one: one[0])
                    self.send_to_all(Accept(message.ballot, self.value))
            case Accepted(self.ballot):
                self.acceptors.add(sender)
                if self.is_majority(self.acceptors):
                    self.broadcast(Chosen(self.value))
                    self.learn(self.value)
            case Refuse(promised):
                self.storage["highest"] = max(self.storage["highest"], promised)
            case Chosen(value):
                self.learn(value)

    def learn(self, value: Any) -> None:
        self.decision, self.ballot = value, None
        self.cancel_timer("retry")

    def send_to_all(self, message: Any) -> None:
        self.broadcast(message)
        self.send(self.id, message)

    @classmethod
    def is_majority(cls, nodes: Any) -> bool:
        return 2 * len(nodes) > cls.n

    def output(self) -> dict[str, Any]:
        return {"decision": self.decision}

    @classmethod
    def invariant(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """If a ballot chooses a value, acceptors accept no other in it or above it (P2a)."""
        history, acceptors = graph.graph["history"], defaultdict(set)
        for node, (ballot, _) in history:
            acceptors[ballot].add(node)
        chosen = [ballot for ballot, nodes in acceptors.items() if cls.is_majority(nodes)]
        if not chosen:
            return None
        first = min(chosen)
        value = next(value for _, (ballot, value) in history if ballot == first)
        for _, (ballot, other) in history:
            if ballot >= first and other != value:
                return f"ballot {first} chose {value!r}, but ballot {ballot} has {other!r}"
        return None
