"""The actor examples pass their checkers on both engines, and fail them when they are broken."""

import importlib
import math
import random
import re
import shutil
from pathlib import Path

import networkx as nx
import pytest

from histories import seeds
from netmend import Network
from processes import ROOT, close_and_replay, netmend_json

EXAMPLES = ROOT / "examples/actors"
NAMES = ["ghs", "snapshot", "paxos", "raft_election"]
GHS, SNAPSHOT, PAXOS, RAFT = ALL = [str(EXAMPLES / f"{name}.py") for name in NAMES]
INPUTS = {0: "tea", 1: "coffee", 2: "milk", 3: "water"}
CHANGES = "crash 1; step 2; recover 1", "partition 0; step 30; heal", "crash 0; request 2 juice"
FORGETFUL = """\
from {module} import {base}

class Forgetful({base}):
    def on_start(self):
        self.storage.clear()
        super().on_start()
"""


def forgetful(module, base):
    shutil.copy(EXAMPLES / f"{module}.py", ".")
    Path("forgetful.py").write_text(FORGETFUL.format(module=module, base=base))
    return "forgetful.py"


def broken(example, right, wrong):
    code = Path(example).read_text()
    assert code.count(right) == 1
    Path("broken.py").write_text(code.replace(right, wrong))
    return "broken.py"


def result_of(network):
    (result,) = network.latest.protocols.values()
    return result


def values(network, protocol, key):
    return [output[key] for output in network.outputs(protocol).values()]


@pytest.mark.parametrize("example", ALL, ids=NAMES)
def test_each_passes_the_fuzzer(example):
    run = netmend_json("fuzz", "-p", example, "--cases", 6)
    assert run["ok"] and run["stages"] > run["cases"] == 6


def test_both_engines_give_one_digest_under_delay_and_loss(netmend_network):
    def run(**engine):
        options = {"inputs": INPUTS, "delay": "1..3", "loss": 0.1, **engine}
        network = netmend_network("complete:4", ALL, **options)
        for line in CHANGES:
            network.apply(line)
        assert all(one.messages for one in network.stages[0].protocols.values())
        return network.latest.digest, [(network.outputs(n), network.history(n)) for n in NAMES]

    assert run(engine="memory") == run(engine="mqtt", workers=3)


def test_a_free_race_replays(netmend_network):
    network = netmend_network("complete:4", ALL, inputs=INPUTS, engine="mqtt", timing="free")
    for line in CHANGES:
        network.apply(line)
    assert network.history("paxos") and network.history("raft_election")
    close_and_replay(network)


@pytest.mark.parametrize("seed", seeds(4))
def test_ghs_stays_within_the_papers_bounds(seed):
    graph, rng = nx.gnm_random_graph(n := 30, m := 90, seed), random.Random(seed)
    nx.set_edge_attributes(graph, {link: rng.randint(1, 20) for link in graph.edges}, "weight")
    network = Network(graph, GHS, delay="1..9", seed=seed, strict=True)
    assert m < result_of(network).messages <= 5 * n * math.log2(n) + 2 * m
    assert 2 <= max(values(network, GHS, "level")) <= math.log2(n)


def test_the_invariant_of_ghs_stops_the_first_wrong_branch():
    graph = nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 2}), (0, 2, {"weight": 3})])
    heaviest_first = broken(GHS, "rank(self.links[neighbour],", "rank(-self.links[neighbour],")
    said = result_of(Network(graph, heaviest_first)).witness.message
    assert said == "after round 0, the branch between 0 and 2 is not in the minimum tree"


def test_the_snapshot_counts_coins_in_transit_and_needs_links_that_keep_order():
    options = {"parameters": {"coins": 6}, "delay": "1..6"}
    network = Network("ring:5", SNAPSHOT, reorder=True, strict=True, **options)
    in_transit = sum(values(network, SNAPSHOT, "in_transit"))
    assert in_transit > 0 and in_transit + sum(values(network, SNAPSHOT, "balance")) == 30
    bare = Network("ring:5", SNAPSHOT, reorder=True, bare=True, **options)
    assert re.search(
        r"the snapshot has \d+ coins, but there are 30", result_of(bare).witness.message
    )


def test_paxos_decides_only_with_a_majority():
    network = Network("complete:5", PAXOS, strict=True)
    network.apply("partition 0 1; request 0 tea")
    assert values(network, PAXOS, "decision") == [None] * 5
    network.request(4, "coffee")
    assert values(network, PAXOS, "decision") == [None, None, "coffee", "coffee", "coffee"]
    network.apply("heal; request 0 tea")
    assert values(network, PAXOS, "decision") == ["coffee"] * 5


def test_paxos_disagrees_without_its_storage():
    def run(protocol):
        network = Network("complete:3", protocol)
        network.apply("partition 2; request 0 tea")
        network.apply("heal; crash 1; recover 1")
        network.apply("partition 0; request 2 coffee")
        return values(network, protocol, "decision"), network.ok

    assert run(PAXOS) == (["tea", "tea", "tea"], True)
    assert run(forgetful("paxos", "Paxos")) == (["tea", "coffee", "coffee"], False)


@pytest.mark.parametrize("timing", [{"delay": "1..3"}, {"timing": "free"}], ids=["ticks", "free"])
def test_paxos_agrees_through_real_kills(netmend_network, monkeypatch, timing):
    monkeypatch.syspath_prepend(ROOT)
    decree = importlib.import_module("benchmarks.paxos_kills").decree
    network = netmend_network("complete:3", PAXOS, engine="mqtt", **timing)
    assert decree(network, PAXOS, 4, random.Random(0))["inside a stage"] >= 4


@pytest.mark.parametrize("options", [{}, {"parameters": {"heartbeat": 3}, "rounds": 100}])
def test_raft_replaces_a_leader_that_is_cut_off(options):
    network = Network("complete:5", RAFT, delay="1..2", strict=True, **options)
    (first,) = set(values(network, RAFT, "leader"))
    network.apply(f"partition {first}")
    (second,) = set(values(network, RAFT, "leader")) - {first}
    assert second is not None and network.outputs(RAFT)[first]["leader"] == first
    network.apply("heal")
    assert values(network, RAFT, "leader") == [second] * 5


def test_raft_elects_two_leaders_in_a_term_without_its_storage():
    def run(protocol):
        network = Network("complete:3", protocol, start="crash 2", seed=2)
        network.apply("crash 0; crash 1; recover 1; recover 2")
        return [term for _, term in network.history(protocol)], result_of(network).witness

    assert run(RAFT) == ([1, 3], None)
    assert "term 1 has two leaders" in run(forgetful("raft_election", "RaftElection"))[1].message


def test_the_tutorial_quotes_the_example_as_it_is():
    page = (ROOT / "docs/learn/actors.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(blocks) >= 4
    for block in blocks:
        assert " ".join(block.split()) in " ".join(Path(PAXOS).read_text().split())
