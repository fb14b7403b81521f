"""Each guarantee after every update, down to an empty graph, with the machinery at work."""

import math
import random
from collections import Counter
from fractions import Fraction
from itertools import accumulate

import networkx as nx
import pytest

from histories import seeds
from netmend import InputError
from netmend.sequential import (
    BallAPSP,
    DecrementalReachability,
    DecrementalSCC,
    DirectedSSSP,
    DynamicSpanner,
    EvenShiloachTree,
    HopSetSSSP,
    IncrementalSSSP,
    SpannerAPSP,
    UnsupportedOperationError,
)
from netmend.sequential.levels import LevelTree

WEIGHTS = [1], [1, 2, 3, 40], [0, 0.1, 0.7, 2.5], [1e-9, 1, 1e12]


def some_graph(rng, directed, most=26):
    """Random, or a strip with a few edges back."""
    n = rng.randint(1, most)
    graph = nx.gnp_random_graph(n, rng.choice([0.02, 0.1, 0.25]), rng.getrandbits(32), directed)
    if rng.random() < 0.6:
        graph.add_edges_from((u, v) for v in graph for u in range(max(0, v - 2), v))
    weights = rng.choice(WEIGHTS)
    nx.set_edge_attributes(graph, {edge: rng.choice(weights) for edge in graph.edges}, "weight")
    return graph


def decay(rng, graph, structure, rising=True):
    """Yield before the first update and after each, until no edge is left."""
    yield
    while edges := list(graph.edges):
        u, v = rng.choice(edges)
        if rising and rng.random() < 0.4:
            graph[u][v]["weight"] = weight = graph[u][v]["weight"] * rng.choice([1, 1.2, 9]) + 1
            structure.increase_weight(u, v, weight)
        else:
            graph.remove_edge(u, v)
            structure.remove_edge(u, v)
        yield


def inexact(structure, graph, source, factor):
    truth, count = nx.single_source_dijkstra_path_length(graph, source), 0
    for v in graph:
        said, true = structure.distance(source, v), truth.get(v, math.inf)
        assert true * (1 - 1e-12) <= said <= factor * true * (1 + 1e-12), (source, v)
        count += said > true * (1 + 1e-9)
    return count


@pytest.mark.parametrize("directed", [False, True])
def test_even_shiloach_with_weights_and_directions(directed):
    for rng in map(random.Random, seeds(20)):
        graph = some_graph(rng, directed)
        tree = EvenShiloachTree(graph, 0, weighted=True, directed=directed)
        for step, _ in enumerate(decay(rng, graph, tree)):
            u, v = rng.choices(list(graph), k=2)
            if step < 20 and u != v and not graph.has_edge(u, v):
                graph.add_edge(u, v, weight=2)
                tree.add_edge(u, v, 2)
            assert not inexact(tree, graph, 0, 1)
            assert all(graph.has_edge(*edge) for edge in tree.edges())
            if path := tree.path(v):
                assert nx.path_weight(graph, path, "weight") == pytest.approx(tree.distance(v))


def test_a_node_with_many_parents_is_not_scanned_for_each():
    class Counted(dict):
        scans = 0

        def items(self):
            Counted.scans += 1
            return super().items()

    edges = [dict.fromkeys(range(2, 1000), 1), Counted.fromkeys(range(2, 1000), 1)]
    edges += [{0: 1, 1: 1} for _ in range(2, 1000)]
    tree = LevelTree(edges, {0: 0}, 3)
    while (parent := tree.parents.get(1)) is not None:
        del edges[1][parent], edges[parent][1]
        tree.lengthen([(1, parent)])
    assert not edges[1] and Counted.scans <= 4


@pytest.mark.parametrize(("k", "epsilon"), [(1, 1), (2, 0.1), (2, 1), (3, 0.5)])
def test_ball_apsp(k, epsilon):
    used = Counter()
    for seed in seeds(10):
        graph = some_graph(rng := random.Random(seed), False)
        balls = BallAPSP(graph, epsilon, k, seed, sampling=rng.choice([0, 0.5, 1]))
        for _ in decay(rng, graph, balls):
            factor = (2 + epsilon) ** k - 1 if k > 1 else 1
            used["inexact"] += inexact(balls, graph, rng.choice(list(graph)), factor)
        used += balls.counters
    assert k == 1 or min(used[key] for key in ("inexact", "detours", "balls_grown")) > 20


@pytest.mark.parametrize(("epsilon", "exact_depth"), [(1, None), (1, 1), (0.3, 0.5)])
def test_hop_set_sssp(epsilon, exact_depth):
    used = Counter()
    for seed in seeds(10):
        graph = some_graph(rng := random.Random(seed), False, 20)
        options = {"exact_depth": exact_depth, "sampling": rng.choice([0.25, 1])}
        hop_set = HopSetSSSP(graph, 0, epsilon, seed, **options)
        used["inexact"] += sum(
            inexact(hop_set, graph, 0, 1 + epsilon) for _ in decay(rng, graph, hop_set)
        )
        used += hop_set.counters
    assert min(used[key] for key in ("inexact", "hop_edges_lengthened", "levels_raised")) > 20


def test_the_hop_set_spares_a_long_path_the_rounding_of_each_edge():
    graph = nx.path_graph(600)
    hop_set = HopSetSSSP(graph, 0, 1, exact_depth=4)
    unit, coarsest = hop_set._scales[-1]
    assert unit >= 4 and 599 <= unit * coarsest.levels[599] < 700


def test_strongly_connected_components():
    used = Counter()
    for seed in range(60):
        graph = some_graph(rng := random.Random(seed), True)
        parts = DecrementalSCC(graph, seed)
        for _ in decay(rng, graph, parts, rising=False):
            truth = list(nx.strongly_connected_components(graph))
            assert sorted(map(sorted, parts.components())) == sorted(map(sorted, truth))
            u, v = rng.choices(list(graph), k=2)
            assert parts.same_component(u, v) == any({u, v} <= part for part in truth)
        used += parts.counters
    assert used["splits"] > 100


@pytest.mark.parametrize("has_target", [True, False])
def test_reachability_is_exact_at_any_setting(has_target):
    used = Counter()
    for seed in range(120):
        graph = some_graph(rng := random.Random(seed), True)
        options = {key: rng.choice([None, 1, 2, 4]) for key in ("hops", "depth")}
        options |= {key: rng.choice([None, 0, 2]) for key in ("hubs", "sinks")}
        target = len(graph) - 1 if has_target else None
        reach = DecrementalReachability(graph, 0, seed, target, **options)
        for _ in decay(rng, graph, reach, rising=False):
            asked, truth = [0, target] if has_target else graph, {0, *nx.descendants(graph, 0)}
            assert [reach.reachable(v) for v in asked] == [v in truth for v in asked]
        used += reach.counters
    assert min(used[key] for key in ("hub_links", "path_unions", "union_searches")) > 20
    assert has_target or used["sinks_added"] > 20


@pytest.mark.parametrize("epsilon", [0.05, 1])
def test_directed_sssp(epsilon):
    used = Counter()
    for seed in seeds(30):
        graph = some_graph(rng := random.Random(seed), True)
        options = {"hops": rng.choice([None, 1, 3]), "sinks": rng.choice([None, 0, 8])}
        distances = DirectedSSSP(graph, 0, epsilon, seed, **options)
        for _ in decay(rng, graph, distances):
            used["inexact"] += inexact(distances, graph, 0, 1 + epsilon)
        used += distances.counters
    assert min(used[key] for key in ("inexact", "hub_links", "path_unions", "floors_set")) > 20


def toggles(rng, graph, count):
    for _ in range(count):
        edge = rng.sample(list(graph), 2)
        yield "remove_edge" if graph.has_edge(*edge) else "add_edge", edge
    for edge in list(graph.edges):
        yield "remove_edge", edge


@pytest.mark.parametrize("method", ["algorithm-2", "algorithm-1", "3-spanner"])
def test_the_spanner_reports_its_changes_and_distances_follow_them(method):
    for seed in range(6):
        graph, rng = nx.gnp_random_graph(14, 0.6, seed), random.Random(seed)
        spanner = DynamicSpanner(graph, 3, seed, method, buffer_bits=2)
        distances = SpannerAPSP(graph, 3, 0.5, seed, method=method, buffer_bits=2)
        for change, edge in toggles(rng, graph, 40):
            before = set(spanner.edges())
            _, changes, _ = (getattr(one, change)(*edge) for one in (graph, spanner, distances))
            fresh = {tuple(sorted((u, v))) for u in graph for v in spanner._spanner.chosen_by(u)}
            assert changes == (sorted(fresh - before), sorted(before - fresh))
            inexact(distances, graph, edge[0], 4.5)
        assert distances.counters["spanner_changes"] > 20


def test_incremental_paths_are_as_long_as_the_distances():
    graph, rng = nx.empty_graph(60), random.Random(0)
    nx.add_path(graph, range(45))
    lazy = IncrementalSSSP(graph, 0, 1, exact_depth=2, kappa=8, delta=3, q=100)
    for _ in range(60):
        u = rng.randrange(57)
        if not graph.has_edge(u, v := u + rng.randint(1, 3)):
            graph.add_edge(u, v)
            lazy.add_edge(u, v)
        for node in graph:
            path = lazy.path(node)
            assert lazy.distance(node) == (len(path) - 1 if path else math.inf)
            assert path is None or (nx.is_path(graph, path) and (path[0], path[-1]) == (0, node))
    assert lazy.counters["lazy_steps"]


@pytest.mark.parametrize(
    ("call", "error", "said"),
    [
        (lambda: DecrementalSCC(nx.path_graph(3)), InputError, "takes a directed"),
        (lambda: BallAPSP(nx.Graph([(0, 1, {"weight": -1})])), InputError, "not -1 for 0, 1"),
        (lambda: BallAPSP(nx.path_graph(3), k=0), InputError, "k is a whole number"),
        (
            lambda: HopSetSSSP(nx.path_graph(3), 0).increase_weight(0, 1, 0.5),
            InputError,
            "only rise",
        ),
        (
            lambda: DirectedSSSP(nx.DiGraph([(0, 1)]), 0).remove_edge(1, 0),
            InputError,
            "from 1 to 0",
        ),
        (
            lambda: DirectedSSSP(nx.DiGraph([(0, 1)]), 0).distance(1, 0),
            UnsupportedOperationError,
            "only",
        ),
        (
            lambda: DecrementalSCC(nx.DiGraph([(0, 1)])).add_edge(1, 0),
            UnsupportedOperationError,
            "only",
        ),
        (
            lambda: EvenShiloachTree(nx.path_graph(2), 0).increase_weight(0, 1, 2),
            UnsupportedOperationError,
            "hops",
        ),
    ],
)
def test_bad_calls_are_named(call, error, said):
    with pytest.raises(error, match=said):
        call()


WEIGHTED = {
    "tree": (lambda graph: EvenShiloachTree(graph, 0, weighted=True), False, 1),
    "directed tree": (lambda g: EvenShiloachTree(g, 0, weighted=True, directed=True), True, 1),
    "one ball": (lambda graph: BallAPSP(graph, k=1), False, 1),
    "balls": (BallAPSP, False, 8),
    "hop set": (lambda graph: HopSetSSSP(graph, 0), False, 2),
    "routes": (lambda graph: DirectedSSSP(graph, 0), True, 2),
}
HUGE = 10**16 + 1


def weighted_path(weights, directed):
    edges = ((u, u + 1, {"weight": weight}) for u, weight in enumerate(weights))
    return nx.DiGraph(edges) if directed else nx.Graph(edges)


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize("comes_late", [False, True])
@pytest.mark.parametrize("heavy", [HUGE, 1e16, Fraction(2 * HUGE + 1, 2)])
def test_a_light_edge_behind_a_heavy_one_counts_and_is_cut_off_with_it(name, comes_late, heavy):
    build, directed, factor = WEIGHTED[name]
    structure = build(weighted_path([1 if comes_late else heavy, 0.5], directed))
    structure.increase_weight(0, 1, heavy)
    true = Fraction(heavy) + Fraction(1, 2)
    assert true <= structure.distance(0, 2) <= factor * true
    if isinstance(structure, EvenShiloachTree):
        assert structure.path(2) == [0, 1, 2]
    structure.remove_edge(0, 1)
    assert structure.distance(0, 1) == structure.distance(0, 2) == math.inf


def test_an_inserted_edge_may_be_the_first_to_need_exact_sums():
    graph = weighted_path([2**51 + 1] * 5, directed=False)
    graph.add_node(6)
    tree = EvenShiloachTree(graph, 0, weighted=True)
    tree.add_edge(5, 6, 0.25)
    assert tree.distance(6) == 5 * (2**51 + 1) + Fraction(1, 4)


@pytest.mark.parametrize("name", WEIGHTED)
def test_the_guarantees_hold_exactly_for_weights_of_any_size(name):
    build, directed, factor = WEIGHTED[name]
    for seed in range(6):
        rng = random.Random(seed)
        graph = some_graph(rng, directed, most=8)
        weights = [HUGE, 2**53 + 1, 1e17, 0.5, 3, 0] if seed % 2 else [HUGE, HUGE + 2, 1]
        for *_, edge in graph.edges.data():
            edge["weight"] = rng.choice(weights)
        structure = build(graph)
        for _ in decay(rng, graph, structure, rising=not seed % 2):
            truth = nx.shortest_path_length(graph, 0, weight=lambda u, v, e: Fraction(e["weight"]))
            for v in graph:
                true = truth.get(v, math.inf)
                said = structure.distance(0, v)
                assert true <= said <= factor * true or (true < 2**50 and said == float(true))


@pytest.mark.parametrize("name", ["tree", "one ball", "routes"])
@pytest.mark.parametrize("weights", [[1, 2, 3], [0.1, 0.2, 0.3], [1, 0.5], [HUGE, 1], [1e20, 3e20]])
def test_ordinary_weights_give_the_sums_that_python_gives(name, weights):
    build, directed, _ = WEIGHTED[name]
    structure = build(weighted_path(weights, directed))
    for node, total in enumerate(accumulate(weights), 1):
        said = structure.distance(0, node)
        assert type(said) is type(total) and said == pytest.approx(total, rel=1e-15)
