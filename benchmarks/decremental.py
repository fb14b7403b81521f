"""Times the weighted and directed sequential structures against recomputing and Even–Shiloach.

python -m benchmarks.decremental [NAME]    prints a table of docs/reference/sequential.md, or only
                                           the rows whose structure starts with NAME
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from random import Random
from statistics import fmean
from typing import Any, NamedTuple

import networkx as nx

from benchmarks.sequential import all_pairs, dense, seconds, updates, world
from netmend import sequential as s

Edge = tuple[int, int]
Update = tuple[str, int, int]
RECOMPUTED_STATES = 10


class Workload(NamedTuple):
    name: str
    graph: nx.Graph
    updates: Sequence[Update]


class Contest(NamedTuple):
    name: str
    workload: Callable[[], Workload]
    make: Callable[[nx.Graph], Any]
    recompute: Callable[[nx.Graph], object]
    rival: tuple[str, Callable[[nx.Graph], Any]]
    least: tuple[float, float] = (0, 0)
    """The structure must be this many times as fast as recomputing, and as the rival structure."""
    seeds: int = 0
    """If the cost depends much on random sampling, the time is the mean over this many seeds."""


def deletions(edges: Sequence[Edge]) -> list[Update]:
    return [("remove_edge", u, v) for u, v in edges]


def random_digraph() -> Workload:
    graph = nx.gnm_random_graph(2000, 10_000, seed=0, directed=True)
    return Workload("digraph", graph, deletions(Random(0).sample(list(graph.edges), 10_000)))


def dense_digraph() -> Workload:
    graph = nx.gnm_random_graph(300, 20_000, seed=0, directed=True)
    edges = Random(0).sample(list(graph.edges), 20_000)
    return Workload("dense digraph", graph, deletions(edges))


def fan() -> Workload:
    """Build a graph in which node 0 has an edge to every node of a long path.

    The path leads through a dense random graph to the target, and the updates delete node 0's
    shortcuts.
    """
    blob = nx.gnm_random_graph(1000, 10_000, seed=0, directed=True)
    graph = nx.path_graph(1002, nx.DiGraph)
    graph.add_edges_from([*((1001 + u, 1001 + v) for u, v in blob.edges), (2000, 2001)])
    graph.add_edges_from(shortcuts := [(0, v) for v in range(1000, 1, -1)])
    return Workload("fan", graph, deletions(shortcuts))


def backbone() -> Workload:
    graph = world(3815)
    return Workload("world", graph, list(updates(graph, 0))[:300])


def strip() -> Workload:
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(500, 4))
    return Workload("4×500 grid", graph, list(updates(graph, 0))[:50])


def mixed_dense() -> Workload:
    return Workload("dense", dense(400), list(updates(dense(400), 0.5))[:300])


class TwoTrees:
    """Tracks one strongly connected component with Even–Shiloach trees out of and into a node."""

    def __init__(self, graph: nx.DiGraph) -> None:
        self.out, self.into = (
            s.EvenShiloachTree(g, 0, directed=True) for g in (graph, graph.reverse())
        )

    def remove_edge(self, u: int, v: int) -> None:
        self.out.remove_edge(u, v)
        self.into.remove_edge(v, u)


def components(graph: nx.DiGraph) -> object:
    return list(nx.strongly_connected_components(graph))


DIRECTED = "Even–Shiloach", partial(s.EvenShiloachTree, source=0, directed=True, weighted=True)
WEIGHTED = "Even–Shiloach", partial(s.EvenShiloachTree, source=0, weighted=True)
REACHED = partial(nx.descendants, source=0)
DIJKSTRA = partial(nx.single_source_dijkstra_path_length, source=0)
TO_TARGET = partial(s.DecrementalReachability, source=0, target=1999)
TO_ALL = partial(s.DecrementalReachability, source=0)
BY_CENTRES = partial(TO_ALL, method="centre-graph")
CONTESTS = [
    Contest(
        "DecrementalSCC",
        random_digraph,
        s.DecrementalSCC,
        components,
        ("two of its trees", TwoTrees),
        (50, 0),
    ),
    Contest(
        "DecrementalReachability, s–t",
        fan,
        partial(TO_TARGET, target=2001),
        REACHED,
        DIRECTED,
        (0, 10),
    ),
    Contest("DecrementalReachability, s–t", random_digraph, TO_TARGET, REACHED, DIRECTED),
    Contest("DecrementalReachability", fan, TO_ALL, REACHED, DIRECTED),
    Contest("DecrementalReachability", random_digraph, TO_ALL, REACHED, DIRECTED),
    Contest("Centre graph, s–t", fan, partial(BY_CENTRES, target=2001), REACHED, DIRECTED),
    Contest("Centre graph", fan, BY_CENTRES, REACHED, DIRECTED),
    Contest("Centre graph", dense_digraph, BY_CENTRES, REACHED, DIRECTED),
    Contest(
        "Centre graph, components",
        dense_digraph,
        partial(s.DecrementalSCC, method="centre-graph"),
        components,
        ("`DecrementalSCC`", s.DecrementalSCC),
    ),
    Contest("DirectedSSSP", fan, partial(s.DirectedSSSP, source=0), DIJKSTRA, DIRECTED),
    Contest("DirectedSSSP", random_digraph, partial(s.DirectedSSSP, source=0), DIJKSTRA, DIRECTED),
    Contest(
        "BallAPSP, k = 3",
        backbone,
        partial(s.BallAPSP, k=3),
        all_pairs,
        ("`DecrementalAPSP`", partial(s.DecrementalAPSP, epsilon=1)),
        (0, 5),
        seeds=5,
    ),
    Contest("HopSetSSSP", strip, partial(s.HopSetSSSP, source=0), DIJKSTRA, WEIGHTED),
    Contest(
        "SpannerAPSP, stretch 5",
        mixed_dense,
        partial(s.SpannerAPSP, stretch=5),
        all_pairs,
        ("`DynamicAPSP`", partial(s.DynamicAPSP, epsilon=1)),
    ),
]


def each_update_s(make: Callable[[nx.Graph], Any], workload: Workload) -> float:
    structure = make(workload.graph)
    total_s = sum(seconds(getattr(structure, change), u, v) for change, u, v in workload.updates)
    return total_s / len(workload.updates)


def recompute_s(contest: Contest, workload: Workload) -> float:
    graph, times_s = workload.graph.copy(), []
    states = 2 if contest.recompute is all_pairs else RECOMPUTED_STATES
    for number, (change, u, v) in enumerate(workload.updates):
        getattr(graph, change)(u, v)
        if number % -(-len(workload.updates) // states) == 0:
            times_s.append(seconds(contest.recompute, graph))
    return sum(times_s) / len(times_s)


def main() -> None:
    print("| Structure | Graph | Update | Faster than recomputing | Rival | Faster than that |")
    print("|---" * 6 + "|")
    missed = []
    for contest in (one for one in CONTESTS if one.name.startswith("".join(sys.argv[1:2]))):
        workload = contest.workload()
        makers = [partial(contest.make, seed=seed) for seed in range(contest.seeds)]
        own_s = fmean(each_update_s(make, workload) for make in makers or [contest.make])
        gains = (
            recompute_s(contest, workload) / own_s,
            each_update_s(contest.rival[1], workload) / own_s,
        )
        first, second = (f"{gain:,.0f}×" if gain >= 10 else f"{gain:.2g}×" for gain in gains)
        cells = (
            contest.name,
            workload.name,
            f"{own_s * 1e3:.2g} ms",
            first,
            contest.rival[0],
            second,
        )
        print("|", " | ".join(cells), "|", flush=True)
        missed += [contest.name] * any(map(float.__lt__, gains, map(float, contest.least)))
    sys.exit(f"missed its target: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
