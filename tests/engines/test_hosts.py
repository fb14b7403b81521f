"""Workers that the coordinator did not start: joining, secrets, refusals and other hosts."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from netmend.engines.mqtt.embedded_broker import MOSQUITTO_TUNING, password_line
from netmend.engines.mqtt.roster import Roster
from netmend.model.names import Names
from processes import (
    ABILENE,
    NETMEND,
    PATIENCE_S,
    ROOT,
    Cluster,
    Console,
    descendants,
    eventually,
    journal,
    needs_mosquitto,
    netmend,
    netmend_json,
)

PASSWORD = "correct horse: battery@staple"
MINE = """
from netmend_node import Protocol
class Mine(Protocol):
    def on_round(self, mail, changes):
        if changes.started:
            self.broadcast(1)
"""


def refusal(processes, *arguments, status=2, **options):
    worker = processes.netmend("worker", *arguments, **options)
    assert worker.wait(PATIENCE_S) == status, worker.said()
    assert "Traceback" not in worker.said()
    return worker.said().splitlines()[-1]


def test_workers_join_in_any_order_and_the_coordinator_says_whom_it_awaits(processes):
    url, job = processes.broker().url, ["run", "ring:4", "--churn", 5]
    early = processes.netmend("worker", "--broker", url, "--node", "3", "--run-dir", "early")
    run = processes.netmend(*job, "--workers", 2, "--remote", "--broker", url, "--run-dir", "run")
    eventually(lambda: "waiting for 1 of 2 processes: " in run.said())
    late = processes.netmend("worker", "--broker", url, "--quiet")
    assert [process.wait(PATIENCE_S) for process in (run, early, late)] == [0, 0, 0]
    assert journal("run")[-1]["digest"] == netmend_json(*job)["digest"]
    assert "3  stage 0 round 0  started" in early.said() and "stage 0" not in late.said()
    assert "started with links to [0 2]" in netmend("logs", "3", "--run-dir", "early").stdout


def test_the_coordinator_says_once_that_a_worker_asks_for_a_taken_share():
    notices, terms = [], {"deadline_s": 1}
    roster = Roster(Names(["a", "b", "c"]), [0, 0, 1], terms, None, None, notices.append, None)

    def share_for(agent, wish):
        lease = roster._assign(SimpleNamespace(agent=agent, wish=wish, pid=1, host="east"))
        return lease and lease.share

    assert [share_for("any", None), share_for("b", "b"), share_for("b", "b")] == [0, None, None]
    assert [share_for("c", "c"), share_for("standby", "a")] == [1, None]
    (notice,) = notices
    assert "on east is only a spare" in notice and notice.endswith("--node b")


def test_a_worker_runs_only_the_code_that_it_was_given(processes):
    url = processes.broker().url
    for folder, code in {"ours": MINE, "copy": MINE, "edited": MINE.replace("1", "2")}.items():
        Path(folder).mkdir()
        Path(folder, "mine.py").write_text(code)
    remote = "--workers", 1, "--remote", "--broker", url
    cluster = processes.cluster("ring:4", "-p", "ours/mine.py", *remote, wait=False)
    join = "--broker", url
    assert "the run uses mine; give the worker it with -p" in refusal(processes, *join)
    assert "code of mine differs" in refusal(processes, *join, "-p", "edited/mine.py")
    assert "there is no node 9" in refusal(processes, *join, "--node", 9)

    package = Path(shutil.copytree(ROOT / "node/netmend_node", "other/netmend_node"))
    other = {
        "PYTHONPATH": os.pathsep.join(map(str, (package.parent.resolve(), ROOT / "coordinator")))
    }
    with (package / "__init__.py").open("a") as file:
        file.write("# patched\n")
    assert "different builds" in refusal(processes, *join, "-p", "copy/mine.py", env=other)
    with (package / "__init__.py").open("a") as file:
        file.write("__version__ = '99.0'\n")
    assert "the worker 99.0" in refusal(processes, *join, "-p", "copy/mine.py", env=other)

    processes.netmend("worker", *join, "-p", "copy/mine.py")
    assert "refused: the worker's code of mine differs" in cluster.ready().process.said()
    cluster.shut_down()


def test_sigterm_ends_a_worker_and_its_health_file(processes):
    url = processes.broker().url
    worker = processes.netmend("worker", "--broker", url, "--health-file", "healthy")
    processes.cluster("ring:4", "--workers", 1, "--remote", "--broker", url)
    assert Path("healthy").exists()
    worker.terminate()
    assert worker.wait(PATIENCE_S) == 143
    assert "Traceback" not in worker.said() and not Path("healthy").exists()


def test_a_worker_needs_a_way_in():
    assert "give --broker URL" in netmend("worker", status=2).stderr
    said = netmend("worker", "--broker", "mqtt://me:secret@127.0.0.1", status=2).stderr
    assert "NETMEND_BROKER_PASSWORD" in said and "secret" not in said


def _certificate(name):
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
    subprocess.run(["openssl", "req", "-x509", *subject, *key, *files], capture_output=True)
    return f"certfile {Path.cwd()}/{name}.pem\nkeyfile {Path.cwd()}/{name}.key\n"


@needs_mosquitto
@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl on PATH")
def test_tls_and_a_password_that_shows_nowhere(processes):
    Path("passwords").write_text(password_line("lab", PASSWORD))
    Path("secret").write_text(PASSWORD + "\n")
    _certificate("stranger")
    config = f"{_certificate('broker')}password_file {Path.cwd()}/passwords\n"
    url = f"mqtts://lab@127.0.0.1:{processes.broker(config=config).port}"
    secure, secret = ["--broker", url, "--ca-file", "broker.pem"], ["--password-file", "secret"]

    wrong = {"NETMEND_BROKER_PASSWORD": "guess"}
    assert "cannot log in" in refusal(processes, *secure, status=3, env=wrong)
    untrusted = "--broker", url, "--ca-file", "stranger.pem"
    assert "CERTIFICATE_VERIFY_FAILED" in refusal(processes, *untrusted, *secret, status=3)

    right = {"NETMEND_BROKER_PASSWORD": PASSWORD}
    processes.netmend("worker", *secure, *secret, "--run-dir", "run")
    processes.netmend("worker", *secure, env=right)
    remote = processes.cluster(ABILENE, "--workers", 2, "--remote", *secure, env=right)
    local = processes.cluster("ring:3", *secure, *secret, "--log-level", "debug", run_dir="local")
    assert remote.ask("churn 3")["ok"] and local.ask("churn 3")["ok"]
    pids = ",".join(map(str, descendants(os.getpid())))
    listing = subprocess.run(["ps", "-ww", "-o", "args=", "-p", pids], capture_output=True).stdout
    assert b"netmend_node.agent.fork_server" in listing and PASSWORD.encode() not in listing
    holders = [p for p in Path().rglob("*") if p.is_file() and PASSWORD.encode() in p.read_bytes()]
    assert holders == [Path("secret")]
    remote.shut_down()
    local.shut_down()


class Hosts:
    """Network namespaces: a hub, and hosts that each have one cable to it."""

    def __init__(self):
        self.made = []

    def add(self, host, number=None):
        self._ip("netns", "add", self.name(host))
        self.made.append(self.name(host))
        self._ip("-n", self.name(host), "link", "set", "lo", "up")
        if number is None:
            return
        hub, own = self.name("hub"), self.name(host)
        self._ip("-n", hub, "link", "add", host, "type", "veth", "peer", "eth0", "netns", own)
        for namespace, device, end in ((hub, host, 1), (own, "eth0", 2)):
            self._ip("-n", namespace, "address", "add", f"10.0.{number}.{end}/24", "dev", device)
            self._ip("-n", namespace, "link", "set", device, "up")

    def cable(self, host, state):
        self._ip("-n", self.name("hub"), "link", "set", host, state)

    def on(self, host, *command):
        return ["ip", "netns", "exec", self.name(host), *command]

    def name(self, host):
        return f"netmend-test-{os.getpid()}-{host}"

    def remove(self):
        for name in self.made:
            self._ip("netns", "delete", name)

    def _ip(self, *arguments):
        subprocess.run(["ip", *arguments], check=True, capture_output=True)


@pytest.fixture
def hosts():
    made = Hosts()
    try:
        made.add("hub")
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("network namespaces need Linux, root and iproute2")
    yield made
    made.remove()


@needs_mosquitto
def test_a_partition_between_hosts_heals(hosts, processes):
    Path("hub.conf").write_text(f"listener 1883\nallow_anonymous true\n{MOSQUITTO_TUNING}")
    processes.start(hosts.on("hub", "mosquitto", "-c", "hub.conf"))
    for number, (host, node) in enumerate([("east", "New York"), ("west", "Seattle")], 1):
        hosts.add(host, number)
        join = "--broker", f"10.0.{number}.1", "--connect-timeout", PATIENCE_S, "--node", node
        processes.start(hosts.on(host, *NETMEND, "worker", *join))
    options = "--workers", 2, "--remote", "--broker", "127.0.0.1", "--deadline", 3
    up = "up", ABILENE, *options, "--connect-timeout", PATIENCE_S, "--headless", "--run-dir", "run"
    coordinator = processes.start(hosts.on("hub", *NETMEND, *up))
    Cluster(processes, coordinator, "run").ready()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    attach = hosts.on("hub", *NETMEND, "console", "--json", "--run-dir", "run")
    console = Console(processes.start(attach, **pipes))
    pid = console.ask("status")["nodes"]["Seattle"]["pid"]

    hosts.cable("west", "down")
    stage = console.ask('fail Denver "Kansas City"')
    assert stage["ok"] and "crash Seattle" in stage["changes"], json.dumps(stage)
    assert console.ask("fail Chicago Indianapolis")["ok"]

    hosts.cable("west", "up")
    eventually(lambda: console.ask("status")["nodes"]["Seattle"]["alive"], "the west")
    status = console.ask("status")
    assert status["ok"] and status["nodes"]["Seattle"]["pid"] == pid
    assert console.ask("show Seattle")["outputs"]["bfs"]["distance"] == 6
    assert console.ask("shutdown")["ok"] and coordinator.wait(PATIENCE_S) == 0
    assert netmend_json("replay", "run")["matches"]
