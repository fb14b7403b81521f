"""The built-in protocols state the limits of their pages, and the cases at their edges hold."""

import math
from collections import Counter
from statistics import mean

import networkx as nx
import pytest

from histories import assert_sound
from netmend import Network
from netmend_node.loader import load
from netmend_node.protocols import BUILT_IN
from processes import ROOT

CASES = ROOT / "tests/cases"


def opened(case, protocols, check=True, **parameters):
    topology = CASES / f"{case}.edges"
    network = Network(topology, protocols, parameters=parameters, check=check, bounds=True)
    return network, (CASES / f"{case}.scenario").read_text().splitlines()


def played(case, protocols, stages=None, **parameters):
    """For each protocol, its results after stage 0."""
    network, lines = opened(case, protocols, **parameters)
    done = list(map(network.apply, lines[:stages]))
    assert_sound(done)
    return [[stage.protocols[name] for stage in done] for name in protocols]


LIMITS = {
    "bfs": {"rounds": 2 * 6 + 4, "size": 15},
    "bfs-recompute": {"rounds": 2 * 6 + 1, "messages": 4 * 24, "size": 15},
    "bfs-lazy": {"rounds": 2 * 8 * (8 + 3 + 1), "size": 15},
    "spanner": {"rounds": 3, "messages": 2 * 24 * 3, "size": int(16**1.5 * math.log(16))},
    "spanner-bks": {"rounds": 3, "messages": 2 * 24 * 3, "size": int(16**1.5 * math.log(16))},
    "mst": {"rounds": 12 * (2 + 6) + 20, "messages": 2 * 24 * 4 + 16 * (7 + 25), "size": 15},
    "spanner-uniform": {"rounds": 13 + 1, "messages": 2 * 24 * 14, "size": 16 * 4 * 13},
    "mst-local": {"rounds": 2 * 24 * 17 + 1, "messages": 2 * (24 * 17 + 2 * 24), "size": 15},
    "mst-recompute": {"rounds": 3 * 16 * 5 + 16, "messages": 2 * 40 * 5 + 48, "size": 15},
    "bfs-async": {"size": 15},
    "mst-async": {"size": 15},
    "cliques": {"rounds": int(4 * 2**0.5) + 10 + 4, "messages": 2 * 2 * (4 + 2)},
    "link-state": {"rounds": 2 + 6, "messages": 2 * 24 * 2},
    "diameter": {"rounds": 2 + 6, "messages": 2 * 24 * 2},
    "cycles": {"rounds": 2 + 2, "messages": 2 * 24 * 2},
}
"""For α = 2 failures, with n = 16, m = 24, D = 6 and Δ = 4."""


@pytest.mark.parametrize(
    "protocol", [one for one in BUILT_IN if not load(one).protocol.needs_clique]
)
def test_the_limits_are_the_documented_ones(protocol):
    stage = Network("grid:4x4", protocol, bounds=True).apply("fail 0 1; fail 9 10")
    assert stage.ok and stage.protocols[protocol].bounds == LIMITS[protocol]


def test_the_lazy_trees_top_layer_never_shrinks():
    (results,) = played("lazy-stale-top", ["bfs-lazy"], kappa=1, epsilon=1)
    fresh, lines = opened("lazy-stale-top", "bfs-lazy", kappa=1, epsilon=1)
    never_deep = [fresh.apply(line).protocols["bfs-lazy"] for line in lines[2:]]
    assert results[-1].rounds == 162 and never_deep[-1].rounds < 20


def test_too_few_deletions_make_the_lazy_tree_dearer_than_recomputing():
    lazy, anew = played("lazy-amortised-del", ["bfs-lazy", "bfs-recompute"], stages=8)
    assert not any("lazy_steps" in result.counters for result in lazy)
    assert sum(result.rounds for result in lazy) > sum(result.rounds for result in anew)


def test_rival_candidates_can_put_alpha_squared_messages_on_a_link():
    network, (line,) = opened("mst-rivals", "mst")
    sent = Counter()
    with network._coordinator.watching(
        lambda mail: sent.update((m.sender, m.receiver) for m in mail)
    ):
        stage = network.apply(line)
    assert_sound([stage])
    assert (len(stage.changes), max(sent.values())) == (40, 499)


def test_a_subtree_withdraws_though_no_distance_changes():
    (exact,), (anew,) = played("bfs-swap", ["bfs", "bfs-recompute"])
    assert (exact.added, exact.removed) == ([("2", "3")], [("1", "3")])
    assert (exact.rounds, exact.messages, anew.rounds, anew.messages) == (395, 591, 200, 596)
    network, _ = opened("bfs-swap", "bfs")
    assert network.add(2, 3).ok and network.fail(1, 3).protocols["bfs"].messages == 1


def test_only_live_nodes_share_the_work_on_triangles():
    ((_, result),) = played("triangles-crashed", ["triangles"])
    assert result.rounds == result.bounds["rounds"] == math.ceil(66 / 12) + 4
    assert result.bounds["messages"] == 66 * 12 + 3 * 12 * 11


def test_a_star_that_grows_in_id_order_is_dear_for_elkins_spanner_alone():
    def messages(order):
        network, lines = opened("spanner-star", ["spanner", "spanner-bks"], check=False, stretch=5)
        stages = [network.apply(line) for line in order(lines)]
        assert all(stage.ok for stage in stages)
        return [
            mean(stage.protocols[name].messages for stage in stages) for name in stages[0].protocols
        ]

    (rising, clusters), (falling, _) = messages(iter), messages(reversed)
    assert round(rising) == 35 and max(falling, clusters) < 6


def test_one_insertion_can_take_the_spanner_all_its_rounds():
    network = Network(nx.path_graph(12), "spanner", parameters={"stretch": 7}, bounds=True)
    result = network.add(0, 11).protocols["spanner"]
    assert result.ok and result.rounds == result.bounds["rounds"] == 4 + 1
