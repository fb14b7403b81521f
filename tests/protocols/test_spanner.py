import random

import networkx as nx
import pytest

from histories import assert_sound, checked_history, hostile_lines, seeds, small_graph
from netmend import InputError, Network

STRETCHES = [1, 3, 5, 9]


def round_bound(stretch):
    """t + 1, which is within Elkin's 3t."""
    return (stretch + 1) // 2 + 1


@pytest.mark.parametrize("stretch", STRETCHES)
def test_hostile_histories(stretch):
    for seed in seeds(10):
        for result in checked_history("spanner", seed, most=16, stretch=stretch):
            assert result.rounds <= round_bound(stretch), seed
            assert result.largest_message <= 64


@pytest.mark.parametrize("stretch", STRETCHES)
def test_changes_during_recovery(stretch):
    for seed in seeds(10, first=100):
        for result in checked_history("spanner", seed, steps=True, stretch=stretch):
            assert not result.restarted


@pytest.mark.parametrize("stretch", STRETCHES)
def test_the_bound_counts_from_the_last_change(stretch):
    for seed in seeds(8):
        rng = random.Random(seed)
        graph = small_graph(rng, 20)
        network = Network(graph, "spanner", seed=seed, parameters={"stretch": stretch}, bounds=True)
        for line in hostile_lines(rng, graph, 12, steps=True):
            result = network.apply(line).protocols["spanner"]
            last = sum(int(part.split()[1]) for part in line.split("; ") if "step" in part)
            assert result.ok, (seed, line)
            assert result.rounds <= last + round_bound(stretch), (seed, line)


@pytest.mark.parametrize(
    ("source", "stretch"),
    [
        ("sndlib/germany50", 3),
        ("sndlib/germany50", 7),
        ("topozoo/TataNld", 3),
        ("topozoo/TataNld", 5),
        ("caida/2024-08/7018", 3),
        ("gnp:200,0.2", 3),
    ],
)
def test_two_hundred_stages_of_churn(source, stretch):
    network = Network(source, "spanner", parameters={"stretch": stretch}, bounds=True)
    assert_sound([network.latest, *network.churn(200)])


@pytest.mark.parametrize("stretch", [3, 5])
def test_under_half_the_links_of_networkx(stretch):
    network = Network("gnp:400,0.2", "spanner", parameters={"stretch": stretch}, check=False)
    for stages in (0, 200):
        network.churn(stages)
        graph, spanner = network.graph(), network.structure("spanner")
        assert spanner.size() < nx.spanner(graph, stretch, seed=0).size() / 2
        near = dict(nx.all_pairs_shortest_path_length(spanner, stretch))
        assert all(v in near[u] for u, v in graph.edges)


def test_losing_the_links_that_it_relies_on():
    """An adversary that sees the coins may cost size, but never stretch."""
    rng = random.Random(0)
    network = Network("complete:30", "spanner", parameters={"stretch": 5})
    for _ in range(60):
        spanner = network.structure("spanner")
        hub = max(spanner, key=spanner.degree)
        links = {frozenset(link) for link in rng.sample(sorted(spanner.edges), 3)}
        links.update(frozenset((hub, other)) for other in sorted(spanner[hub])[:3])
        line = "; ".join(sorted("fail {} {}".format(*sorted(link)) for link in links))
        assert network.apply(line).ok, line


def test_an_unused_link_and_a_weight_cost_nothing():
    network = Network("complete:30", "spanner")
    u, v = min(nx.difference(network.graph(), network.structure("spanner")).edges)
    for line in (f"weight {u} {v} 9", f"fail {u} {v}"):
        result = network.apply(line).protocols["spanner"]
        assert (result.messages, result.outputs_changed) == (0, 0)


def test_a_repair_stays_near_the_change():
    network = Network("grid:40x40", "spanner")
    assert network.apply("crash 820").protocols["spanner"].messages < 50


@pytest.mark.parametrize("stretch", [0, 2, -1, 101, 3.5, "wide"])
def test_a_bad_stretch_is_refused(stretch):
    with pytest.raises(InputError, match="odd number"):
        Network("ring:4", "spanner", parameters={"stretch": stretch})
