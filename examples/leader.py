"""This protocol elects the smallest node of each component as leader, and has its own checker.

A change starts an election, named after its round. A later election beats an earlier one, and
within one election, the smaller candidate wins.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from netmend_node import Changes, Mail, Protocol


class Vote(NamedTuple):
    election: int
    leader: int


class Leader(Protocol):
    interruptible = True
    messages = (Vote,)
    node_fields = ("leader",)

    def __init__(self) -> None:
        self.vote = Vote(-1, self.id)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        votes = [self.vote, *mail.values()]
        if changes.started or changes.lost or changes.gained:
            votes.append(Vote(self.round, self.id))
        election = max(vote.election for vote in votes)
        leader = min(self.id, *(vote.leader for vote in votes if vote.election == election))
        if self.vote != (election, leader):
            self.vote = Vote(election, leader)
            self.broadcast(self.vote)

    def output(self) -> dict[str, int]:
        return {"leader": self.vote.leader}

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        import networkx as nx  # Only the coordinator runs `check`, so nodes never load networkx.

        for component in nx.connected_components(graph):
            for node in component:
                if outputs[node]["leader"] != min(component):
                    return f"{graph.nodes[node]['name']} does not follow the smallest node"
        return None
