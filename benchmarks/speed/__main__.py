"""Measures netmend's speed against other simulators and against bare loops: make bench

python -m benchmarks.speed [ROW ...]    needs Linux, Mosquitto, and the peers in .venv-peers
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks.speed import floors, twins

from netmend import Network, StageResult
from netmend.engines.mqtt.shares import owners_of
from netmend.topology import load_topology
from processes import ABILENE, NETMEND, ROOT, Processes, descendants

HERE = Path(__file__).parent
GOSSIP, FLOOD = (ROOT / "examples" / name for name in ("gossip.py", "flood.py"))
REPEATS = 5
missed: list[str] = []


def report(what: str, value: float, least: float = 0, most: float = float("inf")) -> None:
    target = f"at least {least:.3g}" if least else f"at most {most:g}" if most < 1e99 else ""
    holds = least <= value <= most
    missed.extend([what] * (not holds))
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
    print(f"{what:<69}{shown:>11}  {target}{'' if holds else '  MISSED'}", flush=True)


@cache
def release(commit: str) -> tempfile.TemporaryDirectory[str]:
    """Unpack the source of a released commit from git into a temporary folder."""
    folder = tempfile.TemporaryDirectory()
    archive = subprocess.check_output(["git", "archive", commit, "coordinator", "node"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def run(*arguments: object, commit: str | None = None) -> dict[str, Any]:
    """Run `netmend run` in a fresh process, and add its wall time and peak memory to its result."""
    source = Path(release(commit).name) if commit else ROOT
    env = {**os.environ, "PYTHONPATH": f"{source / 'coordinator'}:{source / 'node'}"}
    with tempfile.TemporaryDirectory() as folder:
        command = [*NETMEND, "run", *map(str, arguments), "--json", "--run-dir", folder]
        started = time.perf_counter()
        process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=env
        )
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    wall_s, peak_bytes = time.perf_counter() - started, usage.ru_maxrss * 1024
    return {**json.loads(output), "wall_s": wall_s, "peak_bytes": peak_bytes}


def cost(result: dict[str, Any], unit: str) -> float:
    """Return the seconds that a run's stages took per `unit`, which is "messages" or "rounds"."""
    stages = result["stages"]
    count = sum(one[unit] for stage in stages for one in stage["protocols"].values())
    return sum(stage["seconds"] for stage in stages) / count


def best_rate(*arguments: object) -> float:
    return 1 / min(cost(run(*arguments, "--log-level=off"), "messages") for _ in range(REPEATS))


@cache
def peer_rate(workload: str, side: int, messages: int, repeats: int = 3) -> float:
    command = [ROOT / ".venv-peers/bin/python", HERE / "peers.py", workload, str(side)]
    runs = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    assert all(sent == messages for sent, _ in runs), runs
    report(f"{workload} on {side}×{side}, messages/s", rate := messages / min(s for _, s in runs))
    return rate


@contextmanager
def processes() -> Iterator[Processes]:
    with tempfile.TemporaryDirectory() as folder:
        started = Processes(Path(folder))
        try:
            yield started
        finally:
            started.end_all()


def gossip() -> None:
    messages, seconds = min(floors.bare_gossip(32) for _ in range(REPEATS))
    report("bare loop on 32×32, messages/s", messages / seconds)
    report("memory, gossip on 32×32, messages/s", rate := best_rate("grid:32x32", "-p", GOSSIP))
    report("  × PyDistSim", rate / peer_rate("pydistsim-gossip", 32, messages), 30)
    report("  × SimPy", rate / peer_rate("simpy-gossip", 32, messages), 10)
    report("  × the bare loop", rate * seconds / messages, 1 / 3)
    rate = best_rate("grid:32x32", "-p", GOSSIP, "--workers", 2)
    report("mqtt --workers 2, gossip on 32×32, messages/s", rate)
    report("  × PyDistSim", rate / peer_rate("pydistsim-gossip", 32, messages), 10)


def flood() -> None:
    report("memory, flood on 100×100, messages/s", rate := best_rate("grid:100x100", "-p", FLOOD))
    report("  × PyDistSim", rate / peer_rate("pydistsim-flood", 100, 39_600, 1), 200)


def scale() -> None:
    job = ["-p", "bfs", "-p", "spanner", "--log-level=off", "--check=final"]
    idle_bytes, costs = run("grid:2x2", *job)["peak_bytes"], []
    for side, repeats in ((100, REPEATS), (316, 2), (1000, 1)):
        results = [run(f"grid:{side}x{side}", *job) for _ in range(repeats)]
        best = min(results, key=lambda result: cost(result, "messages"))
        costs.append((cost(best, "messages"), (best["peak_bytes"] - idle_bytes) / side**2))
        report(f"bfs and spanner on {side**2:,} nodes, µs per message", costs[-1][0] * 1e6)
        report("  bytes per node", costs[-1][1])
    report("  GiB in all, with the checks", best["peak_bytes"] / 2**30, most=8)
    report("  seconds in all", best["wall_s"])
    report("time per message, 100,000 over 10,000 nodes", costs[1][0] / costs[0][0], most=1.5)
    report("memory per node, 100,000 over 10,000 nodes", costs[1][1] / costs[0][1], most=1.5)


def repair() -> None:
    stages_s = []
    for side in (32, 316, 1000):
        network, corner = Network(f"grid:{side}x{side}", ["bfs", "spanner"]), side**2 - 1
        ends = corner - 1, corner - side
        lines = [f"{verb} {corner} {u}" for u in ends for verb in ("fail", "restore")]
        stages_s.append(statistics.median(timed(network.apply, line) for line in lines * 200))
        assert all(one.verdict == "ok" for one in network.latest.protocols.values())
        report(f"a checked local repair among {side**2:,} nodes, µs", stages_s[-1] * 1e6)
    report("  99,856 over 1,024 nodes", stages_s[1] / stages_s[0], most=2)
    report("  a million over 1,024 nodes", stages_s[2] / stages_s[0], most=2)


def checks() -> None:
    job = "grid:316x316", "-p", "bfs", "--churn", 30, "--check"
    pairs = [[run(*job, how)["wall_s"] for how in ("every", "off")] for _ in range(3)]
    checked_s, unchecked_s = map(min, zip(*pairs, strict=True))
    report(
        "bfs on 316×316 with 30 stages, checked over unchecked", checked_s / unchecked_s, most=1.3
    )


def protocols() -> None:
    for name in ("bfs", "spanner", "mst"):
        stages = run("backbone/world", "-p", name, "--churn", 20, "--log-level=off")
        report(f"{name} on backbone/world, messages/s", 1 / cost(stages, "messages"))
    result = run("backbone/world", "--churn", 20, "--log-level=off")
    sent = sum(one["messages"] for stage in result["stages"] for one in stage["protocols"].values())
    report("all three, with start-up and checks, messages/s", sent / result["wall_s"])
    report(
        "  their rounds, × the release", gain("backbone/world", "--churn", 10, "--check=off"), 1.5
    )
    stages = Network("backbone/world", "mst-local").churn(200)
    sent = sum(stage.protocols["mst-local"].messages for stage in stages)
    changes = sum(len(stage.changes) for stage in stages)
    report("mst-local on backbone/world, messages for a change", sent / changes, most=500)


def measuring() -> None:
    def sweep_s(*options: str) -> float:
        words = [sys.executable, "-m", "netmend", "sweep", "sndlib/germany50", "-p", "link-state"]
        return timed(partial(subprocess.run, check=True, capture_output=True), [*words, *options])

    ratios = [sweep_s("--measure") / sweep_s() for _ in range(REPEATS)]
    report("a sweep of link-state with --measure, × without", statistics.median(ratios), most=5)
    line, ratios = 'fail Denver "Kansas City"', []
    for _ in range(REPEATS):
        plain, stepped = (Network("topozoo/Abilene", "link-state", delay="weight") for _ in "ab")
        ratios.append(timed(list, stepped.steps(line)) / timed(plain.apply, line))
    report("Network.steps over 4,000 mostly idle ticks, × the run", statistics.median(ratios))


def recording() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for job in (
            ("backbone/world", "--churn", 10),
            ("backbone/world", "-p", "bfs", "--churn", 50),
            ("sndlib/germany50", "--churn", 200),
            ("grid:32x32", "-p", GOSSIP, "--set=rounds=100"),
        ):
            page = "--html", Path(folder, "run.html")
            pairs = [[run(*job, *more)["wall_s"] for more in ((), page)] for _ in range(3)]
            plain_s, recorded_s = map(min, zip(*pairs, strict=True))
            what = " ".join(getattr(word, "stem", str(word)) for word in job)
            report(f"{what}, with --html over without", recorded_s / plain_s, most=2)


def programs() -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "chatter")
        subprocess.run(["cc", "-O2", "-o", program, HERE / "chatter.c"], check=True)
        nodes, rounds = 10, 2000
        job = f"ring:{nodes}", "-p", f"exec:{program}", "--rounds", rounds, "--log-level=off"
        pairs = [
            (floors.bare_exchange(program, nodes, rounds), cost(run(*job), "messages"))
            for _ in range(REPEATS)
        ]
    floor_s, call_s = map(statistics.median, zip(*pairs, strict=True))
    report("a bare exchange of lines with a C program, µs", floor_s * 1e6)
    report("a call of that program as a node, with its message, µs", call_s * 1e6)
    report("  × the floor", call_s / floor_s, most=3)


def actors() -> None:
    def rate(protocol: type, delay: str | None) -> tuple[float, int]:
        started = time.process_time()
        (result,) = Network("grid:16x16", protocol, delay=delay).latest.protocols.values()
        assert result.ok and not result.layers
        return result.messages / (time.process_time() - started), result.messages

    warnings.filterwarnings("ignore", "Gossip falls behind")
    workloads = (twins.Echo, twins.EchoActor), (twins.Gossip, twins.GossipActor)
    for pair, delay in product(workloads, (None, "1..3")):
        runs = [[rate(protocol, delay) for protocol in pair] for _ in range(REPEATS)]
        assert len({messages for both in runs for _, messages in both}) == 1
        plain, actor = (max(own)[0] for own in zip(*runs, strict=True))
        timing = f"--delay {delay}" if delay else "lock step"
        report(f"{pair[0].__name__.lower()} as an Actor, {timing}, messages/s of CPU", actor)
        report("  × the same as a Protocol", actor / plain, 0.5)


def million() -> None:
    job = "grid:1000x1000", "-p", "bfs", "--churn", 3
    with processes() as started:
        broker = started.broker(config="allow_anonymous true\nmax_packet_size 131072\n")
        cluster = run(*job, "--workers", 4, "--broker", broker.url)
    assert cluster["digest"] == run(*job)["digest"]
    report("a million nodes on 4 workers, in packets of 128 kB, s", cluster["wall_s"])


def barrier() -> None:
    with processes() as started:
        broker = started.broker()
        job = [ABILENE, "-p", GOSSIP, "--set", "rounds=1000", "--broker", broker.url]
        pairs = [
            (floors.bare_barrier(broker.port, 11, 1000), cost(run(*job), "rounds"))
            for _ in range(3)
        ]
    floor_s, round_s = map(min, zip(*pairs, strict=True))
    report("bare tick and reply of 11 processes, ms", floor_s * 1e3)
    report("a round with all 11 Abilene processes talking, ms", round_s * 1e3)
    report("  × the floor", round_s / floor_s, most=3)


def token() -> None:
    rounds_s = []
    for n in (10, 200):
        job = [f"ring:{n}", "-p", HERE / "token_ring.py", "--engine", "mqtt"]
        rounds_s.append(min(cost(run(*job), "rounds") for _ in range(3)))
        report(f"a round of one token on {n} processes, ms", rounds_s[-1] * 1e3)
    report("  the larger over the smaller", rounds_s[1] / rounds_s[0], most=2)


def timing() -> None:
    worst = 0.0
    for levels, longest in product((2, 3, 5), (2, 8)):
        options = {"parameters": {"stretch": 2 * levels - 1}, "delay": (1, longest)}
        network = Network("gnp:100,0.2", "spanner", notice=(0, longest), **options)
        stages = [network.latest, *network.churn(50)]
        assert all(stage.ok for stage in stages)
        ticks = max(stage.protocols["spanner"].ticks for stage in stages)
        worst = max(worst, ticks / (levels * longest))
    report("the spanner's slowest stage, in t times the longest delay", worst, most=3)
    overheads = []
    for synchronizer in ("alpha", "spanner"):
        network = Network("gnp:400,0.2", "bfs", synchronizer=synchronizer, delay="1..4")
        report(f"{synchronizer} on G(400, 0.2), messages in stage 0", overhead([network.latest]))
        overheads.append(overhead(network.churn(10, batch=1)))
        report("  and in 10 changes", overheads[-1])
    report("  the spanner's over alpha's", overheads[1] / overheads[0], most=0.5)
    job = [
        "ring:10",
        "-p",
        HERE / "token_ring.py",
        "--set=steps=5000",
        "--engine",
        "mqtt",
        "--timing",
    ]
    pairs = [[cost(run(*job, how), "messages") for how in ("seeded", "free")] for _ in range(3)]
    lock_step_s, free_s = map(min, zip(*pairs, strict=True))
    report("a token's hop on 10 processes in free timing, ms", free_s * 1e3)
    report("  × as fast as in lock step", lock_step_s / free_s, 2)


def overhead(stages: list[StageResult]) -> int:
    return sum(one.overhead_messages for stage in stages for one in stage.protocols.values())


def gain(*job: object, commit: str = "3aef3fe", repeats: int = REPEATS) -> float:
    """Return how many times as fast the rounds run now as they did in a released commit.

    The two versions take turns, so that a busy machine slows both alike.
    """
    runs = [
        [run(*job, "--log-level=off", commit=one) for one in (commit, None)] for _ in range(repeats)
    ]
    assert len({one["digest"] for pair in runs for one in pair}) == 1
    return statistics.median(cost(then, "messages") / cost(now, "messages") for then, now in runs)


def lockstep() -> None:
    report(
        "gossip on 32×32, × the release", gain("grid:32x32", "-p", GOSSIP, "--set=rounds=200"), 0.95
    )
    report(
        "germany50, 200 stages, × the release",
        gain("sndlib/germany50", "--churn", 200, repeats=3),
        0.95,
    )
    job = "ring:10", "-p", HERE / "token_ring.py", "--engine", "mqtt"
    report("a token on 10 processes, × the release", gain(*job), 0.95)


def ticks() -> None:
    for job, least in (
        ("gnm:2000,20000 -p spanner --delay 1..4", 2),
        ("sndlib/germany50 -p mst --churn 5 --delay 1..4 --loss 0.1", 2),
        ("gnm:2000,20000 -p spanner", 0.95),
        ("sndlib/germany50 -p mst --churn 200", 0.95),
    ):
        report(f"{job}, × 87815c0", gain(*job.split(), commit="87815c0"), least)


def start() -> None:
    with processes() as started:
        began = time.perf_counter()
        cluster = started.cluster("grid:10x25", run_dir=started.directory / "run")
        report("250 processes up and through stage 0, s", time.perf_counter() - began, most=15)
        pids = {node["pid"] for node in cluster.ask("status")["nodes"].values()}
        assert len(pids) == 250 and pids <= set(descendants(cluster.process.pid))
        report("  the largest one's PSS, MiB", max(map(pss_bytes, pids)) / 2**20, most=15)
        cluster.shut_down()


def world() -> None:
    result = run("backbone/world", "--churn", 20, "--workers", 2)
    report("backbone/world, 3 protocols, 20 stages, 2 workers, s", result["wall_s"], most=120)


def shares() -> None:
    for source, workers in (("grid:32x32", 2), ("backbone/world", 2), ("grid:316x316", 100)):
        topology = load_topology(source)
        owners = owners_of(topology, workers)
        cut = sum(owners[u] != owners[v] for u, v, _ in topology.links) / len(topology.links)
        report(f"links cut among {workers} shares of {source}, %", 100 * cut)


def usage() -> None:
    command = [Path(sys.executable).with_name("netmend"), "--help"]
    seconds = statistics.median(timed(subprocess.check_output, command) for _ in range(9))
    report("netmend --help, s", seconds, most=0.3)


def timed(work: Callable[[Any], object], argument: object) -> float:
    started = time.perf_counter()
    work(argument)
    return time.perf_counter() - started


def pss_bytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0]) * 1024


_ONE_PROCESS = gossip, flood, scale, repair, checks, protocols, recording, programs, lockstep
_CLUSTERS = barrier, token, timing, start, world, million, shares, usage
ROWS = {row.__name__: row for row in (*_ONE_PROCESS, ticks, actors, measuring, *_CLUSTERS)}

if __name__ == "__main__":
    os.environ["PATH"] += ":/usr/sbin"
    if not shutil.which("mosquitto"):
        sys.exit("the benchmarks need Mosquitto; install it first")
    if unknown := set(sys.argv[1:]) - ROWS.keys():
        sys.exit(f"there is no row {', '.join(unknown)}; there are {', '.join(ROWS)}")
    for name in sys.argv[1:] or ROWS:
        ROWS[name]()
    sys.exit(f"{len(missed)} targets were missed" if missed else 0)
