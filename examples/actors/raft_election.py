"""Raft elects at most one leader in each term, although nodes crash and messages are lost.

This is section 5.2 of Ongaro and Ousterhout, "In Search of an Understandable Consensus Algorithm"
(2014), without the log. The paper's leader sends heartbeats for ever, as it does here with
`--set heartbeat=3 --rounds 100`. By default it sends only one on each link, so that the network
becomes quiet, and a follower trusts its leader until their link goes down.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from netmend_node import Actor, Assumptions, Weight, parameter


class RequestVote(NamedTuple):
    term: int


class Reply(NamedTuple):
    term: int
    vote_granted: bool


class Heartbeat(NamedTuple):
    term: int


class RaftElection(Actor):
    tolerates = ("delay", "notice", "reorder", "loss", "duplicate")
    messages = (RequestVote, Reply, Heartbeat)
    node_fields = ("leader",)
    assumes = Assumptions(topology="clique", changes=("crash", "recover", "partition", "heal"))
    heartbeat = parameter(0, "the ticks between heartbeats, or 0", valid=lambda k: k >= 0)
    attempts = parameter(
        3, "how often a node may stand after its links change, from 1", valid=lambda k: k >= 1
    )

    def on_start(self) -> None:
        self.storage.setdefault("term", 0)
        self.storage.setdefault("voted_for", None)
        self.attempts_left = self.attempts
        self.follow(None)

    def on_link(self, neighbour: int, weight: Weight | None) -> None:
        self.attempts_left = self.attempts
        if self.leader == self.id:
            if weight is not None:
                self.send(neighbour, Heartbeat(self.term))
        elif self.leader is None:
            self.reset_election_timer()
        elif self.leader == neighbour and weight is None and not self.heartbeat:
            self.follow(None)

    def on_timer(self, name: str) -> None:
        if name == "heartbeat":
            self.send_heartbeats()
        elif self.attempts_left:  # The node becomes a candidate.
            self.attempts_left -= 1
            self.storage.update(term=self.term + 1, voted_for=self.id)
            self.follow(None)
            self.broadcast(RequestVote(self.term))
            self.count_vote(self.id)

    def on_message(self, sender: int, message: RequestVote | Reply | Heartbeat) -> None:
        if message.term > self.term:
            self.storage.update(term=message.term, voted_for=None)
            self.follow(None)
        match message:
            case RequestVote(self.term) if self.storage["voted_for"] in (None, sender):
                self.storage["voted_for"] = sender
                self.reset_election_timer()
                self.send(sender, Reply(self.term, True))
            case Heartbeat(self.term):
                self.follow(sender)
            case RequestVote() | Heartbeat():
                self.send(sender, Reply(self.term, False))
            case Reply(self.term, True) if self.votes:
                self.count_vote(sender)

    def follow(self, leader: int | None) -> None:
        self.leader = leader
        self.votes: set[int] = set()  # Only a candidate has votes.
        self.cancel_timer("heartbeat")
        self.reset_election_timer()

    def count_vote(self, voter: int) -> None:
        self.votes.add(voter)
        if 2 * len(self.votes) > self.n:
            self.leader, self.votes = self.id, set()
            self.record(self.term)
            self.cancel_timer("election")
            self.send_heartbeats()

    def send_heartbeats(self) -> None:
        self.broadcast(Heartbeat(self.term))
        if self.heartbeat:
            self.set_timer("heartbeat", self.heartbeat)

    def reset_election_timer(self) -> None:
        if self.attempts_left and (self.leader is None or self.heartbeat):
            self.set_timer("election", self.random.choice((10, 15, 20)))
        else:
            self.cancel_timer("election")

    @property
    def term(self) -> int:
        return int(self.storage["term"])

    def output(self) -> dict[str, Any]:
        return {"term": self.term, "leader": self.leader}

    @classmethod
    def invariant(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """At most one leader is elected in a term, which the paper calls Election Safety."""
        winners: dict[int, int] = {}
        for node, term in graph.graph["history"]:
            if winners.setdefault(term, node) != node:
                return f"term {term} has two leaders"
        return None

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """A node follows only the winner of its term, even if that winner has since crashed."""
        for node, name in graph.nodes(data="name"):
            leader, term = outputs[node]["leader"], outputs[node]["term"]
            if leader is not None and (leader, term) not in graph.graph["history"]:
                return f"{name} follows a node that did not win term {term}"
        return cls.invariant(graph, outputs)
