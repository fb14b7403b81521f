"""Counts the updates at each level of Algorithm I: python -m benchmarks.halved_spanner

It prints a table of docs/reference/sequential.md. The counts are the same on any machine.
"""

from collections import Counter
from statistics import fmean

from benchmarks.sequential import dense, updates
from netmend.sequential import DynamicSpanner

SEEDS, NODES, UPDATES = range(5), 400, 500


def main() -> None:
    graph = dense(NODES)
    changes = list(updates(graph, 0.5))[:UPDATES]
    print(
        "| Stretch | Method | Updates at each level, from 0 | In all | Edges |\n" + "|---" * 5 + "|"
    )
    for stretch in (5, 7, 9, 11):
        for method in ("algorithm-1", "algorithm-1-halved"):
            counts, sizes = Counter[str](), []
            for seed in SEEDS:
                spanner = DynamicSpanner(graph, stretch, seed, method)
                spanner.counters.clear()
                for change, u, v in changes:
                    getattr(spanner, change)(u, v)
                counts += spanner.counters
                sizes.append(len(spanner.edges()))
            k = (stretch + 1) // 2
            levels = range(k // 2 + 1 if method.endswith("halved") else k)
            means = [counts[f"updates_at_level_{i}"] / len(SEEDS) / len(changes) for i in levels]
            by_level = ", ".join(f"{mean:.2f}" for mean in means)
            cells = stretch, f"`{method}`", by_level, f"{sum(means):.1f}", f"{fmean(sizes):,.0f}"
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
