"""The lab gives the same results on a real Dask cluster, also when a worker dies."""

import json
import pickle
import shutil
import sys
from functools import partial
from pathlib import Path

import pytest

from netmend.engines.mqtt.embedded_broker import free_port
from netmend.errors import ClusterError
from netmend.lab.pool import open_pool
from processes import CASES, PATIENCE_S, ROOT, Processes, eventually, listens, netmend, netmend_json

distributed = pytest.importorskip("distributed")
DASK = sys.executable, "-m", "dask"
SLOW = """
import pathlib, time
from netmend_node.protocols.bfs import Bfs

class Slow(Bfs):
    def on_round(self, mail, changes):
        if changes.started and self.id == 0:
            pathlib.Path({flag!r}).touch()
            time.sleep(0.5)
        super().on_round(mail, changes)
"""
KILLED = """
import os, signal
from netmend_node import Protocol

class Killed(Protocol):
    def on_round(self, mail, changes):
        print("about to die", flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
"""
COUNTS_RUNS = """
from netmend_node import Protocol

STARTS = []

class CountsRuns(Protocol):
    def on_round(self, mail, changes):
        if changes.started and self.round == 0:
            STARTS.append(self.id)
            assert STARTS.count(self.id) == 1, "an earlier case shows"
        assert len(changes.reweighted) < 2
"""


@pytest.fixture
def cluster(tmp_path):
    """Its processes work in a folder of their own, where none of the job's files are."""
    (home := tmp_path / "cluster").mkdir()
    started, port = Processes(home), free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    scheduler = started.start([*DASK, "scheduler", "--port", port, *local], cwd=home)
    options = "--nthreads", 1, "--no-nanny", "--local-directory", home, *local
    workers = [started.start([*DASK, "worker", address, *options], cwd=home) for _ in range(2)]
    try:
        eventually(lambda: listens(port) and all("Registered to" in one.said() for one in workers))
        yield address, workers, scheduler
    finally:
        started.end_all()


def test_each_command_gives_equal_results_and_a_killed_worker_loses_no_trial(
    cluster, processes, saved
):
    address, workers, _ = cluster
    for name in ("sibling.py", "helper.py"):
        shutil.copy(CASES / name, name)
    network = saved("a b\nb c\nc d\nd a\na c 2\n")
    # A worker gets 200 cases at a time, so the second one has few to finish after the first's find.
    fuzz = "fuzz", "--cases", 210, "--out", "bug"
    for job, status in (
        (("compare", network, "-p", "sibling.py", "-p", "mst", "--seeds", 2, "--churn", 4), 0),
        (("sweep", network, "--fail", "nodes", "--delay", "1..3"), 0),
        (("fuzz", "--topology", "path:2", "--cases", 3), 0),
        ((*fuzz, "-p", ROOT / "examples/stale_bfs.py"), 1),
        ((*fuzz, "-p", saved(COUNTS_RUNS, "counts.py"), "--topology", "path"), 1),
    ):
        here = netmend_json(*job, status=status)
        assert netmend_json(*job, "--scheduler", address, status=status) == here
    assert "earlier case" not in here["witness"]["message"] and here["cases"] > 1
    assert "changed the global STARTS" in here["warnings"][0]["text"]

    flag = Path("started").resolve()
    job = "compare", "ring:5", "-p", saved(SLOW.format(flag=str(flag)), "slow.py"), "--seeds", 4
    with Path("out.json").open("w") as out:
        run = processes.netmend(*job, "--scheduler", address, "--json", stdout=out)
    eventually(flag.exists)
    workers[0].kill()
    assert run.wait(PATIENCE_S) == 0, run.said()
    assert json.loads(Path("out.json").read_text()) == netmend_json(*job)


def test_what_dies_is_named_in_one_line(cluster, processes, saved, monkeypatch):
    address, workers, scheduler = cluster
    job = "compare", "path:2", saved(KILLED, "killed.py"), "--seeds", 1, "--scheduler", address
    assert "gave no result: it was killed by SIGKILL" in netmend(*job, status=3).stderr
    said = netmend(*job, "--problem", "bfs", status=1).stderr
    assert "killed FAILED as its process was killed by SIGKILL" in said

    submit = distributed.Client.submit

    def submit_and_lose_the_workers(client, *task, **options):
        pickle.dumps(task)  # Unlike cloudpickle, it refuses what would travel as bytecode.
        for worker in workers:
            worker.kill()
        return submit(client, *task, **options)

    monkeypatch.setattr(distributed.Client, "submit", submit_and_lose_the_workers)
    monkeypatch.setattr("netmend.lab.dask_pool._NEW_WORKER_S", 0)
    notices = []
    with open_pool(address, notices.append) as pool, pytest.raises(ClusterError, match="no worker"):
        pool.run(lambda number: partial(abs, number), [1], print)
    assert len(notices) == 1 and "has lost its last worker" in notices[0]

    said = netmend("fuzz", "--seconds", 0.1, "--scheduler", address, status=3).stderr
    assert "has no worker, and none came" in said

    run = processes.netmend("sweep", "path:2", "--scheduler", address)
    eventually(lambda: "to get a worker" in run.said())
    scheduler.kill()
    assert run.wait(PATIENCE_S) == 3
    assert run.said().splitlines()[1:] == [f"netmend: lost the Dask scheduler at {address}"]


def test_a_scheduler_that_is_not_there_is_named():
    address = f"tcp://127.0.0.1:{free_port()}"
    said = netmend("compare", "ring:4", "--scheduler", address, status=3).stderr
    assert said == f"netmend: cannot reach a Dask scheduler at {address} within 5 s\n"
    assert (
        "tcp://HOST:PORT"
        in netmend("sweep", "ring:4", "--scheduler", "no://127.0.0.1:1", status=2).stderr
    )
