"""Nodes pay each other coins, and a snapshot counts all the coins without stopping the payments.

This is Chandy and Lamport, "Distributed Snapshots: Determining Global States of Distributed
Systems" (1985). A marker separates the messages that a node sent before it recorded its state from
those that it sent afterwards, so links must keep their order. With `--delay 1..6 --reorder --bare`
they do not, and the count goes wrong.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from netmend_node import Actor, Assumptions, node_parameter, parameter


class Coin(NamedTuple):
    pass


class Marker(NamedTuple):
    pass


class Snapshot(Actor):
    static = True
    messages = (Coin, Marker)
    node_fields = ("recording",)
    assumes = Assumptions(changes=("fail", "restore", "add", "crash", "recover"))
    initiator = node_parameter("the node that starts the snapshot")
    coins = parameter(2, "how many coins each node has and pays, from 1", valid=lambda k: k >= 1)

    def on_start(self) -> None:
        self.balance = self.payments_left = self.coins
        self.recorded_balance: int | None = None
        self.recorded_in_transit = 0
        self.recording: set[int] = set()
        if self.links:
            self.set_timer("pay", 1)
        if self.id == self.initiator:
            self.set_timer("snapshot", 1)

    def on_timer(self, name: str) -> None:
        if name == "snapshot":
            self.record_state()
            return
        self.balance -= 1
        self.payments_left -= 1
        self.send(self.random.choice(list(self.links)), Coin())
        if self.payments_left:
            self.set_timer("pay", 1)

    def on_message(self, sender: int, message: Coin | Marker) -> None:
        match message:
            case Coin():
                self.balance += 1
                if sender in self.recording:
                    self.recorded_in_transit += 1
            case Marker():  # This is the paper's marker-receiving rule.
                if self.recorded_balance is None:
                    self.record_state()
                self.recording.remove(sender)

    def record_state(self) -> None:
        """This is the paper's marker-sending rule."""
        self.recorded_balance, self.recording = self.balance, set(self.links)
        self.broadcast(Marker())

    def output(self) -> dict[str, Any]:
        return {
            "balance": self.recorded_balance,
            "in_transit": self.recorded_in_transit,
            "recording": sorted(self.recording),
        }

    @classmethod
    def check(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """The snapshot ends at every node that the initiator can reach."""
        for node in cls.reached(graph):
            if outputs[node]["balance"] is None or outputs[node]["recording"]:
                return f"{graph.nodes[node]['name']} has not finished the snapshot"
        return cls.invariant(graph, outputs)

    @classmethod
    def invariant(cls, graph: Any, outputs: Mapping[int, Any]) -> str | None:
        """A finished snapshot is a state that the system could be in, so it has every coin once."""
        parts = [outputs[node] for node in cls.reached(graph)]
        if not all(part and part["balance"] is not None for part in parts):
            return None
        counted = sum(part["balance"] + part["in_transit"] for part in parts)
        total, is_finished = cls.coins * len(parts), not any(part["recording"] for part in parts)
        if counted > total or (is_finished and counted < total):
            return f"the snapshot has {counted} coins, but there are {total}"
        return None

    @classmethod
    def reached(cls, graph: Any) -> list[int]:
        import networkx as nx

        if cls.initiator not in graph:
            return []
        return sorted(nx.node_connected_component(graph, cls.initiator))
