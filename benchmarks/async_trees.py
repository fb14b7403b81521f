"""Measures the trees without a clock: python -m benchmarks.async_trees [--kills STAGES]

Without an option, this prints the counts of messages on their page of the manual. With `--kills`,
real processes run both trees in free timing while they are killed, and the run is then replayed.
"""

from __future__ import annotations

import argparse
import os
import random
import signal
import tempfile
import threading
from pathlib import Path
from statistics import mean, median
from typing import Any

from histories import chain_of_triangles
from netmend import Network
from processes import close_and_replay, eventually

_WORLD = "backbone/world"
_ROWS: list[tuple[str, dict[str, Any]]] = [
    ("bfs-async", {}),
    ("bfs", {}),
    ("mst-async", {}),
    ("mst-async", {"hold_back": 4}),
    ("mst-local", {}),
    ("mst", {}),
]


def costs() -> None:
    print("network, protocol: build; mean, median and worst change; mean ticks")
    for topology in ("sndlib/germany50", "topozoo/TataNld", _WORLD):
        for name, parameters in _ROWS:
            if topology == _WORLD and not name.endswith("async"):
                continue  # A synchronizer would take hours there.
            network = Network(topology, name, parameters=parameters, delay="1..3")
            results = [network.latest, *network.churn(100, batch=1)]
            assert network.ok
            costs = [stage.protocols[name] for stage in results]
            build, *sent = (one.messages + (one.overhead_messages or 0) for one in costs)
            ticks = mean(one.ticks or one.rounds for one in costs[1:])
            figures = f"{build:,}; {mean(sent):,.1f}, {median(sent):g}, {max(sent):,}; {ticks:.0f}"
            print(f"{topology}, {name} {parameters or ''}: {figures}", flush=True)
    for triangles in (4, 8, 12):
        graph, delays = chain_of_triangles(triangles)
        builds = [
            Network(graph, "mst-async", start=start, parameters={"hold_back": ticks}).latest
            for start, ticks in (("", 0), (delays, 0), (delays, 4))
        ]
        assert all(stage.ok for stage in builds)
        counts = [stage.protocols["mst-async"].messages for stage in builds]
        print(f"a chain of {len(graph)} nodes; lock step, bad delays, and held back: {counts}")


def kills(stages: int) -> None:
    rng, inside, killed = random.Random(0), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        protocols, run_dir = ["bfs-async", "mst-async"], Path(folder, "run")
        network = Network(
            "topozoo/Abilene", protocols, engine="mqtt", timing="free", run_dir=run_dir
        )
        while len(network.stages) <= stages:
            victim, *others = rng.sample(sorted(network.graph()), 3)
            pid = network.pid(victim)
            assert pid is not None
            killer = threading.Timer(rng.uniform(0, 0.03), os.kill, (pid, signal.SIGKILL))
            u, v = others
            change = f'{"fail" if network.graph().has_edge(u, v) else "add"} "{u}" "{v}"'
            killer.start()
            stage = network.apply(change if change[0] == "f" else f"{change} {rng.randrange(3000)}")
            killer.join()
            killed += 1
            inside += any(one.startswith("crash") for one in stage.changes)
            eventually(lambda victim=victim: not network.pid(victim))
            network.recover(victim)
        assert network.ok and not any(
            result.layers for stage in network.stages for result in stage.protocols.values()
        )
        count = len(network.stages)
        close_and_replay(network)
    print(f"{count} stages held and replayed, with {killed} kills, {inside} of them inside a stage")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, metavar="STAGES")
    stages = parser.parse_args().kills
    kills(stages) if stages else costs()
