"""Kills Paxos's processes: python -m benchmarks.paxos_kills [--kills N] [--seed N]

Three processes run `examples/actors/paxos.py`, first in ticks and then in free timing. In each
stage every node is asked to propose a new value, and some processes get SIGKILL at a random moment.
The test fails if a check fails, if two decisions differ, or if a journal does not replay.
"""

from __future__ import annotations

import argparse
import os
import random
import signal
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

from netmend import Network
from processes import ROOT, close_and_replay, eventually

PAXOS = str(ROOT / "examples/actors/paxos.py")
_NODES = ("0", "1", "2")
_TIMINGS = {"ticks": {"delay": "1..3"}, "free": {"timing": "free"}}
_KILLS_PER_DECREE = 10
"""A value is chosen only once in a run, so the test begins a new run after this many kills."""


def decree(network: Network, protocol: str, kills: int, rng: random.Random) -> Counter[str]:
    """Kill processes until `kills` of them have died inside a stage, and count all that died."""
    counts: Counter[str] = Counter()
    decisions, window_s = set(), 0.04

    def propose() -> list[str]:
        number = len(network.stages)
        stage = network.apply("; ".join(f"request {node} v{number}-{node}" for node in _NODES))
        decisions.update(one["decision"] for one in network.outputs(protocol).values())
        assert len(decisions - {None}) <= 1, f"the nodes decided {decisions}"
        return stage.changes

    while counts["inside a stage"] < kills:
        victims = rng.sample(_NODES, rng.choice((1, 1, 2, 3)))
        pids = [network.pid(node) for node in victims]
        killer = threading.Timer(rng.uniform(0, window_s), _kill, pids)
        killer.start()
        changes = propose()
        killer.join()
        inside = sum(f"crash {node}" in changes for node in victims)
        counts.update({"inside a stage": inside, "between stages": len(victims) - inside})
        # The window follows the length of a stage, so that about two kills in three fall inside.
        window_s *= 1.4 if inside else 0.5
        eventually(lambda victims=victims: not any(map(network.pid, victims)))
        for node in victims:
            if node not in network.graph():
                network.recover(node)
    propose()
    assert all(one["decision"] for one in network.outputs(protocol).values()), "no decision"
    assert network.ok and len(network.graph()) == len(_NODES)
    close_and_replay(network)
    return counts


def _kill(*pids: int) -> None:
    for pid in pids:
        os.kill(pid, signal.SIGKILL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="for each kind of timing")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--timing", nargs="+", choices=_TIMINGS, default=list(_TIMINGS))
    parser.add_argument("--protocol", default=PAXOS)
    options = parser.parse_args()
    rng, folder = random.Random(options.seed), Path(tempfile.mkdtemp(prefix="netmend-paxos-"))
    print(f"logs and journals: {folder}")
    for name in options.timing:
        timing = _TIMINGS[name]
        counts: Counter[str] = Counter()
        runs, started_s = 0, time.monotonic()
        while (left := options.kills - counts["inside a stage"]) > 0:
            runs += 1
            place = {"engine": "mqtt", "run_dir": folder / f"{name}-{runs}", "strict": True}
            seed = rng.randrange(2**32)
            with Network("complete:3", options.protocol, seed=seed, **place, **timing) as network:
                counts += decree(network, options.protocol, min(left, _KILLS_PER_DECREE), rng)
        seconds = time.monotonic() - started_s
        print(f"{name}: {runs} runs agreed and replayed in {seconds:.0f} s; kills: {dict(counts)}")


if __name__ == "__main__":
    main()
