"""Measures how soon `fuzz` and `verify` find each planted bug, with their default options.

python -m benchmarks.planted_bugs [NAME ...] [--seeds N] [--seconds N] [--verify SECONDS]

It prints the table of docs/explanation/planted-bugs.md, and fails if `fuzz` misses a bug or leaves
a find with more nodes than the bug is known to need.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.planted_bugs.bugs import BUGS

import netmend


def timed(search: Callable[..., Any], *given: Any, **options: Any) -> tuple[dict[str, Any], float]:
    """Return a search's JSON and its CPU seconds, which other work on the machine hardly alters."""
    before_s = sum(os.times()[:4])
    data = search(*given, **options).data
    return data, sum(os.times()[:4]) - before_s


def fuzz_cells(source: str, most_nodes: int, seeds: int, seconds: float) -> tuple[list[str], bool]:
    runs = [timed(netmend.fuzz, source, seed=seed, seconds=seconds) for seed in range(seeds)]
    found = [(data["cases"], data["nodes"], cpu_s) for data, cpu_s in runs if not data["ok"]]
    if not found:
        return [f"0 of {seeds}", "", "", ""], False
    cases, nodes, times_s = zip(*found, strict=True)
    cells = [
        f"{len(found)} of {seeds}",
        f"{median(cases):,.0f}, {max(cases):,}",
        f"{median(times_s):.1f}, {max(times_s):.1f}",
        "–".join(map(str, sorted({min(nodes), max(nodes)}))),
    ]
    return cells, len(found) == seeds and max(nodes) <= most_nodes


def verify_cell(source: str, seconds: float) -> str:
    data, cpu_s = timed(netmend.verify, source, seconds=seconds)
    states = sum(scope["states"] for scope in data["scopes"])
    result = f"{data['nodes']} nodes" if data["verdict"] == "failed" else "missed"
    return f"{result}: {states:,} states, {cpu_s:.0f} s"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="these bugs, and not all")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=30, help="the time for each seed of fuzz")
    parser.add_argument("--verify", type=float, default=60, help="its time, or 0 to leave it out")
    options, missed = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for name in options.names or BUGS:
            bug, cells = BUGS[name], []
            source = bug.write(Path(folder, f"{name}.py"))
            if options.seeds:
                cells, is_found = fuzz_cells(source, bug.nodes, options.seeds, options.seconds)
                missed += [] if is_found else [name]
            cells += [verify_cell(source, options.verify)] if options.verify else []
            print("|", " | ".join([f"`{name}`", *cells]), "|", flush=True)
    print(f"missed or not shrunk: {', '.join(missed)}" if missed else "")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
