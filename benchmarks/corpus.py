"""Runs the published topologies and traces too large for the tests, and times loading edge lists.

NETMEND_CORPUS=FOLDER python -m benchmarks.corpus
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path
from random import Random

import networkx as nx

from netmend.topology import load_topology

SUITE_NODES = 1000


def run(label: str, *arguments: str | Path) -> bool:
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        options = ["--json", "--log-level", "off", "--run-dir", folder]
        command = [sys.executable, "-m", "netmend", "run", *arguments, *options]
        result = json.loads(subprocess.run(command, stdout=subprocess.PIPE).stdout)
    print(
        f"{label:<50} {result['nodes']:>6,} nodes {len(result['stages']):>6,} stages "
        f"{time.perf_counter() - started:6.1f} s  {'ok' if result['ok'] else 'FAILED'}",
        flush=True,
    )
    return bool(result["ok"])


def time_loading(links: int, is_weighted: bool) -> None:
    random, nodes = Random(0), links // 5
    theirs = nx.read_weighted_edgelist if is_weighted else nx.read_edgelist
    with tempfile.NamedTemporaryFile("w") as file:
        for _ in range(links):
            row = [random.randrange(nodes), random.randrange(nodes), random.random()]
            print(*row[: 2 + is_weighted], file=file)
        file.flush()
        seconds = []
        for read in (load_topology, theirs):
            started = time.perf_counter()
            read(file.name)
            seconds.append(time.perf_counter() - started)
    kind, ratio = "weighted" if is_weighted else "unweighted", seconds[0] / seconds[1]
    print(f"{links:>9,} {kind} links load in {seconds[0]:.1f} s, {ratio:.2f}× networkx")


def main() -> int:
    corpus = Path(os.environ.get("NETMEND_CORPUS") or sys.exit("set NETMEND_CORPUS"))
    for links, is_weighted in product((100_000, 1_000_000), (True, False)):
        time_loading(links, is_weighted)
    rows = list(csv.DictReader((corpus / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    large = [row["path"] for row in rows if int(row["nodes"]) > SUITE_NODES]
    held = [run(path, corpus / path, "--churn", "20") for path in large]
    for folder in sorted(corpus.glob("trace-*")):
        for trace in [folder] if folder.name == "trace-as733" else sorted(folder.iterdir()):
            held.append(run(str(trace.relative_to(corpus)), "--trace", trace))
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
