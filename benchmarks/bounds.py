"""Draws each protocol's measured costs against its bound and its baseline, into docs/plots.

python -m benchmarks.bounds [STUDY ...]     # all by default; `targets` and `stars` print tables
"""

import math
import sys
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, product
from pathlib import Path
from random import Random
from statistics import mean
from typing import Any, NamedTuple

import networkx as nx
from matplotlib import rcParams
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from netmend import Network
from netmend_node import Protocol

PLOTS = Path(__file__).parent.parent / "docs" / "plots"
PANELS = ("rounds per stage", "messages per stage", "links in the structure", "numbers at a node")
REBUILD = "building it anew"


class Load(NamedTuple):
    topology: str
    stages: int
    kind: str = "mixed"
    batch: int = 1


@dataclass(frozen=True)
class Study:
    title: str
    axis: str
    xs: Sequence[int]
    load: Callable[[int], Load]
    series: Sequence[str]
    """Each series is a protocol's name and its settings.

    The special series `REBUILD` plots the cost of stage 0 of the first series.
    """
    bounds: Mapping[str, tuple[int, Callable[[int], float]]] = field(default_factory=dict)
    """This maps a bound's label to its panel's index and its curve.

    A bound in O(...) notation is drawn with a constant of 1.
    """


def lazy_series(q: int | None = None) -> list[str]:
    lazy = "bfs-lazy epsilon=1" + (f" q={q}" if q else "")
    return [f"{lazy} delta=4", lazy, "bfs-recompute", "bfs"]


STUDIES = {
    "bfs": Study(
        "Exact BFS: single mixed changes on strip:D,3,0.3",
        "D",
        (20, 40, 80, 160),
        lambda d: Load(f"strip:{d},3,0.3", 100),
        ["bfs", "bfs-recompute"],
        {"2D + 4": (0, lambda d: 2 * d + 4)},
    ),
    "bfs-lazy-insert": Study(
        "Lazy BFS: 300 short chords inserted into strip:D,2,0",
        "D",
        (128, 256, 512, 1024),
        lambda d: Load(f"strip:{d},2,0", 300, "insert-local"),
        lazy_series(300),
        {"O((nD²/q)^⅓)": (0, lambda d: (2 * d**3 / 300) ** (1 / 3))},
    ),
    "bfs-lazy-delete": Study(
        "Lazy BFS: q local deletions from strip:400,2,1, with q not known beforehand",
        "q",
        (100, 200, 400, 800),
        lambda q: Load("strip:400,2,1", q, "delete-local"),
        lazy_series(),
        {"O((nD⁴/q)^⅕)": (0, lambda q: (800 * 400**4 / q) ** (1 / 5))},
    ),
    "spanners": Study(
        "Spanners of stretch 5: single deletions at average degree 40",
        "n",
        (200, 400, 800, 1600),
        lambda n: Load(f"gnm:{n},{20 * n}", 500, "delete"),
        [
            "spanner stretch=5",
            "spanner-bks stretch=5",
            "spanner-bks stretch=5 threshold=paper",
            REBUILD,
        ],
        {
            "k + 1": (0, lambda n: 4),
            "O(10.5^k)": (1, lambda n: 10.5**3),
            "O(k·n^(1+1/k))": (2, lambda n: 3 * n ** (4 / 3)),
        },
    ),
    "weighted-spanners": Study(
        "Weighted spanners of stretch 3·2: single mixed changes on geometric:n,0.5",
        "n",
        (50, 100, 200, 400),
        lambda n: Load(f"geometric:{n},0.5", 100),
        [f"{name} weighted=true epsilon=1" for name in ("spanner", "spanner-bks")] + [REBUILD],
        {"k + 1": (0, lambda n: 3), "O(k·n^(1+1/k)) for each class": (2, lambda n: 2 * n**1.5)},
    ),
    "mst": Study(
        "Minimum spanning tree: α weights change on grid:12x12",
        "α",
        (1, 4, 16, 64),
        lambda alpha: Load("grid:12x12", 10, "switch", alpha),
        ["mst", "mst-recompute", "link-state"],
        {"12(α + D) + 20": (0, lambda alpha: 12 * (alpha + 22) + 20)},
    ),
    "cliques": Study(
        "Cliques: α links switch in complete:30, against link state within one hop",
        "α",
        (1, 8, 64, 400),
        lambda alpha: Load("complete:30", 3, "switch", alpha),
        ["cliques subgraph=true", "cycles length=3"],
        {"4√α + 10": (0, lambda alpha: 4 * math.sqrt(alpha) + 10)},
    ),
    "link-state": Study(
        "Link state: α weights change on grid:10x10",
        "α",
        (1, 4, 16, 64),
        lambda alpha: Load("grid:10x10", 5, "switch", alpha),
        ["link-state", "diameter", "cycles", REBUILD],
        {"α + D": (0, lambda alpha: alpha + 18), "O(m)": (3, lambda alpha: 180)},
    ),
    "triangles": Study(
        "Triangles: α links switch in complete:30",
        "α",
        (1, 8, 64, 400),
        lambda alpha: Load("complete:30", 3, "switch", alpha),
        ["triangles", "cliques subgraph=true", "link-state"],
        {
            "⌈α/n⌉ + 4": (0, lambda alpha: math.ceil(alpha / 30) + 4),
            "the paper's O((α/n)^⅓ + 1)": (0, lambda alpha: (alpha / 30) ** (1 / 3) + 1),
            "O(n)": (3, lambda alpha: 30),
        },
    ),
    "blocks": Study(
        "The congested clique: α links switch in complete:100",
        "α/n",
        (1, 3, 9, 27, 49),
        lambda density: Load("complete:100", 1, "switch", 100 * density),
        ["triangles-blocks", "triangles", "matrix-product"],
        {
            "α/n + 4": (0, lambda density: density + 4),
            "O((α/n)^⅓ + 1)": (0, lambda density: density ** (1 / 3) + 1),
        },
    ),
}


def measure(load: Load, series: str, from_nothing: bool = False) -> tuple[float, ...]:
    """Run a protocol, and return a value for each of `PANELS` and then the most rounds in a stage.

    Only the last stage is checked.
    """
    name, *settings = series.split()
    parameters = dict(setting.split("=") for setting in settings)
    network = Network(load.topology, name, parameters=parameters, check=False)
    stages = [network.latest]
    if not from_nothing:
        stages = network.churn(load.stages - 1, kind=load.kind, batch=load.batch)
        network._coordinator.checking = True
        stages += network.churn(1, seed=1, kind=load.kind, batch=load.batch)
    results = [stage.protocols[name] for stage in stages]
    assert all(result.ok for result in results), (load, series)
    nodes = network._coordinator.engine.host.populations[0].nodes.values()
    rounds, messages = [r.rounds for r in results], [r.messages for r in results]
    state = max(numbers_in(node.protocol, set()) for node in nodes)
    return mean(rounds), mean(messages), results[-1].size, state, max(rounds)


def numbers_in(value: Any, seen: set[int]) -> int:
    """Count the numbers in a node's state, apart from the links that the engine gives it."""
    if isinstance(value, int | float | bytes):
        return 1
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, dict):
        parts = [*value, *value.values()]
    elif isinstance(value, list | tuple | set | deque):
        parts = list(value)
    else:
        classes = (base for base in type(value).__mro__ if base is not Protocol)
        slots = [name for base in classes for name in vars(base).get("__slots__", ())]
        parts = [getattr(value, name, None) for name in (*slots, *getattr(value, "__dict__", ()))]
    return sum(numbers_in(part, seen) for part in parts)


def draw(name: str, study: Study, pool: Executor) -> None:
    loads = [study.load(x) for x in study.xs]
    runs = {
        series: [
            pool.submit(
                measure, load, *((study.series[0], True) if series == REBUILD else [series])
            )
            for load in loads
        ]
        for series in study.series
    }
    values = {series: [run.result() for run in own] for series, own in runs.items()}
    shown = [p for p in range(len(PANELS)) if any(row[p] for row in values[study.series[0]])]
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    axes = dict(zip(shown, figure.subplots(1, len(shown)), strict=True))
    handles = {}
    for number, (series, rows) in enumerate(values.items()):
        print(
            f"{name}: {series}:", *(f"{row[0]:.1f}/{row[1]:.0f}/{row[2]}/{row[3]}" for row in rows)
        )
        for panel in shown[:2] if series == REBUILD else shown:
            ys, style = [row[panel] or math.nan for row in rows], f"C{number}{'os^vD'[number]}-"
            (handles[series],) = axes[panel].plot(study.xs, ys, style, markersize=6 - number)
    for (label, (panel, bound)), dashes in zip(
        study.bounds.items(), ("--", ":", "-."), strict=False
    ):
        (handles[label],) = axes[panel].plot(study.xs, list(map(bound, study.xs)), f"k{dashes}")
    for panel, own in axes.items():
        own.set(title=PANELS[panel], xlabel=study.axis, xscale="log", yscale="log")
        own.set_xticks(study.xs, map(str, study.xs))
        own.xaxis.set_minor_locator(NullLocator())
        own.grid(alpha=0.3)
    figure.suptitle(study.title)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(PLOTS / f"{name}.svg", metadata={"Date": None, "Creator": None})


def print_targets(pool: Executor) -> None:
    strips = (
        Load("strip:1100,2,0", 1000, "insert-local"),
        Load("strip:1002,2,1", 1000, "delete-local"),
    )
    series = ["bfs-lazy epsilon=1 kappa=64 delta=4", *lazy_series(1000)[1:]]
    runs = [(load, one) for load in strips for one in series]
    runs += [
        (Load(f"gnm:{n},{20 * n}", 2000, kind), f"spanner-bks stretch={stretch}")
        for stretch in (3, 5, 7)
        for kind in ("insert", "delete")
        for n in (200, 400, 800, 1600)
    ]
    for (load, one), row in zip(runs, pool.map(measure, *zip(*runs, strict=True)), strict=True):
        print(f"{load.topology} {load.kind} {one}: {row[0]:.1f} rounds, at most {row[4]};", end=" ")
        print(f"{row[1]:.1f} messages", flush=True)
    for n, links in ((46, combinations(range(46), 2)), (151, ((0, v) for v in range(1, 151)))):
        network = Network(f"complete:{n}", "cliques", parameters={"subgraph": True})
        line = "; ".join(f"weight {u} {v} W" for u, v in links)
        for weight in "01":
            result = network.apply(line.replace("W", weight)).protocols["cliques"]
            print(f"cliques on complete:{n}, to {weight}: {result.rounds} rounds, ok={result.ok}")


def grow_star(name: str, n: int, shuffled: bool, seed: int) -> float:
    """Return the mean messages per insertion, as node 0 is linked to each other node in turn."""
    network = Network(nx.empty_graph(n), name, parameters={"stretch": 5}, seed=seed, check=False)
    leaves = Random(seed).sample(range(1, n), n - 1) if shuffled else range(1, n)
    return mean(network.add(0, leaf).protocols[name].messages for leaf in leaves)


def print_stars(pool: Executor) -> None:
    for name, shuffled, n in product(
        ("spanner", "spanner-bks"), (False, True), (100, 200, 400, 800)
    ):
        messages = mean(pool.map(partial(grow_star, name, n, shuffled), range(20)))
        print(f"{name} on a star of {n}, {shuffled=}: {messages:.1f} messages", flush=True)


def main(names: Sequence[str]) -> None:
    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "netmend", "font.size": 9})
    PLOTS.mkdir(exist_ok=True)
    with ProcessPoolExecutor() as pool:
        tables = {"targets": print_targets, "stars": print_stars}
        for name in names or [*STUDIES, *tables]:
            if name in tables:
                tables[name](pool)
            else:
                draw(name, STUDIES[name], pool)


if __name__ == "__main__":
    main(sys.argv[1:])
