import random

import networkx as nx
import pytest

from histories import assert_sound, checked_history, seeds
from netmend import Network
from netmend_node.text import quote

BOTH = ["bfs", "bfs-recompute"]


@pytest.mark.parametrize("protocol", BOTH)
def test_hostile_histories(protocol):
    for seed in seeds(30):
        for result in checked_history(protocol, seed, most=16):
            assert result.largest_message <= 64


@pytest.mark.parametrize("protocol", BOTH)
def test_changes_during_recovery(protocol):
    for seed in seeds(25, first=1000):
        for result in checked_history(protocol, seed, steps=True, most=16):
            assert not result.restarted


@pytest.mark.parametrize(
    "source", ["sndlib/germany50", "topozoo/TataNld", "caida/2024-08/7018", "gnp:200,0.2"]
)
@pytest.mark.slow
def test_two_hundred_stages_of_churn(source):
    network = Network(source, "bfs", bounds=True)
    assert_sound(network.churn(1, seed)[0] for seed in range(200))


@pytest.mark.parametrize("part", [nx.complete_graph(8), nx.cycle_graph(12), nx.ladder_graph(5)])
def test_a_part_that_is_cut_off_finds_out_in_its_own_time(part):
    costs = set()
    for tail in (5, 400):
        graph = nx.disjoint_union(nx.path_graph(tail), part)
        graph.add_edge(tail - 1, tail)
        result = Network(graph, "bfs").apply(f"fail {tail - 1} {tail}").protocols["bfs"]
        assert result.ok and result.outputs_changed == len(part) + 1
        assert result.rounds <= nx.eccentricity(part, 0) + 2
        costs.add((result.rounds, result.messages))
    assert len(costs) == 1


def test_outdated_distances_die_out_on_a_ring_cut_off_at_two_depths():
    """The deep end's distances outlive the shallow end's, and could chase each other for ever."""
    graph = nx.path_graph(2000)
    nx.add_cycle(graph, range(2000, 2040))
    graph.add_edges_from([(0, 2000), (12, 2020)])
    result = Network(graph, "bfs").apply("fail 0 2000; fail 12 2020").protocols["bfs"]
    assert result.ok and result.rounds <= 2 * 20 + 4


@pytest.mark.slow
def test_ten_times_fewer_messages_than_recomputing():
    network, rng = Network("topozoo/TataNld", BOTH, bounds=True), random.Random(0)
    links, messages = sorted(network.graph().edges), dict.fromkeys(BOTH, 0)
    for u, v in rng.sample(links, len(links)):
        for verb in ("fail", "restore"):
            stage = network.apply(f"{verb} {quote(u)} {quote(v)}")
            assert stage.ok
            for protocol in BOTH:
                messages[protocol] += stage.protocols[protocol].messages
    assert messages["bfs"] * 10 <= messages["bfs-recompute"], messages


def test_a_node_with_another_way_keeps_its_distance_and_tells_only_its_new_parent():
    network = Network("grid:30x30", "bfs")
    parent = network.outputs("bfs")["465"]["parent"]
    result = network.apply(f"fail 465 {parent}").protocols["bfs"]
    assert (result.ok, result.rounds, result.messages) == (True, 1, 1)


@pytest.mark.parametrize("protocol", BOTH)
def test_the_root_crashes_and_recovers(protocol):
    network = Network("topozoo/Abilene", protocol, parameters={"root": "Denver"})
    settled = {name: output["distance"] for name, output in network.outputs(protocol).items()}
    assert (settled["Denver"], settled["New York"]) == (0, 4)
    network.apply("crash Denver")
    assert {output["distance"] for output in network.outputs(protocol).values()} == {None}
    network.apply("recover Denver")
    assert {name: out["distance"] for name, out in network.outputs(protocol).items()} == settled
