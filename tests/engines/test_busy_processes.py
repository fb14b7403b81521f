"""A process that works is not dead, and crashes that nobody asked for are counted."""

import signal
from pathlib import Path

import pytest

import tripwire
from processes import PATIENCE_S, eventually, netmend, netmend_json

SLOW = """
import os, time
from netmend_node import Protocol
class Slow(Protocol):
    def on_round(self, mail, changes):
        if changes.started:
            self.broadcast(self.id)
            if self.id == 0 and "WORK" in os.environ:
                eval("lambda: (" + os.environ["WORK"] + ")")()
"""


@pytest.mark.parametrize("work", ["time.sleep(2.5)", "sum(range(150_000_000))"])
def test_a_round_of_five_deadlines_crashes_nobody(saved, work):
    job = "run", "path:2", "-p", saved(SLOW, "slow.py")
    busy = netmend_json(*job, "--engine", "mqtt", "--deadline", 0.5, env={"WORK": work})
    assert busy["unplanned_crashes"] == 0 and busy["digest"] == netmend_json(*job)["digest"]


def test_a_process_that_freezes_at_work_is_still_caught(saved):
    work = "time.sleep(1), os.kill(os.getpid(), __import__('signal').SIGSTOP)"
    job = "run", "path:2", "-p", saved(SLOW, "slow.py"), "--engine", "mqtt", "--deadline", 1
    said = netmend(*job, env={"WORK": work}).stdout
    assert "was silent for 1 s" in said and "1 node crash from real faults" in said


def test_a_run_that_loses_every_node_fails():
    tripwire.arm(0, 2, signal.SIGKILL)
    job = "run", "ring:3", "-p", tripwire.__file__, "--workers", 1, "--churn", 5
    run = netmend_json(*job, status=3)
    assert (run["ok"], run["unplanned_crashes"], len(run["stages"])) == (False, 3, 1)
    assert not run["stages"][0]["protocols"]["tripwire"]["checked"]


def test_netmends_own_failure_in_an_agent_is_no_crash_of_the_network(saved):
    work = "setattr(__import__('netmend_node.runtime.host').runtime.host.Host, 'outputs', None)"
    job = "run", "path:2", "-p", saved(SLOW, "slow.py"), "--engine", "mqtt"
    said = netmend(*job, env={"WORK": work}, status=3, tracebacks=True).stderr
    assert "netmend itself failed in the process of 0: TypeError" in said


@pytest.mark.parametrize("command", ["run", "run --engine mqtt", "compare --seeds 1"])
def test_ctrl_c_names_the_line(saved, processes, command):
    work = "time.sleep(1.5 * ('mqtt' in os.environ['HOW'])), open('in', 'w'), time.sleep(60)"
    job = *command.split(), "path:2", "-p", saved(SLOW, "slow.py")
    run = processes.netmend(*job, env={"WORK": work, "HOW": command})
    eventually(Path("in").exists)
    run.send_signal(signal.SIGINT)
    assert run.wait(PATIENCE_S) == 130
    assert "interrupted: slow on 0 in stage 0, round 0 is at slow.py:9 in on_round" in run.said()
