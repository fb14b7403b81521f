"""One topology, scenario and seed give the same run on every engine and broker."""

from functools import cache
from pathlib import Path

import pytest

from processes import ABILENE, BROKERS, ROOT, netmend, netmend_json

TICKER = '''
from netmend_node import Protocol

class Ticker(Protocol):
    """Timers, stage wake-ups, random draws and mutable messages."""

    def __init__(self):
        self.heard = []

    def on_round(self, mail, changes):
        self.heard = [*self.heard, *((s, m["draw"]) for s, m in mail.items())][-5:]
        if changes.started or changes.new_stage:
            self.wake_next_stage()
            self.alarm = self.round + self.random.randint(1, 1000)
            self.wake_in(self.alarm - self.round)
        elif self.round == self.alarm:
            self.broadcast({"draw": self.random.random()})
            self.count("draws")

    def output(self):
        return self.heard
'''


def essence(run):
    return [{key: value for key, value in s.items() if key != "seconds"} for s in run["stages"]]


@cache
def run_in_memory(*job):
    return netmend_json(*job, env={"PYTHONHASHSEED": "1"})


@pytest.mark.parametrize("broker", BROKERS)
@pytest.mark.parametrize("layout", [[], ["--workers", "2"]], ids=["process-per-node", "workers"])
def test_messages_outputs_and_digest_match_memory(broker, layout):
    Path("ticker.py").write_text(TICKER)
    protocols = ["-p", "bfs", "-p", "spanner", "-p", "mst", "-p", "ticker.py"]
    job = ["run", ABILENE, *protocols, "--churn", 6, "--seed", 5, "--outputs"]
    in_memory = run_in_memory(*job)
    environment = {"NETMEND_EMBEDDED_BROKER": broker, "PYTHONHASHSEED": "2"}
    over_mqtt = netmend_json(*job, "--engine", "mqtt", *layout, env=environment)
    assert (in_memory["engine"], over_mqtt["engine"]) == ("memory", "mqtt")
    assert over_mqtt["ok"] and over_mqtt["digest"] == in_memory["digest"]
    assert essence(over_mqtt) == essence(in_memory)


@pytest.mark.parametrize(
    ("topology", "protocols", "settings"),
    [
        ("strip:20,2,0.5", "bfs-lazy cycles", "epsilon=1 delta=3"),
        ("geometric:30,0.5", "spanner spanner-bks cliques", "weighted=true stretch=5"),
        (ABILENE, "link-state diameter cliques", "subgraph=true"),
        ("complete:9", "triangles", ""),
    ],
)
def test_every_other_protocol_agrees_too(topology, protocols, settings):
    job = ["run", topology, "--churn", 15, "--outputs"]
    job += [f"--protocol={name}" for name in protocols.split()]
    job += [f"--set={setting}" for setting in settings.split()]
    over_mqtt = netmend_json(*job, "--workers", 3, env={"PYTHONHASHSEED": "2"})
    assert over_mqtt["ok"] and essence(over_mqtt) == essence(netmend_json(*job))


def test_changes_during_recovery_on_the_users_own_broker(processes):
    job = ["run", ABILENE, "--scenario", ROOT / "topologies/abilene.scenario", "--outputs"]
    over_mqtt = netmend_json(*job, "--broker", processes.broker().url, "--workers", 3)
    assert any("step" in change for stage in over_mqtt["stages"] for change in stage["changes"])
    assert essence(over_mqtt) == essence(netmend_json(*job))


def test_a_protocols_exception_reads_the_same_on_both_engines():
    Path("broken.py").write_text(
        "from netmend_node import Protocol\n"
        "class Broken(Protocol):\n"
        "    def on_round(self, mail, changes):\n"
        "        self.broadcast(1 // (2 - self.round * (self.id > 2)))\n"
    )
    job = ["run", "ring:6", "-p", "broken.py"]
    in_memory = netmend_json(*job, status=1)
    assert essence(netmend_json(*job, "--engine", "mqtt", status=1)) == essence(in_memory)
    shown = netmend(*job, "--engine", "mqtt", status=1).stdout
    assert "in round 2, 3 (id 3) raised ZeroDivisionError" in shown
    assert 'broken.py", line 4, in on_round' in shown and "lane.py" not in shown


def test_frames_larger_than_a_socket_holds_arrive_whole():
    Path("bulk.py").write_text(
        "from netmend_node import Protocol\n"
        "class Bulk(Protocol):\n"
        "    def on_round(self, mail, changes):\n"
        "        if self.round < 2:\n"
        "            self.broadcast(bytes([sum(map(len, mail.values())) % 251]) * 12_000_000)\n"
    )
    job = ["run", "path:2", "-p", "bulk.py", "--bandwidth", "unlimited"]
    assert essence(netmend_json(*job, "--engine", "mqtt")) == essence(netmend_json(*job))


def test_idle_rounds_are_counted_but_not_run(netmend_network):
    Path("sleeper.py").write_text(
        "from netmend_node import Protocol\n"
        "class Sleeper(Protocol):\n"
        "    def on_round(self, mail, changes):\n"
        "        if changes.started:\n"
        "            self.wake_in(10**9)\n"
    )
    network = netmend_network("ring:4", "sleeper.py", engine="mqtt", max_rounds=10**9)
    assert network.latest.protocols["sleeper"].rounds == 10**9
