"""Times each sequential structure against recomputing with networkx, on graphs of growing size.

python -m benchmarks.sequential     prints the table of docs/reference/sequential.md
"""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from random import Random
from typing import Any, NamedTuple

import networkx as nx

from netmend.network import Network
from netmend.sequential import (
    DecrementalAPSP,
    DynamicAPSP,
    DynamicSpanner,
    EmulatorAPSP,
    EvenShiloachTree,
    IncrementalSSSP,
)

UPDATES = QUERIES = 1000
RECOMPUTED_STATES = 10
Update = tuple[str, int, int]


def world(n: int) -> nx.Graph:
    """Return the subgraph of backbone/world on the n nodes that are nearest to its first node."""
    whole = nx.convert_node_labels_to_integers(Network("backbone/world", "bfs").graph())
    nearest = [0, *(v for _, v in nx.bfs_edges(whole, 0))][:n]
    return nx.convert_node_labels_to_integers(nx.Graph(whole.subgraph(nearest)), ordering="sorted")


def dense(n: int) -> nx.Graph:
    return nx.gnp_random_graph(n, 0.2, seed=0)


def one_source(graph: nx.Graph) -> object:
    return nx.single_source_shortest_path_length(graph, 0)


def all_pairs(graph: nx.Graph) -> object:
    return sum(1 for _ in nx.all_pairs_shortest_path_length(graph))


class Contest(NamedTuple):
    name: str
    make: Callable[[nx.Graph], Any]
    recompute: Callable[[nx.Graph], object]
    inserting: float
    family: Callable[[int], nx.Graph]
    sizes: Sequence[int]


def spanner(stretch: int, method: str) -> Contest:
    make = partial(DynamicSpanner, stretch=stretch, method=method)
    recompute = partial(nx.spanner, stretch=stretch, seed=0)
    return Contest(
        f"DynamicSpanner, {method}, stretch {stretch}", make, recompute, 0.5, dense, DENSE
    )


WORLD, DENSE = (15, 60, 240, 960, 3815), (12, 25, 50, 100, 200, 400)
CONTESTS = [
    Contest("EvenShiloachTree", lambda g: EvenShiloachTree(g, 0), one_source, 0.5, world, WORLD),
    Contest("EvenShiloachTree", lambda g: EvenShiloachTree(g, 0), one_source, 0, world, WORLD),
    Contest("IncrementalSSSP", lambda g: IncrementalSSSP(g, 0, 1), one_source, 1, world, WORLD),
    Contest("DecrementalAPSP", lambda g: DecrementalAPSP(g, 1), all_pairs, 0, world, WORLD),
    Contest("DynamicAPSP", lambda g: DynamicAPSP(g, 1), all_pairs, 0.5, dense, DENSE),
    Contest("EmulatorAPSP", lambda g: EmulatorAPSP(g, 1), all_pairs, 0, dense, DENSE),
    spanner(3, "algorithm-2"),
    spanner(3, "3-spanner"),
    spanner(5, "algorithm-1"),
]


def updates(graph: nx.Graph, inserting: float) -> Iterator[Update]:
    """Yield uniformly random edge updates, of which the fraction `inserting` are insertions.

    A small graph gets only a fifth as many updates as it has edges.
    """
    graph, random = graph.copy(), Random(0)
    edges = list(graph.edges)
    for _ in range(min(UPDATES, len(edges) // 5 + 1)):
        if random.random() < inserting:
            while graph.has_edge(*(edge := random.sample(range(len(graph)), 2))):
                pass
            graph.add_edge(*edge)
            edges.append(edge)
            yield "add_edge", *edge
        else:
            graph.remove_edge(*(edge := edges.pop(random.randrange(len(edges)))))
            yield "remove_edge", *edge


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def measure(contest: Contest, n: int) -> tuple[float, float, float, float, float]:
    """Return the seconds for a build, an update, a recomputation, a query and a networkx search.

    The search answers the same query from scratch, by searching from both ends.
    """
    graph, built, random = contest.family(n), [], Random(1)
    build_s = seconds(lambda: built.append(contest.make(graph)))
    changes, update_s, recomputes_s = list(updates(graph, contest.inserting)), 0.0, []
    for number, (change, u, v) in enumerate(changes):
        update_s += seconds(getattr(built[0], change), u, v)
        getattr(graph, change)(u, v)
        if number % -(-len(changes) // RECOMPUTED_STATES) == 0:
            recomputes_s.append(seconds(contest.recompute, graph))
    sources = [0] if contest.recompute is one_source else list(graph)
    pairs = [(random.choice(sources), random.randrange(n)) for _ in range(QUERIES)]
    query_s = seconds(lambda: [built[0].distance(*pair) for pair in pairs]) / QUERIES
    search_s = seconds(lambda: [nx.has_path(graph, *pair) for pair in pairs]) / QUERIES
    return (
        build_s,
        update_s / len(changes),
        sum(recomputes_s) / len(recomputes_s),
        query_s,
        search_s,
    )


def main() -> None:
    print("| Structure | Graph, updates | Build | Update | Recompute | Ratio | Wins from", end="")
    print(" | Query | Search |")
    print("|---" * 9 + "|")
    for contest in CONTESTS:
        rows = {n: measure(contest, n) for n in contest.sizes}
        losing = [n for n, row in rows.items() if row[1] >= row[2]]
        wins = next((f"{n:,}" for n in rows if n > max(losing, default=0)), "never")
        times_s = rows[contest.sizes[-1]]
        shown = [f"{s * 1e3:,.3g} ms" if s < 1 else f"{s:.2g} s" for s in times_s]
        kind = {0: "deletions", 0.5: "both", 1: "insertions"}[contest.inserting]
        cells = [contest.name, f"{contest.family.__name__}, {kind}", *shown[:3]]
        cells += [f"{times_s[2] / times_s[1]:,.0f}×", wins, *shown[3:]]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
