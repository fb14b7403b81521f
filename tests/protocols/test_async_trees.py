"""`LabelTree`, and the three trees that extend it."""

import inspect
import random
from itertools import pairwise
from pathlib import Path
from statistics import mean

import networkx as nx
import pytest

from histories import chain_of_triangles, checked_history, hostile_lines, seeds, small_graph
from netmend import Network, fuzz
from netmend_node.protocols import async_trees, label_tree
from netmend_node.protocols.async_trees import BfsAsync, MstAsync
from processes import ROOT, close_and_replay, netmend, netmend_json
from searching import search

SHORTEST_PATHS = str(ROOT / "examples/shortest_paths.py")
BOTH = ["bfs-async", "mst-async"]
LINK_CHANGES = ("fail", "restore", "add")


def play(protocol, seed, keeps=lambda line: True, **options):
    rng = random.Random(seed)
    graph = small_graph(rng)
    network = Network(graph, protocol, seed=seed, **options)
    for line in hostile_lines(rng, graph, 10, steps=True):
        if not keeps(line):
            break
        network.apply(line)
    for stage in network.stages:
        (result,) = stage.protocols.values()
        assert result.ok and result.checked and not result.layers, (seed, result.witness)


@pytest.mark.parametrize("protocol", BOTH)
def test_hostile_histories_keep_within_the_bounds_in_lock_step(protocol):
    for seed in seeds(12):
        assert all(one.ok for one in checked_history(protocol, seed, steps=True))


@pytest.mark.parametrize("protocol", [*BOTH, SHORTEST_PATHS])
def test_slow_links_and_late_notices_need_no_layer(protocol):
    for seed in seeds(10):
        held = {"hold_back": 3} if protocol == "mst-async" and seed % 2 else {}
        play(protocol, seed, delay="1..6", notice="0..9", parameters=held)


def with_invariant(tree, counts_lives):
    class Watched(tree):
        """Each node also shows how many lives of each of its live links it has been told of."""

        def __init__(self):
            super().__init__()
            self.lives = {}

        def on_round(self, mail, changes):
            self.lives.update({other: self.lives.get(other, 0) + 1 for other in changes.gained})
            super().on_round(mail, changes)

        def output(self):
            return super().output() | {"lives": {u: self.lives.get(u) for u in self.links}}

        @classmethod
        def invariant(cls, graph, outputs):
            pointers = nx.DiGraph()
            for node, own in outputs.items():
                if (parent := own["parent"]) in outputs and (
                    not counts_lives or outputs[parent]["lives"].get(node) == own["lives"][parent]
                ):
                    pointers.add_edge(node, parent)
            return None if nx.is_directed_acyclic_graph(pointers) else "parents form a cycle"

    return Watched


@pytest.mark.parametrize("tree", [BfsAsync, MstAsync])
def test_parents_form_no_cycle_over_the_present_lives_of_links(tree):
    for seed in seeds(6):
        # When nodes hear of changes at once, every pointer is over a present life.
        play(with_invariant(tree, False), seed, delay="1..6")
        # A crash would lose the counts of lives.
        late = {"delay": "1..4", "notice": "0..20"}
        play(with_invariant(tree, True), seed, lambda line: "crash" not in line, **late)


@pytest.mark.parametrize("counts_lives", [False, True])
def test_only_a_pointer_over_an_earlier_life_closes_a_cycle(counts_lives):
    network = Network("path:4", with_invariant(BfsAsync, counts_lives))
    stage = network.apply("pause 2 50; fail 1 2; restore 1 2; fail 0 1; add 1 3")
    assert stage.ok == counts_lives


def test_labels_of_any_length_travel_in_messages_of_64_bytes():
    graph = nx.Graph()
    graph.add_weighted_edges_from((u, v, 99.5 - u) for u, v in pairwise(range(40)))
    network = Network(graph, "mst-async", delay="1..3")
    stages = [network.latest, network.add(39, 3, 0.5), network.crash(0)]
    assert all(stage.ok and stage.protocols["mst-async"].largest_message <= 64 for stage in stages)


def test_a_change_on_tata_is_cheap():
    stages = Network("topozoo/TataNld", BOTH, delay="1..3").churn(100, batch=1)
    assert all(stage.ok for stage in stages)
    for name, most in zip(BOTH, (40, 150), strict=True):
        assert mean(stage.protocols[name].messages for stage in stages) <= most
        assert not any(stage.protocols[name].layers for stage in stages)


def test_a_failure_in_the_far_corner_costs_the_same_on_any_grid():
    def costs(side):
        network, corner = Network(f"grid:{side}x{side}", "bfs-async"), side * side - 1
        stages = [network.fail(corner, corner - step) for step in (side, 1)]
        assert all(stage.ok for stage in stages)
        return [stage.protocols["bfs-async"].messages for stage in stages]

    assert costs(16) == costs(64) == [1, 0]


def test_bad_delays_double_the_cost_with_each_triangle():
    def cost(triangles):
        graph, delays = chain_of_triangles(triangles)
        stage = Network(graph, "mst-async", start=delays).latest
        assert stage.ok
        return stage.protocols["mst-async"].messages

    assert cost(8) > 3 * cost(6) > 9 * cost(4)


BROKEN_RULES = {
    "1 takes a worse offer": ("and best <= self.label)", "and True)"),
    "2 keeps a parent that has not withdrawn": ("].held is not None:", "].held is False:"),
    "3 acknowledges its parent at once": ("not (child and awaits_acks)", "True"),
    "4 thaws without waiting": ("is None and not awaits_acks:", "is None:"),
    "5 sends no release": ("elif link.is_child and self.label is None", "elif False"),
    "6 never offers against an offer": ("self.extend(self.label, neighbour) <= link.held", "False"),
}


@pytest.mark.parametrize(
    "rule", [pytest.param(r, marks=[pytest.mark.slow] if r[0] == "3" else []) for r in BROKEN_RULES]
)
def test_a_search_finds_each_broken_rule(rule):
    right, wrong = BROKEN_RULES[rule]
    base, is_mst = inspect.getsource(label_tree), rule[0] in "26"
    assert base.count(right) == 1
    tree = MstAsync if is_mst else BfsAsync
    imports = "from netmend_node import node_parameter, parameter\n"
    imports += f"from {async_trees.__name__} import forest_size, only_reweighs\n"
    Path("bad.py").write_text(f"{base.replace(right, wrong)}\n{imports}\n{inspect.getsource(tree)}")
    source = f"bad.py:{tree.__name__}"
    if rule[0] == "3":  # It counts to infinity, so its states never repeat.
        assert not fuzz(source, seconds=120, max_rounds=300).ok
    else:
        scope = {"weights": (1, 2)} if is_mst else {"only": LINK_CHANGES}
        nodes = 4 if rule[0] == "1" else 3
        assert search(source, nodes, after_build=True, lock_step=True, **scope).finding


@pytest.mark.parametrize("protocol", BOTH)
def test_every_order_of_delivery_on_three_nodes(protocol):
    report = search(protocol, 3, after_build=True, only=LINK_CHANGES)
    assert report.is_complete and report.states > 1000


def test_real_processes_in_free_timing_survive_a_kill_and_replay():
    network = Network("ring:5", BOTH, engine="mqtt", timing="free", workers=3, run_dir="run")
    assert network.apply("fail 0 1; step; add 1 3 0.5").ok and network.kill(0).ok
    assert network.recover(0).ok
    close_and_replay(network)


def test_the_demo_runs_three_structures_with_no_layer():
    run = netmend_json("demo", "--timing", "free", "--workers", 2)
    results = run["stages"][-1]["protocols"]
    assert run["ok"] and list(results) == ["bfs-async", "spanner", "mst-async"]
    assert not any(one.get("layers") for one in results.values())
    assert "seeded" in netmend("demo", "--timing", "loose", status=2).stderr
    said = netmend("demo", "--timing", "free", "--engine", "memory", status=2).stderr
    assert "needs real processes" in said


def test_the_notice_of_a_synchronizer_names_the_cheaper_protocol():
    said = netmend("run", "ring:4", "--delay", "1..3", "--churn", 2).stderr
    assert said.count("the alpha synchronizer; bfs-async and mst-async would need no") == 1
    Path("late.scenario").write_text("slow 0 1 3\nfail 1 2\n")
    said = netmend("run", "ring:4", "-p", "mst", "--scenario", "late.scenario").stderr
    assert said.count("beneath mst: the alpha synchronizer; mst-async would need no") == 1
