"""`--rounds`, late layers, stepping and the round limit, each beside the others."""

import json
from pathlib import Path

import networkx as nx
import pytest

from netmend import Network
from netmend_node import Protocol
from netmend_node.loader import load
from netmend_node.protocols import BUILT_IN
from processes import CASES, ROOT, netmend, netmend_json

HEARTBEAT = str(ROOT / "examples/heartbeat.py")


class Countdown(Protocol):
    """Runs for 20,000 rounds, which is more than the default limit on two nodes."""

    def on_round(self, mail, changes):
        if changes.started:
            self.wake_in(20_000)

    @classmethod
    def bounds(cls, stage):
        return {"rounds": 20_000 * stage.links}


def test_a_change_can_follow_a_partial_crash_that_a_recovery_has_cut_short():
    assert Network("ring:4", "bfs").apply("crash 1 reaching 0; recover 1; fail 2 3").ok


@pytest.mark.parametrize("synchronizer", [None, "alpha"])
def test_stepping_a_protocol_that_is_never_quiet_ends_where_the_plain_run_does(synchronizer):
    plain = Network("ring:4", HEARTBEAT, synchronizer=synchronizer).latest
    stepped = Network("ring:4", HEARTBEAT, synchronizer=synchronizer, build=False)
    rounds = list(stepped.steps())
    assert (stepped.latest.digest, stepped.latest.protocols) == (plain.digest, plain.protocols)
    assert plain.protocols["heartbeat"].rounds == 90
    assert rounds[-1].number == plain.protocols["heartbeat"].ticks


def test_stepping_does_not_put_off_the_round_limit():
    network = Network("path:2", Countdown, max_rounds=30, build=False)
    with pytest.warns(RuntimeWarning, match="not quiet after 30 rounds"):
        next(steps := network.steps())
        list(steps)


def test_finish_makes_the_changes_that_stepping_has_not_come_to():
    line = "fail 0 1; step 3; fail 2 3"
    network = Network("ring:6", "bfs")
    next(network.steps(line))
    assert network.finish().digest == Network("ring:6", "bfs").apply(line).digest


def test_a_change_after_the_last_round_is_a_stage_of_its_own():
    network = Network("ring:4", HEARTBEAT, run_dir="run")
    for step in network.steps("fail 0 1"):
        if step.number == 90:
            assert network.restore(0, 1).number == 2
    network.close()
    assert netmend_json("replay", "run")["digest"] == network.latest.digest


def test_a_console_can_step_for_long_before_it_unmutes():
    lines = "mute 1 2; fail 0 1; step 300\nunmute 1 2\n"
    job = "up", "ring:4", "-p", "bfs", "--engine", "memory", "--run-dir", "run"
    netmend(*job, stdin=lines)
    assert len(netmend_json("replay", "run")["stages"]) == 2


@pytest.mark.parametrize("lines", [["slow 1 2 2"], ["mute 2 3", "unmute 2 3; pause 1 5"]])
def test_no_node_loses_its_state_when_a_layer_comes_late(lines):
    network = Network("ring:4", HEARTBEAT, run_dir="run")
    network.fail(0, 1)
    results = [network.apply(line).protocols["heartbeat"] for line in lines]
    assert "alpha" in results[-1].layers and not any(one.restarted for one in results)
    assert network.outputs("heartbeat")["0"]["suspects"] == ["1"] and results[-1].ok
    network.close()
    header, *stages = map(json.loads, Path("run/journal.jsonl").read_text().splitlines())
    assert header["format"] == 3 and stages[-1]["corrections"] == ["hand-over"]


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("synchronizer", [None, "alpha"])
def test_every_built_in_protocol_recovers_from_stages_that_were_cut_short(name, synchronizer):
    topology = "complete:5" if load(name).protocol.needs_clique else "gnm:7,10"
    network = Network(topology, name, rounds=3, seed=24, synchronizer=synchronizer)
    stages = [network.latest, *network.churn(3), network.apply("crash 1; step 1; recover 1")]
    witnesses = [stage.protocols[name].witness for stage in stages]
    assert {witness.kind for witness in witnesses if witness} <= {"check"}
    assert network.apply("step 500").ok


def test_a_protocol_that_needs_quiet_restarts_and_another_is_told_why_it_failed(saved):
    job = "run", "ring:6", "--rounds", 3, "--check", "off", "--scenario", saved("crash 1")
    assert netmend_json(*job, "-p", "mst")["stages"][1]["protocols"]["mst"]["restarted"]

    class Hurried(load("mst").protocol):
        needs_quiet = False

    with pytest.warns(RuntimeWarning, match="with `needs_quiet = True` it would start blank"):
        assert not Network("ring:6", Hurried, rounds=3, check=False).crash(1).ok


@pytest.mark.parametrize("timing", [{}, {"delay": 2}, {"delay": 1}])
def test_the_default_round_limit_allows_for_a_protocols_own_bound(timing):
    assert Network("path:2", Countdown, **timing).latest.protocols["Countdown"].rounds == 20_000
    assert not Network("path:2", Countdown, max_rounds=15_000, **timing).latest.ok
    assert not Network(nx.empty_graph(2), Countdown, **timing).latest.ok


def test_mst_local_may_take_its_quadratic_time_to_take_back_a_hub():
    job = CASES / "fan.edges", "--scenario", CASES / "fan.scenario", "-p", "mst-local"
    stage = netmend_json("run", *job, "--log-level", "off")["stages"][2]
    assert stage["ok"] and stage["protocols"]["mst-local"]["rounds"] > 28_000


@pytest.mark.parametrize(
    ("options", "longest"),
    [
        ({"start": "slow 0 1 40; step 5; slow 0 1 0"}, 39),
        ({"duplicate": 0.5}, 100),
        ({"loss": 0.2}, 50),
    ],
)
def test_a_link_that_never_catches_up_is_named(options, longest):
    with pytest.warns(RuntimeWarning, match="falls behind on the link from 0 to 1") as caught:
        Network("path:2", str(CASES / "stream.py"), **options)
    (warning,) = caught
    assert int(str(warning.message).partition("grew to ")[2].partition(":")[0]) >= longest


def test_a_link_that_keeps_up_gets_no_warning():
    assert (
        not Network("path:2", str(CASES / "stream.py"), delay=9).latest.protocols["stream"].warnings
    )


@pytest.mark.parametrize("timing", [{}, {"delay": 1}, {"synchronizer": "alpha"}])
def test_a_node_that_recovers_is_not_scrambled_for_its_earlier_life(timing):
    class Scrambled(Protocol):
        tolerates = ("delay",)
        is_scrambled = False

        def scramble(self):
            self.is_scrambled = True

        def on_round(self, mail, changes):
            pass

        def output(self):
            return self.is_scrambled

    network = Network("path:3", Scrambled, **timing)
    network.apply("corrupt 1; crash 1; recover 1; corrupt 2")
    assert network.outputs(Scrambled) == {"0": False, "1": False, "2": True}


def test_a_node_that_is_paused_from_its_recovery_on_has_no_output():
    network = Network("path:3", "spanner", rounds=5, check=False)
    assert network.apply("crash 1; recover 1; pause 1 8").ok
    assert list(network.outputs("spanner")) == ["0", "2"]
    assert network.apply("mute 0 1; unmute 0 1; step 30").ok
    assert network.outputs("spanner")["1"]["links"] == ["0", "2"]
