"""Runs the workloads in PyDistSim and SimPy, with logging and checks off. Use .venv-peers for it.

python peers.py WORKLOAD SIDE   prints the messages, and the seconds without building the network
"""

import json
import sys
import time
from collections.abc import Iterator
from typing import Any

import networkx as nx
import simpy
from pydistsim import Simulation
from pydistsim.algorithm.node_algorithm import NodeAlgorithm, StatusValues
from pydistsim.logging import disable_logger
from pydistsim.message import Message
from pydistsim.network import BidirectionalNetwork
from pydistsim.network.behavior import NetworkBehaviorModel

ROUNDS = 20
sent = 0


class Gossip(NodeAlgorithm):
    """Gossips in PyDistSim, which has no rounds.

    A node sends again whenever it has received as many messages as it has links.
    """

    class Status(StatusValues):
        AWAKE = "AWAKE"

    def initializer(self) -> None:
        for number, node in enumerate(self.network.nodes()):
            node.status = self.Status.AWAKE
            node.memory.update(value=number % 100, heard=0, sent=0)
            node.push_to_inbox(Message(meta_header=NodeAlgorithm.INI, destination=node))

    def talk(self, node: Any) -> None:
        global sent
        memory = node.memory
        memory["sent"] += 1
        sent += len(memory["links"])
        self.send(node, data=memory["value"], destination=memory["links"])

    @Status.AWAKE
    def spontaneously(self, node: Any, message: Any) -> None:
        node.memory["links"] = list(node.neighbors())
        self.talk(node)

    @Status.AWAKE
    def receiving(self, node: Any, message: Any) -> None:
        memory = node.memory
        memory["value"] = max(memory["value"], message.data)
        memory["heard"] += 1
        if memory["heard"] % len(memory["links"]) == 0 and memory["sent"] < ROUNDS:
            self.talk(node)


class Flood(NodeAlgorithm):
    class Status(StatusValues):
        IDLE = "IDLE"
        DONE = "DONE"

    def initializer(self) -> None:
        for node in self.network.nodes():
            node.status = self.Status.IDLE
        first = self.network.nodes_sorted()[0]
        first.push_to_inbox(Message(meta_header=NodeAlgorithm.INI, destination=first))

    def pass_on(self, node: Any) -> None:
        global sent
        node.status, links = self.Status.DONE, list(node.neighbors())
        sent += len(links)
        self.send(node, data="news", destination=links)

    @Status.IDLE
    def spontaneously(self, node: Any, message: Any) -> None:
        self.pass_on(node)

    @Status.IDLE
    def receiving(self, node: Any, message: Any) -> None:
        self.pass_on(node)

    @Status.DONE
    def default(self, *_: Any) -> None:
        pass


def in_pydistsim(grid: nx.Graph, algorithm: type) -> Any:
    disable_logger()
    network = BidirectionalNetwork(behavioral_properties=NetworkBehaviorModel.IdealCommunication)
    nodes = {at: network.add_node(pos=(1 + at[0], 1 + at[1])) for at in grid}
    network.add_edges_from((nodes[u], nodes[v]) for u, v in grid.edges)
    return Simulation(network, (algorithm,), check_restrictions=False).run


def in_simpy(grid: nx.Graph) -> Any:
    """Set up gossip in SimPy with a process and a store per node, as SimPy's own examples do."""
    world = simpy.Environment()
    stores = {node: simpy.Store(world) for node in grid}

    def gossip(value: int, own: Any, others: list[Any]) -> Iterator[Any]:
        global sent
        for _ in range(ROUNDS):
            sent += len(others)
            for store in others:
                store.put(value)
            yield world.timeout(1)
            for _ in others:
                value = max(value, (yield own.get()))

    for number, node in enumerate(grid):
        world.process(gossip(number % 100, stores[node], [stores[v] for v in grid[node]]))
    return world.run


if __name__ == "__main__":
    grid = nx.grid_2d_graph(int(sys.argv[2]), int(sys.argv[2]))
    algorithms = {"pydistsim-gossip": Gossip, "pydistsim-flood": Flood}
    run = (
        in_pydistsim(grid, algorithms[sys.argv[1]]) if sys.argv[1] in algorithms else in_simpy(grid)
    )
    started = time.perf_counter()
    run()
    print(json.dumps([sent, time.perf_counter() - started]))
