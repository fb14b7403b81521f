"""The protocols of a first course run as they are, pass `fuzz`, and fail when they are broken."""

import shlex
from pathlib import Path

import networkx as nx
import pytest

from netmend import Network
from processes import ROOT, netmend, netmend_json

EXAMPLES = ROOT / "examples"
FUZZ_CASES = {"luby_mis": 12, "colouring": 20, "floodset": 70, "dijkstra_ring": 2, "heartbeat": 5}


def example(name):
    return str(EXAMPLES / f"{name}.py")


@pytest.mark.parametrize(("name", "cases"), FUZZ_CASES.items())
def test_each_fits_a_page_and_passes_the_fuzzer(name, cases):
    assert len(Path(example(name)).read_text().splitlines()) <= 55
    run = netmend_json("fuzz", "-p", example(name), "--cases", cases)
    assert run["ok"] and run["stages"] >= run["cases"] == cases


@pytest.mark.parametrize("name", ["luby_mis", "colouring"])
def test_they_hold_through_churn(name):
    stages = Network("gnp:40,0.15", example(name)).churn(30)
    assert {stage.protocols[name].verdict for stage in stages} == {"ok"}
    assert any(stage.protocols[name].restarted for stage in stages) == (name == "luby_mis")


def test_floodset_with_a_round_too_few_is_broken_by_a_chain_of_crashes_on_four_nodes():
    found = netmend_json("fuzz", "-p", example("floodset"), "--set", "early=1", status=1)
    assert found["nodes"] == 4 and found["scenario"][0].count("reaching") == 2
    words = shlex.split(found["command"])[1:]
    for engine in ("memory", "mqtt"):
        run = netmend_json(*words, "--engine", engine, "--run-dir", engine, status=1)
        assert run["stages"][0]["protocols"]["floodset"]["witness"] == found["witness"]
    assert netmend_json("replay", "mqtt", status=1)["matches"]
    words.remove("--set=early=1")
    assert netmend_json(*words)["ok"]


def test_the_ring_stabilises_given_time():
    def after_corruption(rounds):
        network = Network("ring:9", example("dijkstra_ring"), rounds=rounds)
        return network.apply("; ".join(f"corrupt {node}" for node in range(9)))

    assert (
        after_corruption(None).ok
        and after_corruption(None).protocols["dijkstra_ring"].rounds == 100
    )
    assert "tokens" in after_corruption(1).protocols["dijkstra_ring"].witness.message


def test_the_heartbeat_finds_a_crash_under_loss_and_is_fooled_by_a_mute():
    network = Network(nx.cycle_graph(5), example("heartbeat"), loss=0.2)
    assert network.crash(2).ok and network.outputs("heartbeat")["1"]["suspects"] == ["2"]
    assert (
        network.apply("mute 0 4").protocols["heartbeat"].witness.message
        == "4 suspects a live neighbour"
    )


def test_a_ring_protocol_shrinks_to_a_ring(saved):
    code = Path(example("dijkstra_ring")).read_text()
    # It now takes for granted that numbers stay below n, which only a corruption disproves.
    code = code.replace("% (self.n + 1)", "% self.n").replace("= before", "= range(self.n)[before]")
    found = netmend_json("fuzz", "-p", saved(code, "short.py"), status=1)
    assert found["nodes"] == found["links"] >= 3 and "corrupt" in found["scenario"][0]
    deep = "from netmend_node import Protocol\nclass P(Protocol):\n"
    deep += "  def on_round(self, mail, changes): assert len(self.links) < 3"
    found = netmend_json("fuzz", "-p", saved(deep, "deep.py"), "--topology", "trees", status=1)
    assert (found["nodes"], found["links"]) == (4, 3)
    assert netmend_json("fuzz", "-p", "deep.py", "--topology", "ring", "--cases", 15)["ok"]
    assert "did you mean ring" in netmend("fuzz", "--topology", "rnig", status=2).stderr
