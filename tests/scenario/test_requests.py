"""`request` hands a client's value to the actors of a live node."""

from pathlib import Path

import pytest

from netmend import InputError, Network
from processes import netmend_json

KEEPS = """
from netmend_node import Actor
class Keeps(Actor):
    asked = ()
    def on_request(self, value):
        self.asked += (value,)
    def output(self):
        return {"asked": list(self.asked)}
"""


def test_a_request_reaches_only_a_live_node_but_is_always_remembered(saved):
    network = Network("ring:3", ["bfs", saved(KEEPS, "keeps.py")], strict=True)
    network.apply('request 0 1; request 0 1; request 0 x; request 0 {"a": "; #"}')
    assert network.request(0, None).protocols["bfs"].messages == 0
    network.apply("crash 1; request 1 [2]; recover 1")
    outputs = network.outputs("keeps")
    assert outputs["0"]["asked"] == [1, 1, "x", {"a": "; #"}, None] and not outputs["1"]["asked"]
    assert network._coordinator.graph.requests == {"1", '"x"', '{"a":"; #"}', "null", "[2]"}
    assert network.why(0, "keeps", 2)["changes"][-1] == "request 0 null"


def test_requests_are_replayed_and_still_known_after_a_resume(saved):
    keeps = saved(KEEPS, "keeps.py")
    scenario = saved("start; request 2 early\npartition 0; step; request 0 [1]\n", "s.scenario")
    run = netmend_json("run", "ring:3", "-p", keeps, "--scenario", scenario, "--run-dir", "run")
    assert run["stages"][1]["changes"] == ["partition 0", "step 1", "request 0 [1]"]
    assert Path("run/journal.jsonl").read_text().startswith('{"format":4,')
    assert netmend_json("replay", "run")["matches"]
    with Network("ring:3", keeps, run_dir="run") as resumed:
        assert resumed._coordinator.graph.requests == {'"early"', "[1]"}


def test_a_request_is_refused_without_a_handler():
    with pytest.raises(InputError, match=r"needs an Actor with on_request\(self, value\)"):
        Network("ring:3", "bfs").request(0, 1)
