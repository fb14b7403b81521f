import gc
import math
import random
from types import SimpleNamespace

import networkx as nx
import pytest

from histories import assert_sound, checked_history, hostile_lines, seeds, small_graph
from netmend import Network
from netmend_node.protocols.election import Echo, Note, Wave
from netmend_node.protocols.mst import Mst
from netmend_node.protocols.mst.basis import Offer
from netmend_node.protocols.mst.build import Name, Number, Report
from netmend_node.protocols.mst.leader import Leader, Order, Then, Verb
from netmend_node.runtime.post import Post
from netmend_node.runtime.state import attributes_of

BOTH = ["mst", "mst-recompute"]


def repair(network, line):
    stage = network.apply(line)
    assert_sound([stage])
    return stage.protocols["mst"]


def fan(n):
    """A light path, and a hub with a heavy link to each node: a deep tree in diameter 2."""
    graph = nx.Graph()
    graph.add_weighted_edges_from((node, node + 1, 1) for node in range(1, n - 1))
    graph.add_weighted_edges_from((0, node, 100 + node) for node in range(1, n))
    return graph


def words(node):
    """How many values a node's own attributes reach, leaving out the engine's."""
    seen, count, pending = {id(node)}, 0, list(attributes_of(node).values())
    while pending:
        value = pending.pop()
        count += 1
        if isinstance(value, int):
            count += value.bit_length() // 64
        elif isinstance(value, dict):
            pending += [*value, *value.values()]
        elif id(value) not in seen and not isinstance(value, type):
            seen.add(id(value))
            pending += gc.get_referents(value)
    return count


def nodes_of(network):
    (lane,) = network._coordinator.engine.host.populations
    return [node.protocol for node in lane.nodes.values()]


@pytest.mark.parametrize("steps", [False, True])
@pytest.mark.parametrize("protocol", BOTH)
def test_hostile_histories(protocol, steps):
    for seed in seeds(8):
        for result in checked_history(protocol, seed, steps=steps, most=16):
            assert not result.restarted
            assert result.largest_message <= 64


def test_the_round_bound_in_hostile_histories():
    for seed in seeds(15, first=100):
        rng = random.Random(seed)
        graph = small_graph(rng, 30)
        network = Network(graph, "mst", bounds=True)
        for line in hostile_lines(rng, graph, 12):
            repair(network, line)


def test_both_protocols_break_ties_alike():
    network = Network("grid:5x5", BOTH)
    for _ in range(40):
        network.churn(1)
        assert nx.utils.edges_equal(*(network.structure(name).edges for name in BOTH))


@pytest.mark.parametrize(
    ("source", "stages"),
    [
        *((source, 100) for source in ("sndlib/germany50", "topozoo/TataNld")),
        # A repair speaks on every link, so hubs and density get their long history when small.
        *((source, 100) for source in ("caida/2024-08/1221", "gnp:40,0.4")),
        *((source, 8) for source in ("caida/2024-08/7018", "gnp:200,0.2")),
    ],
)
@pytest.mark.slow
def test_churn(source, stages):
    network = Network(source, "mst", bounds=True)
    assert_sound([network.latest, *network.churn(stages)])


def test_the_baseline_under_churn():
    network = Network("sndlib/germany50", "mst-recompute", bounds=True)
    assert_sound([network.latest, *network.churn(200)])


@pytest.mark.parametrize("protocol", BOTH)
def test_any_nodes_may_come_back_blank_in_one_batch(protocol):
    for seed in seeds(20):
        rng = random.Random(seed)
        graph = small_graph(rng, 14)
        network = Network(graph, protocol, bounds=True)
        for count in (1, rng.randint(1, len(graph)), len(graph)):
            nodes = rng.sample(sorted(graph), count)
            line = "; ".join(f"{verb} {node}" for verb in ("crash", "recover") for node in nodes)
            assert_sound([network.apply(line)])


def test_one_batch_splits_a_tree_and_joins_its_parts_to_another():
    network = Network("path:12", "mst", bounds=True)
    repair(network, "fail 5 6")
    repair(network, "fail 2 3; fail 8 9; add 0 11 0; add 1 10 0; add 4 7 2.5")
    assert sorted(map(len, nx.connected_components(network.structure("mst")))) == [6, 6]


def test_rounds_do_not_grow_with_the_depth_of_the_tree():
    network = Network(fan(400), BOTH, bounds=True)
    for line in ("fail 200 201", "restore 200 201", "weight 0 399 0", "crash 100"):
        results = network.apply(line).protocols
        assert results["mst"].ok and results["mst"].rounds <= 20
        assert results["mst-recompute"].rounds > 200


def test_a_large_batch_is_pipelined():
    network = Network(fan(120), "mst", bounds=True)
    for weight in (0, 500):
        line = "; ".join(f"weight 0 {node} {weight}" for node in range(2, 120, 2))
        assert len(repair(network, line).added) >= 59


def test_changes_that_favour_the_tree_cost_nothing():
    network = Network(fan(10), "mst", bounds=True)
    for line in ("weight 3 4 0", "weight 0 5 999", "fail 0 6"):
        assert repair(network, line).messages == 0


@pytest.mark.parametrize("source", ["backbone/world", "ba:6500,2"])
def test_the_first_tree_takes_about_m_log_n_messages(source):
    network = Network(source, "mst", bounds=True)
    graph, result = network.graph(), network.latest.protocols["mst"]
    assert result.ok
    assert result.messages <= 2 * graph.size() * math.log2(len(graph))


@pytest.mark.parametrize("protocol", BOTH)
@pytest.mark.parametrize("source", ["topozoo/TataNld", "gnp:60,0.3", "star:80"])
def test_state_between_stages_is_constant_per_link(protocol, source):
    network = Network(source, protocol, bounds=True)
    for _ in range(20):
        for node in nodes_of(network):
            assert words(node) <= 20 + 4 * len(node.output()["links"])
        network.churn(1)


def test_the_largest_messages_fit_with_two_billion_nodes():
    n, weight = 2**31, 0.1
    node, size = n - 1, 2 * (n - 1)
    place = node, size, size
    link = weight, node - 1, node, place, place
    leader = Leader()
    leader.spare = [link] * 100
    messages = [
        *(Wave(node, place), Echo(node, place), Note(node, link), Offer(link, True)),
        *(Name(node), Report(link[:3], n), Number(*place), Order(Verb.JOIN, link, Then.REST)),
        *leader.reconnect([]),
    ]
    assert {type(message) for message in messages} == {k for k in Mst.messages if k._fields}
    encode = Post(SimpleNamespace(messages=Mst.messages, n=1), None).encode
    assert max(len(encode(message)) for message in messages) <= 64
