"""Drives netmend as users do: as real processes, with a real broker on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

import preloaded
from netmend.engines.mqtt.embedded_broker import MOSQUITTO_TUNING, free_port

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests/cases"
NETMEND = [sys.executable, "-m", "netmend"]
ABILENE = "topozoo/Abilene"
PATIENCE_S = 90

needs_mosquitto = pytest.mark.skipif(not shutil.which("mosquitto"), reason="no mosquitto on PATH")
BROKERS = ["amqtt", pytest.param("mosquitto", marks=needs_mosquitto)]

_OPEN_AMQTT = """
import asyncio, logging, sys
from amqtt.broker import Broker
async def serve():
    listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{sys.argv[1]}"}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": plugins}).start()
    await asyncio.Event().wait()
logging.disable()
asyncio.run(serve())
"""


def _needs_a_new_interpreter(env):
    return any(name.startswith("PYTHON") for name in env or ())


def netmend(*arguments, status=0, stdin="", env=None, tracebacks=False):
    words, whole_env = list(map(str, arguments)), {**os.environ, **(env or {})}
    if _needs_a_new_interpreter(env):
        options = {"input": stdin, "capture_output": True, "text": True, "env": whole_env}
        done = subprocess.run([*NETMEND, *words], timeout=3 * PATIENCE_S, **options)
    else:
        done = preloaded.run(words, stdin, whole_env, 3 * PATIENCE_S)
    assert status in (None, done.returncode), done.stdout[-3000:] + done.stderr
    assert tracebacks or "Traceback" not in done.stderr, done.stderr
    return done


def netmend_json(*arguments, **options):
    return json.loads(netmend(*arguments, "--json", **options).stdout)


def close_and_replay(network):
    """Close a network, and require that its processes are gone and that its journal replays."""
    pids = [network.pid(node) for node in network.graph()]
    network.close()
    assert not still_running(pids)
    replayed = netmend_json("replay", network.run_dir)
    assert replayed["matches"] and replayed["digest"] == network.latest.digest


def install_wheel():
    """Unpack the project's wheel here, in no checkout. Return the environment that runs it."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path.cwd()]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    shutil.unpack_archive(next(Path().glob("*.whl")), "site", "zip")
    return {"PYTHONPATH": "site"}


def eventually(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def _process_table():
    listing = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,stat="], capture_output=True, text=True)
    rows = (line.split() for line in listing.stdout.splitlines())
    return {int(pid): int(parent) for pid, parent, state in rows if not state.startswith("Z")}


def descendants(pid):
    table, found = _process_table(), [pid]
    for ancestor in found:
        found += [child for child, parent in table.items() if parent == ancestor]
    return found[1:]


def still_running(pids):
    return sorted(set(pids) & _process_table().keys())


def journal(run_dir):
    """The whole stage records of a journal that may be growing."""
    path = Path(run_dir, "journal.jsonl")
    lines = path.read_text().split("\n")[1:-1] if path.exists() else []
    return [json.loads(line)["result"] for line in lines]


class Processes:
    """Background processes, each with its output in a file, all ended with the test."""

    def __init__(self, directory, may_fork=False):
        """A fork of the preloaded server starts cheaply, but is of no use to a benchmark."""
        self.directory, self.started, self._may_fork = directory, [], may_fork

    def start(self, command, env=None, launch=subprocess.Popen, **options):
        path = self.directory / f"process-{len(self.started)}.log"
        with path.open("w") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **options}
            command = list(map(str, command))
            process = launch(command, env={**os.environ, **(env or {})}, **streams)
        process.said = path.read_text
        self.started.append(process)
        return process

    def netmend(self, *arguments, env=None, **options):
        if _needs_a_new_interpreter(env) or not self._may_fork:
            return self.start([*NETMEND, *arguments], env, **options)
        return self.start(arguments, env, preloaded.Fork, **options)

    def cluster(self, *arguments, run_dir="run", wait=True, **options):
        process = self.netmend("up", *arguments, "--headless", "--run-dir", run_dir, **options)
        cluster = Cluster(self, process, self.directory / run_dir)
        return cluster.ready() if wait else cluster

    def broker(self, port=None, config="allow_anonymous true\n"):
        """A broker without persistence: Mosquitto if there is one. Its `url` reaches it."""
        port = port or free_port()
        command = [sys.executable, "-c", _OPEN_AMQTT, port]
        if shutil.which("mosquitto"):
            path = self.directory / f"mosquitto-{port}.conf"
            user = "user root\n" if os.geteuid() == 0 else ""
            path.write_text(f"{user}listener {port} 127.0.0.1\n{config}{MOSQUITTO_TUNING}")
            command = ["mosquitto", "-c", path]
        process = self.start(command)
        process.port, process.url = port, f"mqtt://127.0.0.1:{port}"
        eventually(lambda: listens(port), "the broker")
        return process

    def end_all(self):
        for process in reversed(self.started):
            process.kill()
            process.wait()
            for stream in filter(None, (process.stdin, process.stdout)):
                stream.close()


class Cluster:
    """A headless `netmend up`, and consoles on it."""

    def __init__(self, processes, process, run_dir):
        self.processes, self.process, self.run_dir = processes, process, run_dir
        self._console = None

    def ready(self):
        eventually(lambda: "ready;" in self.process.said() or self.process.poll() is not None)
        assert self.process.poll() is None, self.process.said()
        return self

    def console(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return Console(
            self.processes.netmend("console", "--json", "--run-dir", self.run_dir, **pipes)
        )

    def ask(self, line):
        self._console = self._console or self.console()
        return self._console.ask(line)

    def node(self, name):
        return self.ask("status")["nodes"][name]

    def shut_down(self):
        """Stop it, and require that nothing is left and that the journal replays."""
        children, last = descendants(self.process.pid), self.ask("status")
        assert self.ask("shutdown") == {"ok": True}
        assert self.process.wait(PATIENCE_S) == 0, self.process.said()
        assert not still_running(children)
        assert "Traceback" not in self.process.said()
        replayed = netmend_json("replay", self.run_dir)
        assert replayed["ok"] and replayed["matches"]
        assert last["digest"] in [stage["digest"] for stage in replayed["stages"]]
        return replayed


class Console:
    def __init__(self, process):
        self.process = process

    def send(self, line):
        print(line, file=self.process.stdin, flush=True)

    def answer(self):
        line = self.process.stdout.readline()
        assert line, self.process.said()
        return json.loads(line)

    def ask(self, line):
        self.send(line)
        return self.answer()


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
