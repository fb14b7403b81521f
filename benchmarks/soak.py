"""Injects real faults in a long run: python -m benchmarks.soak [--stages N] [--faults N] [--seed N]

The test fails on a failed check, a hang, a leftover process, memory that grows, or a journal that
does not replay. It runs only on Linux, because it reads the memory figures from /proc.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from paho.mqtt import publish

from netmend import Network
from processes import ABILENE, Cluster, Processes, descendants, eventually, still_running
from relay import LossyRelay

_DEADLINE_S = 2
_STAGES_AT_ONCE = 5
_ALLOWED_GROWTH = 1.1
_HANG_S = 120


class Soak:
    """Injects real faults, such as killed processes, into a running cluster.

    Each fault starts at a seeded moment while stages run, and is repaired before the next.
    """

    def __init__(self, processes: Processes, seed: int) -> None:
        self.processes, self.random = processes, random.Random(seed)
        self.broker = processes.broker()
        self.relay = LossyRelay(self.broker.port, seed, loss=0)
        self.stages = 0
        self.seen_pids: set[int] = set()
        self._options = ["--broker", self.relay.url, "--run", "soak", "--deadline", _DEADLINE_S]
        self._options += ["--seed", seed]
        self.workers = {name: self._worker(name) for name in Network(ABILENE, "bfs").graph()}
        self.cluster = self._coordinator()

    def churn(self, stages: int = _STAGES_AT_ONCE) -> None:
        self._start_churn(stages)
        self._finish_churn()

    def kill_node(self) -> None:
        name = self.random.choice(list(self.workers))
        self._start_churn()
        self.workers[name].kill()
        self.workers[name].wait()
        self._finish_churn()
        eventually(lambda: self.cluster.node(name)["pid"] is None, f"{name} to be missed")
        self.workers[name] = self._worker(name)
        eventually(lambda: self.cluster.node(name)["pid"], f"{name} to rejoin")

    def freeze_node(self) -> None:
        name = self.random.choice(list(self.workers))
        self._start_churn()
        self.workers[name].send_signal(signal.SIGSTOP)
        self._finish_churn()
        eventually(lambda: self.cluster.node(name)["pid"] is None, f"{name} to be missed")
        self._start_churn()
        self.workers[name].send_signal(signal.SIGCONT)
        self._finish_churn()
        eventually(lambda: self.cluster.node(name)["pid"], f"{name} to rejoin")

    def restart_broker(self) -> None:
        self._start_churn()
        self.broker.kill()
        self.broker.wait()
        self.broker = self.processes.broker(self.broker.port)
        self._finish_churn()

    def lose_frames(self) -> None:
        self.relay.loss = 0.02
        self.churn(1)
        self.relay.loss = 0

    def send_garbage(self) -> None:
        topics = ["coordinator", "beacon", *(f"share/{share}" for share in range(11))]
        junk = [(f"netmend/soak/{topic}", self.random.randbytes(200), 1) for topic in topics]
        self._start_churn()
        publish.multiple(junk, "127.0.0.1", self.broker.port)
        self._finish_churn()

    def kill_coordinator(self) -> None:
        acknowledged = self.cluster.ask("status")["stage"]
        self._start_churn()
        self.cluster.process.kill()
        self.cluster.process.wait()
        self.cluster = self._coordinator()
        status = self.cluster.ask("status")
        assert status["ok"] and status["stage"] > acknowledged, status

    def memory_mib(self) -> tuple[float, float]:
        """Return the resident memory of the coordinator and of the largest worker, in MiB."""
        self.seen_pids.update(descendants(os.getpid()))
        largest = max(_resident_mib(worker.pid) for worker in self.workers.values())
        return _resident_mib(self.cluster.process.pid), largest

    def _start_churn(self, stages: int = _STAGES_AT_ONCE) -> None:
        signal.alarm(_HANG_S)
        self._console.send(f"churn {stages}")
        time.sleep(self.random.uniform(0, 0.2))

    def _finish_churn(self) -> None:
        answer = self._console.answer()
        assert answer["ok"], json.dumps(answer)
        self.stages += len(answer["stages"])

    def _worker(self, name: str) -> subprocess.Popen[bytes]:
        join = "--broker", self.relay.url, "--run", "soak", "--quiet"
        return self.processes.netmend("worker", *join, "--node", name)

    def _coordinator(self) -> Cluster:
        cluster = self.processes.cluster(ABILENE, "--remote", *self._options)
        self._console = cluster.console()
        assert self._console.ask("status")["ok"]
        return cluster


def run(soak: Soak, stages: int, fault_count: int) -> None:
    """Run the stages and the faults, and check that the journal replays and memory does not grow.

    The coordinator is killed only in the first half, so that the second half shows any leak in it.
    """
    usual = [soak.kill_node, soak.freeze_node, soak.restart_broker]
    usual += [soak.lose_frames, soak.send_garbage]
    early, late = itertools.cycle([*usual, soak.kill_coordinator]), itertools.cycle(usual)
    faults: Counter[str] = Counter()
    memory, started_s = [], time.monotonic()
    for number in range(fault_count):
        fault = next(early if number < fault_count / 2 else late)
        fault()
        faults[fault.__name__.replace("_", " ")] += 1
        while soak.stages < stages * (number + 1) // fault_count:
            soak.churn()
        memory.append(soak.memory_mib())
        print(f"fault {number + 1}, stage {soak.stages}", end="\r", file=sys.stderr)
    signal.alarm(10 * _HANG_S)
    replayed = soak.cluster.shut_down()["stages"]
    assert all(worker.wait(_HANG_S) == 0 for worker in soak.workers.values())
    print(f"{soak.stages} stages of churn, {len(replayed)} in all: every check held and replayed")
    print(f"{time.monotonic() - started_s:.0f} s; faults: {dict(faults)}")
    tenth = max(1, fault_count // 10)
    for column, who in enumerate(("coordinator", "largest worker")):
        figures = [sample[column] for sample in memory[fault_count // 2 :]]
        first, last = statistics.median(figures[:tenth]), statistics.median(figures[-tenth:])
        print(f"{who}: {first:.1f} MiB at half time, {last:.1f} MiB at the end")
        assert last <= _ALLOWED_GROWTH * first, f"the {who}'s memory grew"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("stages", 2000), ("faults", 100), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    signal.signal(signal.SIGALRM, _hang)
    directory = Path(tempfile.mkdtemp(prefix="netmend-soak-"))
    print(f"logs and journal: {directory}")
    with contextlib.chdir(directory), contextlib.ExitStack() as stack:
        processes = Processes(directory)
        stack.callback(processes.end_all)
        soak = Soak(processes, options.seed)
        stack.callback(soak.relay.close)
        run(soak, options.stages, options.faults)
        soak.broker.kill()
        eventually(lambda: not still_running(soak.seen_pids), "every process to end by itself")
    print("no process is left")


def _resident_mib(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def _hang(*_: object) -> None:
    raise TimeoutError("the run hangs")


if __name__ == "__main__":
    main()
