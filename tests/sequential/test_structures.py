"""Each guarantee after every update, with plain networkx as the judge."""

import math
import random
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from histories import seeds
from netmend import InputError
from netmend.sequential import (
    DecrementalAPSP,
    DynamicAPSP,
    DynamicSpanner,
    EmulatorAPSP,
    EvenShiloachTree,
    IncrementalSSSP,
    UnsupportedOperationError,
)


def some_graph(rng, most=24):
    """Random, or deep: a strip, or a tree with a few more edges."""
    n, shape = rng.randint(2, most), rng.choice(["random", "strip", "tree"])
    chance = {"random": rng.choice([0.1, 0.3, 0.8]), "strip": 0, "tree": 0.5 / n}[shape]
    graph = nx.gnp_random_graph(n, chance, seed=rng.getrandbits(32))
    for v in range(1, n if shape != "random" else 0):
        graph.add_edge(v, max(0, v - (rng.randint(1, 3) if shape == "tree" else 1)))
        graph.add_edges_from([(v, max(0, v - 2))] * (shape == "strip" and rng.random() < 0.4))
    return graph


def updates(rng, graph, structure, count, inserting, span=None):
    """Yield before the first update and after each. `inserting` is the share of insertions."""
    yield
    for _ in range(count):
        if rng.random() < inserting:
            pairs = [p for p in combinations(graph, 2) if p[1] - p[0] <= (span or len(graph))]
            choices, change = [p for p in pairs if not graph.has_edge(*p)], "add_edge"
        else:
            choices, change = list(graph.edges), "remove_edge"
        if choices:
            edge = rng.sample(rng.choice(choices), 2)
            for target in (graph, structure):
                getattr(target, change)(*edge)
            yield


def inexact(structure, graph, sources, factor, extra=0):
    """Require the guarantee from each source, and count the answers that are not exact."""
    count = 0
    for u in sources:
        truth = nx.single_source_shortest_path_length(graph, u)
        for v in graph:
            said, true = structure.distance(u, v), truth.get(v, math.inf)
            assert true <= said <= factor * true + extra, (u, v)
            count += said != true
    return count


@pytest.mark.parametrize("depth", [None, 0, 3])
@pytest.mark.parametrize("inserting", [0, 0.5, 1])
def test_even_shiloach_tree(depth, inserting):
    for rng in map(random.Random, range(25)):
        graph = some_graph(rng)
        tree = EvenShiloachTree(graph, 0, depth)
        for _ in updates(rng, graph, tree, 30, inserting):
            truth = nx.single_source_shortest_path_length(graph, 0, depth)
            assert [tree.distance(v) for v in graph] == [truth.get(v, math.inf) for v in graph]
            assert len(tree.edges()) == len(truth) - 1
            for v in graph:
                path = tree.path(v)
                assert (
                    nx.is_path(graph, path) and len(path) == truth[v] + 1
                    if path
                    else v not in truth
                )


@pytest.mark.parametrize(
    "options",
    [{}, {"exact_depth": 2, "q": 2000}, {"exact_depth": 4, "kappa": 99, "delta": 3}],
    ids=str,
)
@pytest.mark.parametrize("epsilon", [0.5, 1])
def test_incremental_sssp(options, epsilon):
    lazy = errors = 0
    for rng in map(random.Random, seeds(4)):
        graph = nx.path_graph(rng.randint(60, 120))
        graph.remove_edges_from(rng.sample(list(graph.edges), rng.choice([0, 3])))
        structure = IncrementalSSSP(graph, 0, epsilon, **options)
        for _ in updates(rng, graph, structure, 80, 1, span=rng.choice([2, 3, 6])):
            errors += inexact(structure, graph, [0], 1 + epsilon)
        lazy += structure.counters["lazy_steps"]
    assert (lazy > 0 and errors > 0) == bool(options)


@pytest.mark.parametrize("epsilon", [0.3, 1])
def test_decremental_apsp(epsilon):
    counters, errors = Counter(), 0
    for rng in map(random.Random, seeds(7)):
        graph = some_graph(rng, 50)
        structure = DecrementalAPSP(graph, epsilon)
        for _ in updates(rng, graph, structure, 25, 0):
            errors += inexact(structure, graph, graph, 1 + epsilon)
        counters += structure.counters
    assert errors > 0 and counters["centres_moved"] > 0


def test_centres_move_so_that_few_ever_open():
    """Cutting a path from one end would otherwise strand a centre with each edge."""
    structure = DecrementalAPSP(nx.path_graph(128), 1)
    for node in range(127):
        structure.remove_edge(node, node + 1)
    radii = [1, 2, 4, 8, 16, 32]
    assert structure.counters["centres_opened"] <= sum(2 * 128 / radius for radius in radii)
    assert structure.counters["centres_moved"] > 100


@pytest.mark.parametrize("phase_length", [None, 1, 50])
def test_dynamic_apsp(phase_length):
    phases = []
    for rng in map(random.Random, seeds(6)):
        graph = some_graph(rng, 30)
        structure = DynamicAPSP(graph, 1, phase_length=phase_length)
        for _ in updates(rng, graph, structure, 25, 0.5, span=rng.choice([3, None])):
            inexact(structure, graph, graph, 2)
        phases.append(structure.counters["phases"])
    assert (max(phases) > 1) == (phase_length != 50)


@pytest.mark.parametrize("sampling", [0, 0.3, 1])
def test_emulator_apsp(sampling):
    counters, errors = Counter(), 0
    for seed in seeds(4):
        rng = random.Random(seed)
        graph = some_graph(rng, 24) if seed % 2 else nx.barbell_graph(10, rng.randint(0, 50))
        epsilon = rng.choice([0.5, 1])
        structure = EmulatorAPSP(graph, epsilon, seed, sampling=sampling)
        for _ in updates(rng, graph, structure, 40, 0):
            errors += inexact(structure, graph, graph, 1 + epsilon, 2)
        counters += structure.counters
    assert errors > 0 and (counters["edges_inserted"] > 0) == (sampling > 0)
    assert counters["centres_opened"] > 0 or sampling == 1


@pytest.mark.parametrize(
    ("stretch", "options", "mechanism"),
    [
        (1, {}, None),
        (3, {}, None),
        (3, {"buffer_bits": 0}, "rebuilds"),
        (7, {"buffer_bits": 1}, "rebuilds"),
        (3, {"method": "3-spanner"}, "hooks_moved"),
        (5, {"method": "algorithm-1"}, "buckets_activated"),
    ],
    ids=str,
)
def test_dynamic_spanner(stretch, options, mechanism):
    counters = Counter()
    for seed in seeds(8):
        rng = random.Random(seed)
        graph = some_graph(rng) if seed else nx.gnp_random_graph(70, 0.4, seed=2)
        structure = DynamicSpanner(graph, stretch, seed, **options)
        for _ in updates(rng, graph, structure, 40, rng.choice([0.1, 0.5])):
            spanner = nx.create_empty_copy(graph)
            spanner.add_edges_from(structure.edges())
            assert all(graph.has_edge(*edge) for edge in spanner.edges)
            near = dict(nx.all_pairs_shortest_path_length(spanner, stretch))
            assert all(v in near[u] for u, v in graph.edges)
        inexact(structure, graph, [0], stretch)
        assert seed or stretch == 1 or spanner.size() < 0.8 * graph.size()
        counters += structure.counters
    assert mechanism is None or counters[mechanism] > 0


@pytest.mark.parametrize(
    ("make", "refused"),
    [
        (lambda graph: EvenShiloachTree(graph, "a"), lambda s: s.distance("b", "c")),
        (lambda graph: IncrementalSSSP(graph, "a", 1), lambda s: s.remove_edge("a", "b")),
        (lambda graph: DecrementalAPSP(graph, 1), lambda s: s.add_edge("a", "c")),
        (lambda graph: EmulatorAPSP(graph, 1, 0), lambda s: s.add_edge("a", "c")),
        (lambda graph: DynamicAPSP(graph, 1), lambda s: s.edges()),
    ],
)
def test_what_is_refused_changes_nothing(make, refused):
    graph = nx.path_graph("abc")
    structure = make(graph)
    graph.clear()
    with pytest.raises(UnsupportedOperationError, match=type(structure).__name__):
        refused(structure)
    for edge in ("az", "aa", "ab" if structure.takes_insertions else "ac"):
        with pytest.raises(InputError):
            (structure.add_edge if structure.takes_insertions else structure.remove_edge)(*edge)
    assert [structure.distance("a", v) for v in "abc"] == [0, 1, 2]


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda: EvenShiloachTree(nx.DiGraph([(0, 1)]), 0), "undirected"),
        (lambda: EvenShiloachTree(nx.path_graph(2), 5), "no node 5"),
        (lambda: EvenShiloachTree(nx.path_graph(2), 0, -1), "depth is a whole number"),
        (lambda: DynamicAPSP(nx.path_graph(2), math.nan), "epsilon is a number"),
        (lambda: DynamicSpanner(nx.path_graph(2), 4), "odd number"),
        (lambda: DynamicSpanner(nx.path_graph(2), 5, method="3-spanner"), "has stretch 3"),
    ],
)
def test_bad_arguments_are_named(make, problem):
    with pytest.raises(InputError, match=problem):
        make()


@pytest.mark.parametrize("n", [0, 1])
def test_the_smallest_graphs(n):
    graph = nx.empty_graph(n)
    for method in ("algorithm-2", "algorithm-1", "3-spanner"):
        assert DynamicSpanner(graph, method=method).edges() == []
    for kind in (DecrementalAPSP, DynamicAPSP, EmulatorAPSP):
        assert [kind(graph, 1).distance(v, v) for v in graph] == [0] * n
