"""The console's `kill` and `freeze` send real signals, and `ps` names each process's nodes."""

import subprocess
import sys
from pathlib import Path

import pytest

from processes import NETMEND, eventually, netmend, still_running

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux gets process titles")


def ps(column, pid):
    command = ["ps", "-ww", "-o", f"{column}=", "-p", str(pid)]
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def test_a_killed_or_frozen_node_crashes_and_recovers_and_nothing_stays_stopped(processes):
    cluster = processes.cluster("ring:4", "-p", "bfs", "--deadline", 1)
    killed, frozen = cluster.node("1")["pid"], cluster.node("2")["pid"]
    stage = cluster.ask("kill 1")
    assert stage["ok"] and stage["changes"] == ["crash 1"] and not still_running([killed])
    assert cluster.ask("freeze 1")["error"] == "1 is already down; first recover 1"
    assert cluster.ask("recover 1")["ok"] and cluster.node("1")["alive"]

    assert not cluster.ask("fail 0 1; step")["quiet"]
    stage = cluster.ask("freeze 2")
    assert stage["ok"] and stage["changes"] == ["fail 0 1", "step 1", "crash 2"]
    assert stage["faults"] == ["the process of 2 was silent for 1 s"]
    assert ps("stat", frozen).startswith("T")
    assert cluster.ask("recover 2")["ok"] and cluster.node("2")["alive"]
    assert not still_running([frozen])

    assert cluster.ask("freeze 3")["changes"] == ["crash 3"]
    cluster.shut_down()


def test_a_kill_in_free_timing_takes_all_nodes_of_a_shared_worker(processes):
    cluster = processes.cluster("ring:4", "-p", "bfs", "--workers", 2, "--timing", "free")
    nodes = cluster.ask("status")["nodes"]
    mates = [name for name, node in nodes.items() if node["pid"] == nodes["3"]["pid"]]
    stage = cluster.ask("kill 3")
    assert len(mates) == 2 and stage["changes"] == [f"crash {name}" for name in mates]
    assert stage["ok"] and stage["faults"] == [f"the process of {', '.join(mates)} died"]
    assert cluster.ask("recover 3")["ok"]
    assert all(node["alive"] for node in cluster.ask("status")["nodes"].values())
    cluster.shut_down()


def test_a_worker_that_the_run_did_not_start_gets_no_signal(processes):
    cluster = processes.cluster("path:2", "-p", "bfs")
    assert cluster.ask("kill 1")["ok"]
    worker = processes.start([*NETMEND, "worker", "--run-dir", "run"])
    eventually(lambda: cluster.node("1")["alive"])
    assert "netmend docker kill 1" in cluster.ask("kill 1")["error"]
    assert "netmend docker pause 1" in cluster.ask("freeze 1")["error"]
    assert worker.poll() is None and cluster.ask("fail 0 1")["changes"] == ["fail 0 1"]
    if sys.platform == "linux":
        assert ps("args", cluster.node("1")["pid"]) == "netmend worker 1"
    cluster.shut_down()


def test_the_memory_engine_and_wrong_words_are_refused():
    lines = "kill 1\nfreeze\nkill 9\nkill 1 2\n"
    said = netmend("up", "ring:4", "--engine", "memory", stdin=lines, status=2)
    errors = [line for line in (said.stdout + said.stderr).splitlines() if "error" in line]
    assert "use the mqtt engine, or simulate the fault with: crash 1" in errors[0]
    assert "expected freeze NODE" in errors[1] and "there is no node 9" in errors[2]
    assert "expected kill NODE" in errors[3] and "stage 1" not in said.stdout


@on_linux
def test_ps_shows_each_name_as_text_and_the_environment_survives(processes):
    long = "a" * 100
    Path("net.edges").write_text(f'hub "x\\u001b[2J %s"\nhub {long}\n')
    cluster = processes.cluster("net.edges", "-p", "bfs", "--spare", 1)
    assert cluster.ask("join late; add late hub")["ok"]
    pids = [node["pid"] for node in cluster.ask("status")["nodes"].values()]
    names = "hub", '"x\\u001b[2J %s"', long, "late"
    assert {ps("args", pid) for pid in pids} == {f"netmend node {name}" for name in names}
    assert b"PATH=" in Path(f"/proc/{pids[0]}/environ").read_bytes()
    cluster.shut_down()


@pytest.mark.skipif(sys.platform != "linux", reason="titles are set only on Linux")
def test_a_title_replaces_a_command_line_that_is_not_ascii():
    code = (
        "from netmend_node.agent.process_title import ProcessTitle\n"
        "ProcessTitle('node').show([0], ['Bonn']); print(open('/proc/self/cmdline').read())"
    )
    shown = subprocess.check_output([sys.executable, "-c", code, "--node=東京"], text=True)
    assert shown.startswith("netmend node Bonn")
