"""Nodes, workers and the coordinator die and freeze, between stages and inside rounds."""

import os
import random
import sys
import time
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGSTOP

import pytest

import tripwire
from netmend import InputError
from processes import (
    ABILENE,
    BROKERS,
    PATIENCE_S,
    close_and_replay,
    descendants,
    eventually,
    journal,
    netmend,
    netmend_json,
    still_running,
)

PROTOCOLS = "bfs", "spanner", "mst", tripwire.__file__
WIRED = ABILENE, *(f"--protocol={one}" for one in PROTOCOLS)
CUT, MEND = 'fail Denver "Kansas City"', 'restore Denver "Kansas City"'


def moment(names, seed):
    """A node, by id and name, and a round in which the MST is at work."""
    rng = random.Random(seed)
    return *rng.choice(list(enumerate(names))), rng.randint(1, 6)


def crash_of(name):
    return f'crash "{name}"' if " " in name else f"crash {name}"


@pytest.mark.parametrize("seed", range(2))
def test_a_node_killed_inside_a_round_crashes_there_and_can_be_started_again(netmend_network, seed):
    network = netmend_network(ABILENE, PROTOCOLS, engine="mqtt")
    node, name, stage_round = moment(network.graph(), seed)
    old_pid = network.pid(name)
    tripwire.arm(node, stage_round, SIGKILL)

    stage = network.apply(CUT)
    assert stage.changes == [CUT, f"step {stage_round + 1}", crash_of(name)]
    assert stage.faults[0].endswith(" died")
    assert stage.protocols["mst"].restarted and not stage.protocols["bfs"].restarted
    assert name not in network.graph() and network.pid(name) is None

    network.recover(name)
    assert name in network.graph() and network.pid(name) not in (None, old_pid)
    close_and_replay(network)


def test_a_node_killed_while_the_structures_are_first_built(netmend_network):
    tripwire.arm(0, 2, SIGKILL)
    network = netmend_network(ABILENE, PROTOCOLS, engine="mqtt")
    (stage,) = network.stages
    assert stage.changes == ["step 3", 'crash "New York"']
    with pytest.raises(InputError, match="first recover"):
        network.fail("New York", "Chicago")
    close_and_replay(network)


def test_churn_goes_on_after_a_node_has_died_inside_it(netmend_network):
    network = netmend_network("ring:4", ["bfs", tripwire.__file__], engine="mqtt")
    tripwire.arm(1, 2, SIGKILL)
    stages = network.churn(8, seed=2)
    assert len(stages) == 8 and stages[0].faults == ["the process of 1 died"]


def dying_at_their_start(saved):
    """A protocol's file whose node processes kill themselves as long as `doomed` has a file."""
    Path("doomed").mkdir()
    code = """\
import os, pathlib, signal
from netmend_node import Protocol

def die_if_doomed():
    for ticket in pathlib.Path("doomed").iterdir():
        try:
            ticket.unlink()
        except FileNotFoundError:
            continue
        os.kill(os.getpid(), signal.SIGKILL)

os.register_at_fork(after_in_child=die_if_doomed)

class Idle(Protocol):
    def on_round(self, mail, changes):
        pass
"""
    return saved(code, "idle.py")


def doom(count):
    for number in range(count):
        Path("doomed", str(number)).touch()


def test_a_process_that_is_killed_as_it_starts_is_started_again(processes, saved):
    idle = dying_at_their_start(saved)
    doom(2)
    cluster = processes.cluster("path:2", "-p", idle)
    assert cluster.process.said().count("starting it again") == 2
    assert not journal("run")[0].get("faults")

    os.kill(cluster.node("1")["pid"], SIGKILL)
    eventually(lambda: journal("run")[1:])
    doom(1)
    assert cluster.ask("recover 1")["ok"] and not list(Path("doomed").iterdir())
    cluster.shut_down()


def test_a_process_that_is_always_killed_as_it_starts_is_given_up(saved):
    idle = dying_at_their_start(saved)
    doom(50)
    said = netmend("run", "path:1", "-p", idle, "--engine", "mqtt", status=3).stderr
    assert "was killed as it started (Killed), 6 times in a row" in said


def test_a_killed_worker_is_a_crash_stage_and_its_successor_rejoins(processes):
    url = processes.broker().url
    workers = [processes.netmend("worker", "--broker", url) for _ in range(3)]
    cluster = processes.cluster(ABILENE, "--workers", 3, "--remote", "--broker", url)
    nodes = cluster.ask("status")["nodes"]
    hosted = [name for name, node in nodes.items() if node["pid"] == workers[0].pid]

    workers[0].kill()
    (crash,) = eventually(lambda: journal("run")[1:])
    assert crash["ok"] and crash["changes"] == list(map(crash_of, hosted))
    assert "has no process" in cluster.ask(f'recover "{hosted[0]}"')["error"]

    successor = processes.netmend("worker", "--broker", url)
    (back,) = eventually(lambda: journal("run")[2:])
    assert back["ok"] and len(back["changes"]) == len(hosted)
    assert cluster.node(hosted[0])["pid"] == successor.pid and cluster.node(hosted[0])["alive"]
    cluster.shut_down()


@pytest.mark.parametrize("seed", range(2))
def test_a_script_goes_on_through_kills_at_any_moment(processes, seed):
    rng = random.Random(seed)
    job = ABILENE, "--engine", "mqtt", "--churn", 30, "--seed", seed, "--run-dir", "run"
    run = processes.netmend("run", *job)
    eventually(lambda: journal("run"))
    _server, _broker, *agents = descendants(run.pid)
    for stage, agent in zip((2, 10, 11), rng.sample(agents, 3), strict=True):
        eventually(lambda stage=stage: len(journal("run")) > stage)
        time.sleep(rng.uniform(0, 0.02))
        os.kill(agent, SIGKILL)
    assert run.wait(PATIENCE_S) == 0, run.said()
    assert sum(len(stage.get("faults", ())) for stage in journal("run")) == 3
    assert netmend_json("replay", "run")["matches"]


@pytest.mark.parametrize("seed", [3, 4])
def test_a_frozen_node_is_named_then_counts_as_crashed_and_rejoins_blank(processes, seed):
    cluster = processes.cluster(*WIRED, "--deadline", 3)
    node, name, stage_round = moment(cluster.ask("status")["nodes"], seed)
    pid = cluster.node(name)["pid"]
    tripwire.arm(node, stage_round, SIGSTOP)

    shown = netmend("console", "--run-dir", "run", stdin=CUT)
    (holder,) = [line for line in (shown.stdout + shown.stderr).split("\n") if "held by" in line]
    assert name in holder and "silence for 3 s" in holder
    stage = journal("run")[1]
    assert stage["ok"] and stage["changes"][1:] == [f"step {stage_round + 1}", crash_of(name)]

    # It wakes inside a later round, and sends the frames and the reply of the round it froze in.
    tripwire.arm((node + 1) % 11, 1, SIGCONT, pid)
    assert cluster.ask("churn 1")["ok"] and tripwire.tripped()
    eventually(lambda: cluster.node(name)["alive"])
    assert cluster.node(name)["pid"] == pid and cluster.ask("status")["ok"]
    assert "rejoining blank" in netmend("logs", name, "--run-dir", "run").stdout
    cluster.shut_down()


def test_a_short_freeze_changes_nothing(processes):
    cluster = processes.cluster(ABILENE)
    pid, console = cluster.node("Denver")["pid"], cluster.console()
    os.kill(pid, SIGSTOP)
    console.send(CUT)
    eventually(lambda: "held by Denver" in cluster.process.said())
    os.kill(pid, SIGCONT)
    Path("cut").write_text(CUT)
    assert console.answer()["digest"] == netmend_json("run", ABILENE, "--scenario", "cut")["digest"]
    cluster.shut_down()


@pytest.mark.parametrize("seed", [0])
def test_a_killed_coordinator_leaves_no_process_and_resumes_from_a_torn_journal(processes, seed):
    cluster = processes.cluster(*WIRED)
    assert cluster.ask(CUT)["ok"] and cluster.ask("crash Houston; add Seattle Chicago 7")["ok"]
    children = descendants(cluster.process.pid)
    node, _, stage_round = moment(cluster.ask("status")["nodes"], seed)
    tripwire.arm(node, stage_round, SIGKILL, cluster.process.pid)
    cluster.console().send(MEND)
    assert cluster.process.wait(PATIENCE_S) == -SIGKILL
    eventually(lambda: not still_running(children), "the orphans to exit")
    with Path("run/journal.jsonl").open("a") as file:
        file.write('{"command":"restore Den')

    resumed = processes.cluster(*WIRED)
    status = resumed.ask("status")
    assert status["ok"] and status["failed_links"] == [["Denver", "Kansas City"]]
    assert [name for name, node in status["nodes"].items() if not node["alive"]] == ["Houston"]
    assert resumed.ask("show Seattle")["links"]["Chicago"] == 7
    assert resumed.ask(MEND)["ok"]
    stages = resumed.shut_down()["stages"]
    assert stages[3]["faults"] == ["the coordinator resumed from its journal"]


def test_a_run_whose_fork_server_is_killed_stops_and_says_so(processes):
    run = processes.netmend("run", "ring:4", "--workers", 2, "--churn", 10**6, "--run-dir", "run")
    eventually(lambda: journal("run"))
    server, *others = descendants(run.pid)
    os.kill(others[0], SIGSTOP)
    os.kill(server, SIGKILL)
    assert run.wait(PATIENCE_S) == 3 and "the local processes have stopped" in run.said()
    eventually(lambda: not still_running(others), "the orphans to be ended")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process with its parent")
@pytest.mark.parametrize("kind", BROKERS)
def test_nothing_outlives_the_coordinator_and_the_fork_server(processes, kind, tmp_path):
    env = {"NETMEND_EMBEDDED_BROKER": kind, "TMPDIR": str(tmp_path)}
    coordinator = processes.cluster("path:2", "-p", "bfs", env=env).process
    server, *others = descendants(coordinator.pid)
    try:
        # Frozen first, neither of the two can clean up after the other.
        for number in (SIGSTOP, SIGKILL):
            os.kill(coordinator.pid, number)
            os.kill(server, number)
        eventually(lambda: not still_running(others), "the broker and the nodes to end")
    finally:
        for pid in still_running(others):
            os.kill(pid, SIGKILL)
    assert len(others) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process with its parent")
def test_nodes_that_end_with_the_fork_server_are_no_crash_in_the_journal(processes):
    cluster = processes.cluster("path:2", "-p", "bfs", "--broker", processes.broker().url)
    os.kill(descendants(cluster.process.pid)[0], SIGKILL)
    assert cluster.process.wait(PATIENCE_S) == 3 and len(journal("run")) == 1
    assert "the local processes have stopped" in cluster.process.said()


def test_remote_workers_outlive_a_killed_coordinator_and_its_script_goes_on(processes):
    url = processes.broker().url
    workers = [processes.netmend("worker", "--broker", url, "--quiet") for _ in range(2)]
    remote = "--workers", 2, "--remote", "--broker", url, "--run", "lab", "--run-dir", "run"
    first = processes.netmend("run", ABILENE, "--churn", 40, *remote)
    eventually(lambda: len(journal("run")) > 5)
    first.kill()
    first.wait()
    netmend("run", ABILENE, "--churn", 40, *remote)
    assert [worker.wait(PATIENCE_S) for worker in workers] == [0, 0]
    wanted = netmend_json("run", ABILENE, "--churn", 40)["stages"]
    assert [s["changes"] for s in journal("run") if s["changes"]] == [
        s["changes"] for s in wanted[1:]
    ]
    assert netmend_json("replay", "run")["matches"]
