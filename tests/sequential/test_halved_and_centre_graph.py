"""Algorithm I with half its levels, and reachability by the centre graph, against networkx."""

import random
from collections import Counter

import networkx as nx
import pytest

from histories import seeds
from netmend import InputError
from netmend.sequential import DecrementalReachability, DecrementalSCC, DynamicSpanner
from netmend.sequential.directed.path_unions import PathUnions


@pytest.mark.parametrize("stretch", [1, 3, 5, 7, 9, 11])
def test_the_halved_spanner_keeps_its_stretch_down_to_an_empty_graph(stretch):
    counters, top = Counter(), (stretch + 1) // 4
    for seed in seeds(3):
        rng, n = random.Random(seed), 26
        graph = nx.gnp_random_graph(n, rng.choice([0.15, 0.3]), seed=seed)
        spanner = DynamicSpanner(graph, stretch, seed, "algorithm-1-halved")
        kept, insertions = nx.Graph(spanner.edges()), 20
        kept.add_nodes_from(graph)
        while graph.edges:
            if insertions and rng.random() < 0.4:
                edge, insertions = rng.choice(sorted(nx.non_edges(graph))), insertions - 1
                graph.add_edge(*edge)
                changes = spanner.add_edge(*edge)
            else:
                graph.remove_edge(*(edge := rng.choice(sorted(graph.edges))))
                changes = spanner.remove_edge(*edge)
            kept.remove_edges_from(changes.removed)
            kept.add_edges_from(changes.added)
            assert sorted(map(sorted, kept.edges)) == list(map(list, spanner.edges()))
            assert all(graph.has_edge(u, v) for u, v in kept.edges)
            left_out = (edge for edge in graph.edges if not kept.has_edge(*edge))
            assert all(nx.shortest_path_length(kept, u, v) <= stretch for u, v in left_out)
        counters += spanner.counters
    assert counters["pair_edges"] and (counters["pair_edges_replaced"] or stretch < 5)
    assert counters[f"updates_at_level_{top}"] and not counters[f"updates_at_level_{top + 1}"]


@pytest.mark.parametrize("stretch", [3, 5, 7, 9, 11])
def test_one_edge_joins_each_pair_of_clusters_at_levels_that_suit_the_parity(stretch):
    """Small random graphs seldom need the whole stretch, so this test reads the clusters."""
    graph = nx.random_geometric_graph(150, 0.16, seed=stretch)
    spanner = DynamicSpanner(graph, stretch, 1, "algorithm-1-halved")._spanner
    nodes, k = spanner._scheduler.population.nodes, (stretch + 1) // 2
    levels = (k // 2, k // 2) if k % 2 else (k // 2, k // 2 - 1)
    assert 2 * sum(levels) + 1 == stretch and len(spanner._edges_of) > 10
    for pair, edges in spanner._edges_of.items():
        for edge in edges:
            ends = [nodes[node].protocol.parts[0].clusters for node in edge]
            assert pair in [(a[levels[0]][0], b[levels[1]][0]) for a, b in (ends, ends[::-1])]


def digraph(rng):
    """Long and thin with shortcuts, or small and dense."""
    n = rng.randint(2, 30)
    graph = nx.gnp_random_graph(n, rng.choice([0.03, 0.1, 0.4]), rng.getrandbits(32), True)
    nx.add_cycle(graph, rng.sample(range(n), n))
    return graph


def options_from(rng):
    chosen = {"hops": rng.choice([1, 2, 3, None]), "growth": rng.choice([1, 2, None])}
    chosen |= {"centres": rng.choice([None, (0,), (3,), (6, 0), (8, 2), (9, 4, 1), (30, 5, 2, 1)])}
    return chosen | {"sinks": rng.choice([0, 2, None]), "depth": rng.choice([1, 3, None])}


def test_the_centre_graph_is_exact_down_to_an_empty_graph():
    counters = [Counter(), Counter(), Counter()]
    for seed in seeds(30):
        rng = random.Random(seed)
        graph, options = digraph(rng), {"method": "centre-graph", **options_from(rng)}
        target = len(graph) - 1
        to_all, to_one, components = structures = (
            DecrementalReachability(graph, 0, seed, **options),
            DecrementalReachability(graph, 0, seed, target, **options),
            DecrementalSCC(graph, seed, **options),
        )
        for edge in [None, *rng.sample(sorted(graph.edges), len(graph.edges))]:
            for one in (graph, *structures) if edge else ():
                one.remove_edge(*edge)
            reached = nx.descendants(graph, 0) | {0}
            assert set(filter(to_all.reachable, graph)) == reached, (seed, edge)
            assert to_one.reachable() == (target in reached), (seed, edge)
            true = nx.strongly_connected_components(graph)
            assert sorted(map(sorted, components.components())) == sorted(map(sorted, true))
        for total, one in zip(counters, structures, strict=True):
            total.update(one.counters)
    for total in counters:
        assert all(total[key] for key in ("links_certified", "nodes_pruned", "centres_added"))


def test_when_every_node_is_a_centre_the_links_alone_are_right():
    """A search mends what the links miss, so this test checks the links themselves."""
    for seed in seeds(10):
        rng = random.Random(seed)
        graph = digraph(rng)
        options = {"method": "centre-graph", "hops": 2, "growth": 2, "centres": (30, 6, 2)}
        structure = DecrementalReachability(graph, 0, seed, **options)
        centres = structure._routes
        for edge in rng.sample(sorted(graph.edges), len(graph.edges)):
            graph.remove_edge(*edge)
            structure.remove_edge(*edge)
            for x, distances in nx.all_pairs_shortest_path_length(graph):
                near = {y for y, d in distances.items() if 0 < d <= 2 * 2 ** centres._level((x, y))}
                assert near <= centres._links[x].keys() <= distances.keys(), (seed, edge, x)
        assert not structure.counters["centres_added"]


def test_a_path_union_holds_the_short_paths_and_prunes_only_far_nodes():
    counters = Counter()
    for seed in seeds(20):
        rng = random.Random(seed)
        graph, hops = digraph(rng), rng.randint(1, 4)
        out, into = ([dict.fromkeys(own[v], 1) for v in graph] for own in (graph.succ, graph.pred))
        unions, ahead = PathUnions(out, into, 0, hops, counters), nx.shortest_path_length(graph, 0)
        for end in graph:
            behind, union = nx.shortest_path_length(graph, target=end), unions.to(end)
            assert {v for v in graph if ahead[v] + behind[v] <= hops} <= union
            most = (len(graph.edges).bit_length() + 3) * hops
            assert all(ahead[v] + behind[v] <= most for v in union)
            assert {v for v in graph if ahead[v] <= hops} <= unions._candidates
    assert counters["nodes_pruned"] > 20


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"method": "center-graph"}, "method is one of .*centre-graph, not 'center-graph'"),
        ({"centres": (4, 2)}, 'centres is an option of method="centre-graph"'),
        ({"method": "centre-graph", "centres": (2, 4)}, "never rise"),
        ({"method": "centre-graph", "centres": 4}, "such as"),
        ({"method": "centre-graph", "centres": (4, -1)}, "whole number from 0"),
        ({"method": "centre-graph", "growth": 0}, "growth is a whole number from 1"),
    ],
)
def test_bad_options_are_refused(options, said):
    graph = nx.path_graph(3, nx.DiGraph)
    for make in (
        DecrementalSCC,
        lambda *given, **named: DecrementalReachability(*given, 0, **named),
    ):
        with pytest.raises(InputError, match=said):
            make(graph, **options)
