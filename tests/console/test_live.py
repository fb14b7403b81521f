"""A live cluster as its user meets it: the demo, the console, the logs and Ctrl-C."""

import json
import os
import pty
import select
import signal
import socket
import stat
from pathlib import Path

import pytest

from processes import (
    ABILENE,
    PATIENCE_S,
    descendants,
    eventually,
    journal,
    netmend,
    netmend_json,
    still_running,
)


def test_demo_runs_eleven_processes_without_mosquitto():
    shown = netmend("demo", env={"PATH": ""}).stdout
    assert "11 node processes" in shown and "8 stages, all checks held" in shown
    assert 'link to "Kansas City" is down' in netmend("logs", "Denver").stdout


def test_console_changes_the_network_and_a_refusal_changes_nothing(processes):
    cluster = processes.cluster(ABILENE)
    before = cluster.ask("status")
    pids = {node["pid"] for node in before["nodes"].values()}
    assert len(pids) == 11 and pids <= set(descendants(cluster.process.pid))

    refusal = cluster.ask("fail Denver Seattle; fail Denver Chicgo")
    assert refusal == {"ok": False, "error": "there is no node Chicgo; did you mean Chicago?"}
    assert cluster.ask("status") == before

    stage = cluster.ask('fail Denver "Kansas City"')
    assert stage["ok"] and stage["changes"] == ['fail Denver "Kansas City"']
    assert cluster.ask("show Denver")["outputs"]["bfs"]["parent"] == "Sunnyvale"
    assert cluster.ask("crash Denver")["ok"] and not cluster.node("Denver")["alive"]
    assert "Denver" not in cluster.ask("show bfs")["outputs"]["bfs"]
    assert cluster.ask("logs Denver 1")["logs"][0]["event"] == "crash"
    assert len(cluster.ask("churn 3")["stages"]) == 3
    assert len(cluster.shut_down()["stages"]) == 6


def test_quit_leaves_an_attached_cluster_up_and_consoles_need_the_token(processes):
    process = processes.netmend("up", "ring:4", "--headless")
    eventually(lambda: "ready;" in process.said())
    (live_file,) = Path(".netmend").glob("*/live.json")
    assert stat.S_IMODE(live_file.stat().st_mode) == 0o600
    with socket.create_connection(
        ("127.0.0.1", json.loads(live_file.read_text())["port"])
    ) as guest:
        guest.sendall(b"wrong\n")
        assert guest.recv(1) == b""
    shown = netmend("console", stdin="# a comment\n\nfail 0 1\nquit\nfail 1 2\n").stdout
    assert "stage 1  fail 0 1" in shown and "stage 2" not in shown
    netmend("console", stdin="shutdown\n")
    assert process.wait(PATIENCE_S) == 0
    assert "no run is live" in netmend("console", status=3).stderr


def test_up_reads_a_pipe_and_answers_each_command_with_one_line():
    done = netmend("up", "ring:4", "--json", stdin="fail 0 1\nfail 0 1\nstatus", status=2)
    change, refusal, status = map(json.loads, done.stdout.splitlines())
    assert change["ok"] and "is down" in refusal["error"] and status["ok"]
    assert not still_running(node["pid"] for node in status["nodes"].values())


def test_the_prompt_completes_names_and_keeps_history(processes):
    terminal, child_side = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), child_side)
    arguments = "up", ABILENE, "--engine", "memory", "--run-dir", "run"
    process = processes.netmend(*arguments, env={"TERM": "xterm"}, **streams)
    seen = bytearray()

    def after(text, keys):
        def shown():
            while select.select([terminal], [], [], 0)[0]:
                seen.extend(os.read(terminal, 65536))
            return text.encode() in seen

        eventually(shown, text)
        del seen[: seen.index(text.encode()) + len(text)]
        os.write(terminal, keys.encode())

    after("netmend>", "fail Denver kan\t")
    after('City"', "\r")
    after("mst", "")
    after("netmend>", "\x1b[A")
    after('City"', "\r")
    after("is down", "")
    after("netmend>", "\x03")
    assert process.wait(PATIENCE_S) == 0
    assert journal("run")[1]["changes"] == ['fail Denver "Kansas City"']
    os.close(terminal)
    os.close(child_side)


@pytest.mark.parametrize("command", [["run"], ["up", "--headless"]], ids=["run", "up"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_interrupting_leaves_no_process_and_a_journal_that_replays(processes, command, number):
    arguments = ABILENE, "--engine", "mqtt", "--churn", 10**6, "--run-dir", "run"
    process = processes.netmend(*command, *arguments)
    eventually(lambda: len(journal("run")) > 3)
    children = descendants(process.pid)
    process.send_signal(number)
    assert process.wait(PATIENCE_S) == 128 + number
    assert len(children) == 13 and not still_running(children)
    assert "Traceback" not in process.said()
    assert netmend_json("replay", "run")["digest"] == journal("run")[-1]["digest"]
