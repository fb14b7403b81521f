"""Injects real faults in long runs: python -m benchmarks.soak [--faults N] [--jobs N] [SETTING ...]

The test fails on a failed check, a hang, a leftover process, memory that grows, a lost stage or
write, or a journal that does not replay. It runs only on Linux, because it reads the memory figures
from /proc.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import logging
import os
import random
import shlex
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from paho.mqtt import publish

from benchmarks.soak_audit import Audit
from netmend import Network
from netmend_node.text import quote
from processes import ABILENE, NETMEND, ROOT, Processes, descendants, eventually, still_running
from relay import LossyRelay

_DEADLINE_S = 3
_STAGES_AT_ONCE = 3
_ALLOWED_GROWTH = 1.1
_HANG_S = 300
_POLL_S = 0.2


class Setting(NamedTuple):
    topology: str
    workers: int
    options: str = ""
    code: str | None = None
    """This is a protocol's file or program, which the workers and the replay must be given too."""


_LEDGER = str(ROOT / "benchmarks/soak_ledger.py")
_PROGRAM = f"exec:node {shlex.quote(str(ROOT / 'examples/bfs.js'))}"
SETTINGS = {
    "lock-step": Setting(ABILENE, 11),
    "layers": Setting("ring:5", 3, "-p bfs --synchronizer alpha --delay 1..3 --loss 0.05"),
    "free": Setting("grid:2x3", 6, "-p bfs-async -p mst-async -p spanner --timing free"),
    "program": Setting("grid:2x3", 3, code=_PROGRAM),
    "storage": Setting("complete:4", 4, "--delay 1..3", _LEDGER),
    "free-storage": Setting("complete:4", 4, "--timing free", _LEDGER),
}


class Soak:
    """Injects real faults, such as killed processes, into a running cluster.

    Each fault starts at a seeded moment while stages run, and is repaired before the next.
    """

    def __init__(self, processes: Processes, setting: Setting, seed: int) -> None:
        self.processes, self.setting, self.random = processes, setting, random.Random(seed)
        self.broker = processes.broker()
        self.relay = LossyRelay(self.broker.port, seed, loss=0)
        self.audit = Audit(processes.directory / "run")
        self.faults_in_stages = 0
        self.spares_first_worker = False
        self._code = ["-p", setting.code] if setting.code else []
        self._join = ["--broker", self.relay.url, "--run", "soak", *self._code]
        self._join += ["--connect-timeout", str(_HANG_S)]
        self._seed, self._stage_s, self._unanswered = seed, 0.05, 0
        self._write_numbers = itertools.count()
        with Network(setting.topology, "bfs") as network:
            self._original = network.graph()
        self._pids: set[int] = set()

    def start(self) -> None:
        self.workers = [self._worker() for _ in range(self.setting.workers)]
        self._start_coordinator()

    def kill_node(self) -> None:
        number = self.random.randrange(self.spares_first_worker, len(self.workers))
        worker = self.workers[number]
        self._await_moment()
        worker.kill()
        worker.wait()
        self._finish_stages()
        self._await_missed(worker)
        self.workers[number] = self._worker()

    def freeze_node(self) -> None:
        worker = self.random.choice(self.workers)
        self._await_moment()
        worker.send_signal(signal.SIGSTOP)
        self._finish_stages()
        self._await_missed(worker)
        self._start_stages(self._commands(_STAGES_AT_ONCE))
        worker.send_signal(signal.SIGCONT)

    def restart_broker(self) -> None:
        self._await_moment()
        self.broker.kill()
        self.broker.wait()
        self.broker = self.processes.broker(self.broker.port)

    def lose_frames(self) -> None:
        dropped, self.relay.loss = self.relay.done["dropped"], 0.02
        while self.relay.done["dropped"] == dropped:
            self._start_stages(self._commands(1))
            self._finish_stages()
        self.relay.loss = 0
        self.faults_in_stages += 1

    def send_garbage(self) -> None:
        shares = (f"share/{share}" for share in range(len(self.workers)))
        topics = ["coordinator", "beacon", *shares]
        junk = [(f"netmend/soak/{topic}", self.random.randbytes(200), 1) for topic in topics]
        dropped = self._ask("status")["dropped_packets"]
        self._await_moment()
        publish.multiple(junk, "127.0.0.1", self.broker.port)
        self._finish_stages()
        eventually(lambda: self._ask("status")["dropped_packets"] > dropped, "garbage to count")

    def kill_coordinator(self) -> None:
        """Kill the coordinator, and give the next one the commands that its journal lacks."""
        self._await_moment()
        self.cluster.process.kill()
        self.cluster.process.wait()
        self._console.process.stdin.close()
        for line in self._console.process.stdout:
            # The console ends with an error of its own, which is no answer to a command.
            if "error" not in (answer := json.loads(line)):
                self._note(answer)
        self._console.process.wait()
        self._start_coordinator()
        missing = self.audit.outstanding()
        assert len(missing) <= self._unanswered, "a stage that was answered is not in the journal"
        self._unanswered = len(missing)
        for command in missing:
            self._console.send(command)

    def settle(self) -> None:
        """Wait until a fault is over, repair the network, and look for lost writes and orphans."""
        self._finish_stages()
        pids = {worker.pid for worker in self.workers}
        eventually(lambda: self._hosting_pids() == pids, "every worker to rejoin")
        eventually(self._repair, "the network to be repaired")
        if self.setting.code == _LEDGER:
            self.audit.check_writes(self._stored())
        ours = set(descendants(os.getpid()))
        eventually(lambda: not still_running(self._pids - ours), "the orphans to end")
        self._pids = ours

    def read_back(self) -> int:
        """Require all acknowledged writes of every node, and return their number."""
        eventually(self._repair, "the network to be repaired")
        acknowledged, stored = self.audit.expect_requests(), self._stored()
        assert acknowledged and stored.keys() == set(self._original), stored.keys()
        self.audit.check_writes(stored)
        return acknowledged

    def shut_down(self) -> None:
        """Stop the run, require that its processes end by themselves, and audit its journal."""
        assert self._ask("shutdown") == {"ok": True}
        self._console.process.stdin.close()
        for process in (self.cluster.process, *self.workers):
            assert process.wait() == 0, process.said()
        self.broker.kill()
        eventually(lambda: not still_running(self._pids), "every process to end by itself")
        for process in self.processes.started:
            assert "Traceback" not in process.said(), process.said()
        replay = [*NETMEND, "replay", self.cluster.run_dir, "--json", *self._code]
        done = subprocess.run(replay, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr + done.stdout[-2000:]
        self.audit.check_journal(json.loads(done.stdout)["stages"])

    def memory_mib(self) -> tuple[float, float]:
        """Return the resident memory of the coordinator and of the first worker, in MiB."""
        return _resident_mib(self.cluster.process.pid), _resident_mib(self.workers[0].pid)

    def _repair(self) -> bool:
        """Bring back the original nodes and links, or else set a weight, in one stage.

        Churn alone would leave so few links that faults would meet no mail. Return False if the
        command is refused, because a node has crashed or rejoined in the meantime.
        """
        status = self._ask("status")
        changes = [
            f"recover {quote(u)}" for u, node in status["nodes"].items() if not node["alive"]
        ]
        failed = (link for link in status["failed_links"] if self._original.has_edge(*link))
        changes += [f"restore {quote(u)} {quote(v)}" for u, v in failed]
        u, v = self.random.choice(list(self._original.edges))
        command = "; ".join(changes) or f"weight {quote(u)} {quote(v)} {self.random.randint(1, 9)}"
        if "error" in (answer := self._ask(command)):
            return False
        self.audit.asked.append(command)
        self._unanswered += 1
        self._note(answer)
        return True

    def _commands(self, count: int) -> list[str]:
        """Return commands of one stage each. With storage, two in three write to every node."""
        commands = ["churn 1"] * count
        for place in range(count):
            if self.setting.code == _LEDGER and self.random.random() < 2 / 3:
                nodes = range(self.setting.workers)
                writes = (f"request {node} {next(self._write_numbers)}" for node in nodes)
                commands[place] = "; ".join(writes)
        return commands

    def _await_moment(self) -> None:
        """Start some stages, and return at a random moment at which they are likely to run."""
        self._start_stages(self._commands(_STAGES_AT_ONCE))
        time.sleep(self.random.uniform(0, 2 * self._stage_s))
        self.faults_in_stages += bool(self.audit.outstanding())

    def _start_stages(self, commands: list[str]) -> None:
        self.audit.asked += commands
        self._unanswered += len(commands)
        for command in commands:
            self._console.send(command)

    def _finish_stages(self) -> None:
        while self._unanswered:
            self._note(self._console.answer())

    def _note(self, answer: dict[str, Any]) -> None:
        assert answer["ok"], json.dumps(answer)
        [stage] = answer.get("stages", [answer])
        self.audit.answers.append(stage)
        self._unanswered -= 1
        self._stage_s = statistics.median(one["seconds"] for one in self.audit.answers[-15:])

    def _ask(self, command: str) -> Any:
        return self._console.ask(command)

    def _stored(self) -> Any:
        [outputs] = self._ask("show")["outputs"].values()
        return outputs

    def _hosting_pids(self) -> set[int | None]:
        time.sleep(_POLL_S)
        return {node["pid"] for node in self._ask("status")["nodes"].values()}

    def _await_missed(self, worker: subprocess.Popen[bytes]) -> None:
        eventually(lambda: worker.pid not in self._hosting_pids(), "a worker to be missed")

    def _worker(self) -> subprocess.Popen[bytes]:
        return self.processes.netmend("worker", *self._join, "--quiet")

    def _start_coordinator(self) -> None:
        setting = self.setting
        options = [*setting.options.split(), "--seed", self._seed, "--deadline", _DEADLINE_S]
        options += ["--remote", "--workers", setting.workers, *self._join]
        self.cluster = self.processes.cluster(setting.topology, *options)
        self._console = self.cluster.console()
        assert self._ask("status")["ok"]


def run(soak: Soak, fault_count: int) -> list[str]:
    """Inject the faults, check that nothing is lost and no memory grows, and return the figures.

    The coordinator and the first worker are killed only in the first half, so that the second half
    shows any leak in them.
    """
    usual = [soak.kill_node, soak.freeze_node, soak.restart_broker]
    usual += [soak.lose_frames, soak.send_garbage]
    early, late = itertools.cycle([soak.kill_coordinator, *usual]), itertools.cycle(usual)
    faults: Counter[str] = Counter()
    memory, started_s = [], time.monotonic()
    signal.alarm(_HANG_S)
    soak.start()
    soak.settle()
    for number in range(fault_count):
        signal.alarm(_HANG_S)
        soak.spares_first_worker = number >= fault_count / 2
        fault = next(late if soak.spares_first_worker else early)
        with Path("faults.log").open("a") as log:
            print(number + 1, time.strftime("%X"), fault.__name__, file=log)
        fault()
        soak.settle()
        faults[fault.__name__.replace("_", " ")] += 1
        memory.append(soak.memory_mib())
    signal.alarm(10 * _HANG_S)
    figures = [f"{fault_count} faults, {soak.faults_in_stages} while stages ran: {dict(faults)}"]
    if soak.setting.code == _LEDGER:
        figures.append(f"{soak.read_back()} acknowledged writes are all there")
    soak.shut_down()
    asked, in_all = len(soak.audit.asked), len(soak.audit.entries())
    figures.append(f"{asked} stages asked for, {in_all} in all: every check held and replayed")
    results = (one for stage in soak.audit.answers for one in stage["protocols"].values())
    figures.append(f"{sum(one['messages'] for one in results)} messages in the answered stages")
    tenth = max(1, fault_count // 10)
    for column, who in enumerate(("coordinator", "first worker")):
        samples = [sample[column] for sample in memory[fault_count // 2 :]]
        first, last = statistics.median(samples[:tenth]), statistics.median(samples[-tenth:])
        figures.append(f"{who}: {first:.1f} MiB at half time, {last:.1f} MiB at the end")
        assert last <= _ALLOWED_GROWTH * first, f"memory grew in the {figures[-1]}"
    return [*figures, f"{time.monotonic() - started_s:.0f} s; no process is left"]


def passes(name: str, fault_count: int, seed: int, folder: Path) -> bool:
    """Soak one setting in a folder of its own, and print its figures or its failure."""
    (directory := folder / name).mkdir()
    signal.signal(signal.SIGALRM, _hang)
    # The client that sends garbage logs an error each time that it disconnects.
    logging.getLogger("paho").addHandler(logging.NullHandler())
    with contextlib.chdir(directory), contextlib.ExitStack() as stack:
        processes = Processes(directory)
        stack.callback(processes.end_all)
        stack.callback(signal.alarm, 0)
        try:
            soak = Soak(processes, SETTINGS[name], seed)
            stack.callback(soak.relay.close)
            print(name, *run(soak, fault_count), sep="\n  ", flush=True)
        except Exception:
            print(f"{name} FAILED\n{traceback.format_exc()}", flush=True)
            return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", metavar="SETTING", help=", ".join(SETTINGS))
    parser.add_argument("--faults", type=int, default=120, help="in all settings together")
    parser.add_argument("--jobs", type=int, default=1, help="so many settings run side by side")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    names = list(dict.fromkeys(options.settings or SETTINGS))
    if unknown := [name for name in names if name not in SETTINGS]:
        parser.error(f"there is no setting {unknown[0]}; choose from {', '.join(SETTINGS)}")
    if options.faults < len(names) or options.jobs < 1:
        parser.error("give at least one fault for each setting, and at least one job")
    if "program" in names and not shutil.which("node"):
        parser.error("the setting program needs Node.js; install it, or name the other settings")
    folder = Path(tempfile.mkdtemp(prefix="netmend-soak-"))
    print(f"logs and journals: {folder}", flush=True)
    counts = [len(range(place, options.faults, len(names))) for place in range(len(names))]
    with ProcessPoolExecutor(options.jobs) as pool:
        soak_one = partial(passes, seed=options.seed, folder=folder)
        verdicts = list(pool.map(soak_one, names, counts))
    sys.exit(0 if all(verdicts) else 1)


def _resident_mib(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def _hang(*_: object) -> None:
    raise TimeoutError("the run hangs")


if __name__ == "__main__":
    main()
