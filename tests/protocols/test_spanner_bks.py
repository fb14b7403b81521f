import random
from collections import Counter

import networkx as nx
import pytest

from histories import checked_history, seeds
from netmend import Network
from netmend_node.protocols.buckets import Buckets, Thresholds


def results(stages, name="spanner-bks"):
    assert all(stage.ok for stage in stages)
    return [stage.protocols[name] for stage in stages]


@pytest.mark.parametrize("stretch", [1, 3, 5, 9])
def test_hostile_histories_settle_within_k_plus_one_rounds(stretch):
    for seed in seeds(8):
        for result in checked_history("spanner-bks", seed, most=16, stretch=stretch):
            assert result.rounds <= (stretch + 1) // 2 + 1, seed


@pytest.mark.parametrize("protocol", ["spanner", "spanner-bks"])
@pytest.mark.parametrize("weighted", [False, True])
def test_changes_during_recovery(protocol, weighted):
    for seed in seeds(8):
        history = checked_history(protocol, seed, steps=True, stretch=5, weighted=weighted)
        assert not any(result.restarted for result in history)


@pytest.mark.parametrize("stretch", [5, 7])
def test_buckets_activate_and_thin_the_spanner_only_at_the_practical_threshold(stretch):
    found = {}
    for threshold in ("practical", "paper"):
        parameters = {"stretch": stretch, "threshold": threshold}
        network = Network("gnp:150,0.4", "spanner-bks", parameters=parameters, bounds=True)
        found[threshold] = results([network.latest, *network.churn(15)])
    assert found["practical"][0].counters["buckets_activated"] > 0
    assert not any(result.counters for result in found["paper"])
    assert found["practical"][-1].size < 0.8 * found["paper"][-1].size


def test_a_bucket_and_its_clusters_do_not_flip_back_at_once():
    buckets, thresholds = Buckets(), Thresholds(activate=4, deactivate=2)

    def active_with(*counts):
        buckets.update(dict(enumerate(counts)), thresholds)
        return buckets.is_active(0)

    assert [active_with(*[3] * k) for k in (3, 4, 2, 1, 3, 4)] == [0, 1, 1, 0, 0, 1]
    for count in (4, 3):  # A cluster that grew into the next bucket stays there as it shrinks.
        buckets.update({0: count}, thresholds)
        assert buckets.bucket_of == {0: 1}


def test_a_hook_is_uniform_after_changes():
    """Node 0 is unsampled beside sampled hubs; it must not favour the links that came first."""
    late = Counter()
    for seed in range(300):
        network = Network(nx.empty_graph(4), "spanner-bks", seed=seed)
        network.apply("add 0 1"), network.apply("add 0 2")
        (population,) = network._coordinator.engine.host.populations
        nodes = [population.nodes[v].protocol for v in range(3)]
        if [node.rank for node in nodes] == [0, 1, 1]:
            late[nodes[0].parts[0].hooks == [2]] += 1
    assert min(late[True], late[False]) > late.total() / 3


@pytest.mark.parametrize("protocol", ["spanner", "spanner-bks"])
def test_weight_classes_bound_weighted_distances_and_still_thin(protocol):
    graph, rng = nx.complete_graph(70), random.Random(0)
    nx.set_edge_attributes(
        graph, {link: rng.choice([1, 1.2, 90]) for link in graph.edges}, "weight"
    )
    parameters = {"weighted": True, "epsilon": 0.25}
    network = Network(graph, protocol, parameters=parameters, bounds=True)
    results(network.churn(10), protocol)
    live, spanner = network.graph(), network.structure(protocol)
    through = dict(nx.all_pairs_dijkstra_path_length(spanner))
    assert all(through[u][v] <= 3 * 1.25 * w for u, v, w in live.edges(data="weight"))
    assert spanner.size() < 0.8 * live.size()
