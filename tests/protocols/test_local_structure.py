"""Cliques and triangles."""

import math
import random
from itertools import combinations

import networkx as nx
import pytest

from histories import assert_sound, checked_history, seeds
from netmend import InputError, Network


def switch(links, weight):
    return "; ".join(f"weight {u} {v} {weight}" for u, v in links)


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("subgraph", [False, True])
def test_cliques_under_hostile_histories(size, subgraph):
    for seed in seeds(8):
        history = checked_history("cliques", seed, steps=seed % 2, size=size, subgraph=subgraph)
        assert all(result.largest_message <= 64 for result in history)


def test_a_bystander_may_have_been_idle_for_any_time():
    assert Network("complete:4", "cliques").apply("fail 0 1; step 900000; restore 0 1").ok


def test_cliques_are_those_of_networkx():
    network = Network("gnp:30,0.5", "cliques", parameters={"size": 4})
    network.churn(10)
    listed = {frozenset(c) for own in network.outputs("cliques").values() for c in own["cliques"]}
    every = nx.enumerate_all_cliques(network.graph())
    assert listed and listed == {frozenset(clique) for clique in every if len(clique) == 4}


@pytest.mark.parametrize(
    ("n", "links"),
    [(46, list(combinations(range(46), 2))), (151, [(0, v) for v in range(1, 151)])],
    ids=["all", "star"],
)
@pytest.mark.slow
def test_switching_takes_rounds_in_the_square_root(n, links):
    graph = nx.complete_graph(n)
    # Only some triangles are in the subgraph, or listing them would take all the time.
    nx.set_edge_attributes(graph, {(u, v): int(v - u < 3) for u, v in graph.edges}, "weight")
    nx.set_edge_attributes(graph, dict.fromkeys(links, 0), "weight")
    network = Network(graph, "cliques", parameters={"subgraph": True}, bounds=True)
    for weight in (1, 0):
        result = network.apply(switch(links, weight)).protocols["cliques"]
        assert result.ok and result.outputs_changed == n
        assert result.rounds <= 4 * math.sqrt(len(links)) + 10


def test_triangles_update_in_rounds_of_changes_per_node():
    for seed in range(25):
        rng = random.Random(seed)
        network = Network(f"complete:{rng.randint(1, 14)}", "triangles", bounds=True)
        n = len(network.graph())
        for _ in range(8 * (n > 1)):
            (stage,) = network.churn(1, rng.random(), batch=rng.randint(1, math.comb(n, 2)))
            result = stage.protocols["triangles"]
            assert result.ok and not result.counters, (seed, result.witness)
            assert result.rounds <= math.ceil(len(stage.changes) / n) + 4


def test_triangles_spread_one_nodes_changes_over_all():
    stage = Network("complete:30", "triangles").apply(switch([(0, v) for v in range(1, 30)], 0))
    assert stage.ok and stage.protocols["triangles"].rounds == 5


def test_triangles_rebuild_after_a_crash_and_say_so():
    network = Network("complete:6", "triangles", bounds=True)
    for line in ("crash 0; weight 1 2 0", "recover 0; crash 3", "crash 4; recover 4"):
        result = network.apply(line).protocols["triangles"]
        assert result.ok and result.counters == {"rebuilds": 1}
    assert network.outputs("triangles")["1"] == {"triangles": 3, "total": 7}


def test_triangles_keep_their_bounds_when_changes_wait():
    network = Network("complete:9", "triangles", bounds=True)
    crashes = "; ".join(f"crash {node}" for node in range(6))
    recoveries = crashes.replace("crash", "recover")
    for line in (f"weight 0 1 0; step 1; {crashes}", f"{recoveries}; step 2; {crashes}"):
        assert_sound([network.apply(line)])


def test_triangles_refuse_a_graph_that_is_not_complete():
    with pytest.raises(InputError, match="needs a complete graph, such as complete:5"):
        Network("ring:5", "triangles")
    with pytest.raises(InputError, match="needs every link; a link of weight 0"):
        Network("complete:5", "triangles").apply("fail 0 1")
