"""This compares `netmend why` with `netmend replay` on the same runs: python -m benchmarks.why

It prints the ratio of their CPU times, and the peak memory of `why` on a run and on one ten times
as long.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

CASES = Path(__file__).parent.parent / "tests/cases"
RUNS = {
    "three protocols": ("topozoo/TataNld", 300, []),
    "large state": ("grid:8x8", 150, ["-p", "link-state", "--batch=1"]),
    "beneath layers": ("topozoo/Abilene", 60, ["-p", "bfs", "--delay=1..3", "--loss=0.1"]),
    "never quiet": (
        "ring:12",
        200,
        ["-p", str(CASES / "heartbeat.py"), "--rounds=50", "--check=off"],
    ),
    "dense mail": ("complete:40", 100, ["-p", "bfs-recompute", "--check=off"]),
}


def cost(*words: str) -> tuple[float, float]:
    """Run netmend, and return its CPU time in seconds and its peak memory in MiB."""
    child = subprocess.Popen([sys.executable, "-m", "netmend", *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, words
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    print(f"{'run':<16}{'replay':>9}{'why':>9}{'ratio':>7}{'MiB':>7}{'MiB, 1/10 of it':>17}")
    for name, (topology, stages, options) in RUNS.items():
        with tempfile.TemporaryDirectory() as folder:
            where, churn = f"--run-dir={folder}", [f"--churn={stages}", "--churn-kind=switch"]
            cost("run", topology, *churn, "--log-level=off", where, *options)
            node = {"topozoo/TataNld": "Delhi", "topozoo/Abilene": "Denver"}.get(topology, "1")
            replay_s, _ = cost("replay", folder)
            why_s, whole = cost("why", node, where)
            _, tenth = cost("why", node, where, f"--stage={stages // 10}")
        times = f"{replay_s:>8.1f}s{why_s:>8.1f}s{why_s / replay_s:>7.2f}"
        print(f"{name:<16}{times}{whole:>7.0f}{tenth:>17.0f}", flush=True)


if __name__ == "__main__":
    main()
