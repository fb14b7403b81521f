import random
from collections import Counter

import networkx as nx
import pytest

from histories import checked_history, seeds
from netmend import Network
from netmend_node.protocols.lazy import tuning
from processes import netmend


def deep_graph(rng):
    """A path or ring with short chords and a few side branches, in shuffled order of ids."""
    n = rng.randint(30, 90)
    order = [0, *rng.sample(range(1, n), n - 1)]
    graph = nx.empty_graph(n)
    (nx.add_cycle if rng.random() < 0.3 else nx.add_path)(graph, order)
    for _ in range(rng.choice([0, n // 2, n])):
        at = rng.randrange(n - 4)
        graph.add_edge(order[at], order[at + rng.randint(2, 4)])
    return graph, order


def one_way_history(seed, stages=60, **parameters):
    """Long runs of local insertions or deletions, with crashes, cuts and their undoing."""
    rng = random.Random(seed)
    graph, order = deep_graph(rng)
    network = Network(graph, "bfs-lazy", parameters=parameters, bounds=True)
    crashed, inserting = [], rng.random() < 0.5
    for _ in range(stages):
        inserting ^= rng.random() < 0.04
        live = network.graph()
        at = rng.randrange(len(order) - 5)
        u, v = order[at], order[at + rng.randint(1, 5)]
        if inserting and crashed and rng.random() < 0.3:
            line = f"recover {crashed.pop(rng.randrange(len(crashed)))}"
        elif inserting and u in live and v in live and not live.has_edge(u, v):
            line = f"add {u} {v}"
        elif not inserting and u in live and rng.random() < 0.1:
            crashed.append(u)
            line = f"crash {u}"
        elif not inserting and live.edges:
            spare = set(live.edges) - set(nx.bridges(live)) if rng.random() < 0.9 else ()
            line = "fail {} {}".format(*rng.choice(sorted(spare or live.edges)))
        else:
            continue
        result = network.apply(line).protocols["bfs-lazy"]
        assert result.ok, (seed, line, result.witness)
        yield inserting, result, network


def total(stages, counter):
    return sum(stage.protocols["bfs-lazy"].counters.get(counter, 0) for stage in stages)


@pytest.mark.parametrize("parameters", [{}, {"epsilon": 1, "delta": 2}], ids=str)
def test_hostile_histories(parameters):
    for seed in seeds(15):
        for result in checked_history("bfs-lazy", seed, steps=seed % 2, **parameters):
            assert not result.restarted


@pytest.mark.parametrize(
    "parameters",
    [
        {"epsilon": 1, "delta": 2},
        {"epsilon": 1, "delta": 4},
        {"kappa": 2},
        {"epsilon": 1, "q": 999},
    ],
    ids=str,
)
def test_deep_histories_take_lazy_steps_both_ways(parameters):
    lazy = Counter()
    for seed in seeds(4):
        for inserting, result, _ in one_way_history(seed, **parameters):
            lazy[inserting] += result.counters.get("lazy_steps", 0)
    assert lazy[True] > 10 and lazy[False] > 10


@pytest.mark.parametrize("kappa", [1, 2, 5, 8])
def test_tokens_end_a_phase_before_more_than_kappa_chords_are_out(kappa):
    network = Network("path:129", "bfs-lazy", parameters={"epsilon": 1, "kappa": kappa, "q": 99})
    errors = []
    for chords in range(1, 25):
        assert network.apply(f"add {128 - 2 * chords} {130 - 2 * chords}").ok
        errors.append(network.outputs("bfs-lazy")["128"]["distance"] - (128 - chords))
    assert 0 < max(errors) <= kappa and 0 in errors


def test_a_batch_of_chords_cannot_outrun_the_count():
    network = Network("path:129", "bfs-lazy", parameters={"epsilon": 1, "delta": 4, "q": 99})
    stage = network.apply("; ".join(f"add {u} {u + 4}" for u in range(0, 125, 4)))
    assert stage.ok and total([stage], "phases") > 1


def test_a_turn_starts_a_phase_and_a_detour_does_not():
    network = Network("grid:40x2", "bfs-lazy", parameters={"epsilon": 1, "delta": 4, "q": 99})
    turn, detour = network.apply("fail 10 12"), network.apply("fail 71 73")
    assert total([turn], "phases") >= 1
    assert (total([detour], "phases"), total([detour], "lazy_steps")) == (0, 1)
    assert network.outputs("bfs-lazy")["73"]["parent"] == "72"


def test_what_is_cut_off_reports_nothing_and_joins_without_a_phase():
    network = Network("path:60", "bfs-lazy", parameters={"q": 99})
    network.apply("fail 40 41; fail 50 51")
    assert network.outputs("bfs-lazy")["45"] == {"parent": None, "children": [], "distance": None}
    joined = network.apply("restore 50 51; restore 40 41")
    assert joined.ok and total([joined], "phases") == 0


@pytest.mark.slow
def test_doubling_leaves_the_fallback_by_itself():
    network = Network("strip:70,2,1", "bfs-lazy", parameters={"epsilon": 1}, bounds=True)
    stages = network.churn(300, kind="delete-local")
    assert all(stage.ok for stage in stages)
    assert total(stages[:20], "lazy_steps") == 0 < total(stages, "lazy_steps")


@pytest.mark.parametrize("inserting", [True, False])
def test_the_papers_parameters(inserting):
    assert tuning.from_paper(128, inserting, 256, 1024, 1) == (3, 10)
    assert tuning.from_paper(128, inserting, 256, 8, 1) == tuning.EXACT


def test_values_that_break_the_guarantee_are_capped_and_said():
    settings = ["--set", "epsilon=1", "--set", "kappa=10", "--set", "delta=4"]
    said = netmend("run", "path:100", "-p", "bfs-lazy", *settings).stderr
    assert "exact to depth 2," in said and "kappa=5 delta=4 to depth 64" in said
    assert "depth 128" not in said
