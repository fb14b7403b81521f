import json

import networkx as nx
import pytest

from netmend import Network
from processes import ABILENE, netmend, netmend_json


def test_distance_sets_each_structure_beside_the_truth():
    lines = ['distance Seattle "New York"', "crash Denver; crash Sunnyvale"]
    lines += ["distance Seattle Houston", "distance Seattle Denver", "distance Seattle"]
    done = netmend("up", ABILENE, "--engine=memory", "--json", stdin="\n".join(lines), status=2)
    whole, _, cut, crashed, short = map(json.loads, done.stdout.splitlines())
    network = Network(ABILENE)
    graphs = [network.graph(), *map(network.structure, ("bfs", "spanner", "mst"))]
    for graph, said in zip(graphs, [whole["distance"], *whole["through"].values()], strict=True):
        assert said["hops"] == nx.shortest_path_length(graph, "Seattle", "New York")
        assert said["weight"] == pytest.approx(
            nx.dijkstra_path_length(graph, "Seattle", "New York")
        )
    assert cut["distance"] == cut["through"]["mst"] == {"hops": None, "weight": None}
    assert (crashed["error"], short["error"]) == ("Denver has crashed", "expected distance A B")


def test_compare_sets_the_sequential_spanner_beside_the_distributed():
    job = ["compare", "gnp:80,0.4", "--seeds", 2, "--churn", 10, "--sequential"]
    row = netmend_json(*job, "-p", "spanner", "--set", "stretch=5")["protocols"][
        "sequential spanner"
    ]
    assert 1 < row["stretch"] <= 5 and 79 <= row["size"] < 900 and row["swapped"] > 0
    assert row["rounds"] is None
    assert "needs an unweighted spanner" in netmend(*job, "-p", "bfs", status=2).stderr
