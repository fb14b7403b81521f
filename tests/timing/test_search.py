"""The fuzzer puts claims on timing to the test, and the lab takes timing options."""

import shlex

import pytest

from processes import ROOT, netmend, netmend_json

HASTY = ROOT / "examples/hasty_bfs.py"
FORGETFUL = """
from netmend_node import Protocol

class Forgetful(Protocol):
    tolerates = {!r}
    interruptible = True

    def __init__(self):
        self.heard = {{}}

    def on_round(self, mail, changes):
        for neighbour in changes.lost:
            self.heard.pop(neighbour, None)
        for neighbour in changes.gained:
            self.send(neighbour, self.round)
            self.heard[neighbour] = [self.round]
        for neighbour, stamp in mail.items():
            self.heard[neighbour].append(stamp)

    def output(self):
        return self.heard

    @classmethod
    def check(cls, graph, outputs):
        for u, v in [*graph.edges, *map(reversed, graph.edges)]:
            if outputs[u][v] != [outputs[u][v][0]] * 2:
                return f"{{u}} and {{v}} disagree"
"""


def repeats(finding):
    run = netmend_json(*shlex.split(finding["command"])[1:], status=1)
    return run["stages"][-1]["protocols"][finding["protocol"]]["witness"] == finding["witness"]


@pytest.mark.parametrize("options", [(), ("--seed", 1), ("--delay", "1..5")])
def test_a_false_claim_on_delay_shrinks_to_a_triangle_with_one_slow_link(options):
    finding = netmend_json("fuzz", "-p", HASTY, *options, status=1)
    assert finding["nodes"] == 3 and "--delay" not in finding["command"] and repeats(finding)
    assert finding["scenario"] in [
        [f"start; slow {ends} 3"] for ends in ("0 1", "1 0", "0 2", "2 0")
    ]


@pytest.mark.parametrize(
    ("traits", "sign"),
    [
        (("loss",), "unmute"),
        (("delay", "notice"), "pause"),
        (("notice",), "--notice"),
        (("duplicate",), "--duplicate"),
    ],
)
def test_each_trait_is_searched_and_shrinks_to_what_matters(saved, traits, sign):
    finding = netmend_json("fuzz", "-p", saved(FORGETFUL.format(traits), "mine.py"), status=1)
    assert finding["nodes"] == 2 and repeats(finding)
    assert sign in f"{finding['command']} {finding['scenario']}"


def test_true_claims_hold():
    assert netmend_json("fuzz", "-p", ROOT / "examples/echo.py", "--cases", 20)["cases"] == 20
    assert netmend_json("fuzz", "-p", HASTY, "--synchronizer", "alpha", "--cases", 10)["ok"]


def test_compare_and_sweep_take_timing_and_give_the_layers_cost():
    job = "ring:6", "-p", "bfs", "-p", "spanner", "--delay", "1..4"
    bfs, spanner = netmend_json("compare", *job, "--churn", 4, "--seeds", 2)["protocols"].values()
    assert (
        bfs["ticks"] > bfs["rounds"]
        and bfs["overhead_messages"] > spanner["overhead_messages"] == 0
    )
    assert "all checks held" in netmend("sweep", *job, "--loss", 0.1).stdout


@pytest.mark.parametrize("name", ["link-state", "diameter", "cycles", "cliques", "mst-recompute"])
def test_the_built_in_claims_hold(name):
    assert netmend_json("fuzz", "-p", name, "--cases", 20, "--seed", 1)["ok"]
