"""`netmend up` writes its page and its figure when a signal ends it."""

import os
import pty
import select
from pathlib import Path
from signal import SIGINT, SIGTERM

import pytest

from processes import PATIENCE_S, eventually, netmend

STOPS_ITSELF = """
import signal
from netmend_node import Protocol
class Stops(Protocol):
    def on_round(self, mail, changes):
        if changes.lost:
            signal.raise_signal(signal.SIGTERM)
"""


@pytest.mark.parametrize("number", [SIGINT, SIGTERM])
def test_a_signal_writes_the_page(processes, number):
    figure = ["--figure", "net.svg"] if number == SIGTERM else []
    job = "ring:4", "-p", "bfs", "--engine", "memory", "--html", "page.html"
    cluster = processes.cluster(*job, *figure)
    assert cluster.ask("fail 1 2")["ok"]
    cluster.process.send_signal(number)
    assert cluster.process.wait(PATIENCE_S) == 128 + number, cluster.process.said()
    assert '"changes":["fail 1 2"]' in Path("page.html").read_text()
    assert not figure or "Stage 1: fail 1 2" in Path("net.svg").read_text()


def test_a_signal_inside_a_stage_keeps_the_finished_stages(saved):
    scenario = saved("add 0 2\nfail 1 2\n", "changes.txt")
    job = "ring:4", "-p", saved(STOPS_ITSELF, "stops.py"), "--scenario", scenario
    pictures = "--html", "page.html", "--figure", "net.svg"
    said = netmend("up", *job, "--engine", "memory", *pictures, status=128 + SIGTERM).stderr
    page = Path("page.html").read_text()
    assert '"changes":["add 0 2"]' in page and "fail 1 2" not in page
    assert "no figure is drawn" in said and not Path("net.svg").exists()


@pytest.mark.parametrize("is_terminated", [True, False], ids=["busy prompt", "closed terminal"])
def test_a_signal_at_the_prompt_writes_the_page(processes, is_terminated):
    terminal, child_side = pty.openpty()
    streams, seen = dict.fromkeys(("stdin", "stdout", "stderr"), child_side), bytearray()
    job = "ring:4", "-p", "bfs", "--engine", "memory", "--html", "page.html"
    process = processes.netmend("up", *job, env={"TERM": "xterm"}, **streams)

    def shown():
        while select.select([terminal], [], [], 0)[0]:
            seen.extend(os.read(terminal, 65536))
        return seen

    eventually(lambda: b"netmend>" in shown())
    if is_terminated:
        os.write(terminal, b"abc " * 200)
        eventually(lambda: b"abc" in shown())
        os.write(terminal, b"abc " * 200)
        process.terminate()
        eventually(lambda: shown() and process.poll() is not None)
        assert process.poll() == 128 + SIGTERM and b"Traceback" not in shown()
    os.close(terminal)
    process.wait(PATIENCE_S)
    os.close(child_side)
    assert '"title":"ring:4"' in Path("page.html").read_text().replace(": ", ":")
