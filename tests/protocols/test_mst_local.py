"""The MST whose repairs stay where the change is."""

import networkx as nx
import pytest

from histories import assert_sound, checked_history, seeds
from netmend import Network


def test_it_holds_through_batches_crashes_and_partitions():
    for seed in seeds(50):
        most = 30 if seed % 4 == 0 else 10
        assert all(one.ok for one in checked_history("mst-local", seed, steps=True, most=most))


def test_it_keeps_the_very_links_that_mst_does():
    network = Network("sndlib/germany50", ["mst", "mst-local"], bounds=True)
    for seed in range(10):
        assert_sound(network.churn(4, seed))
        one, other = (network.structure(name).edges for name in ("mst", "mst-local"))
        assert set(one) == set(other)


def test_a_repair_costs_the_same_however_large_the_rest_is():
    def costs(tail):
        graph = nx.path_graph(tail)
        nx.add_cycle(graph, range(tail - 1, tail + 5), weight=2)
        network, ends = Network(graph, "mst-local"), (tail + 1, tail + 2)
        stages = network.fail(*ends), network.restore(*ends)
        assert all(stage.ok for stage in stages)
        return [stage.protocols["mst-local"].messages for stage in stages]

    assert costs(20) == costs(2000) and 0 < max(costs(20)) < 40


@pytest.mark.slow
def test_on_a_world_backbone_a_change_takes_at_most_500_messages():
    stages = Network("backbone/world", "mst-local").churn(200)
    assert all(stage.ok for stage in stages)
    messages = sum(stage.protocols["mst-local"].messages for stage in stages)
    assert messages <= 500 * sum(len(stage.changes) for stage in stages)
