"""Beneath its layers, a protocol on a bad network does what it does in lock step."""

import random

import networkx as nx
import pytest

from histories import hostile_lines, seeds, small_graph
from netmend import InputError, Network
from netmend_node import Protocol
from netmend_node.loader import load
from netmend_node.protocols import BUILT_IN
from processes import ROOT, netmend, netmend_json

BAD = {"delay": "1..4", "loss": 0.15, "duplicate": 0.1, "reorder": True, "notice": "0..5"}


class Restless(Protocol):
    """Puts all that it is ever told into its output."""

    interruptible = True

    def __init__(self):
        self.story, self.energy = [], 0

    def on_round(self, mail, changes):
        self.story.append(
            repr((self.round, dict(mail), *changes[:2], dict(changes[2]), changes[3:]))
        )
        self.energy = 3 if changes else self.energy - 1
        roll = self.random.random()
        if self.energy > 0 and self.links:
            self.send(self.random.choice(list(self.links)), [self.round, {"roll": roll}])
        if self.energy > 0 and roll < 0.4:
            self.wake_in(self.random.choice([1, 2, 7]))
        elif roll < 0.6:
            self.cancel_wake()
        if roll > 0.5:
            self.wake_next_stage()

    def output(self):
        return self.story


class Patient(Restless):
    interruptible = False


class Serial(Restless):
    serial = True


class Static(Restless):
    static = True


def account(network, name):
    result = network.latest.protocols[name]
    assert result.ok, result.witness
    counts = result.rounds, result.messages, result.bytes, result.counters, result.bounds
    return *counts, network.outputs(name)


def assert_as_in_lock_step(protocol, seed, twist=lambda line: line, **options):
    rng = random.Random(seed)
    graph = small_graph(rng, 8)
    is_clique = isinstance(protocol, str) and load(protocol).protocol.needs_clique
    if is_clique:
        graph = nx.complete_graph(rng.randint(3, 6))
    lines = [
        line
        for line in hostile_lines(rng, graph, 6, steps=True)
        if not is_clique or "fail" not in line
    ]
    common = {"seed": seed, "bounds": isinstance(protocol, str), "fresh_random": seed % 2 == 1}
    calm, bad = Network(graph, protocol, **common), Network(graph, protocol, **common, **options)
    name = getattr(protocol, "__name__", protocol)
    assert account(bad, name) == account(calm, name)
    for line in lines:
        try:
            calm.apply(line)
        except InputError:  # It builds on a line that was left out.
            continue
        bad.apply(twist(line))
        assert account(bad, name) == account(calm, name), (seed, line)
    return bad


@pytest.mark.parametrize("synchronizer", ["alpha", "spanner"])
@pytest.mark.parametrize("protocol", BUILT_IN)
def test_every_built_in_protocol_is_as_in_lock_step(protocol, synchronizer):
    for seed in seeds(2):
        assert_as_in_lock_step(protocol, seed, synchronizer=synchronizer, **BAD)


@pytest.mark.parametrize("synchronizer", ["alpha", "spanner"])
@pytest.mark.parametrize("protocol", [Restless, Patient, Serial, Static])
def test_a_node_cannot_tell_that_it_is_synchronized(protocol, synchronizer):
    for seed in seeds(6):
        assert_as_in_lock_step(
            protocol, seed, synchronizer=synchronizer, **(BAD if seed % 3 else {})
        )


@pytest.mark.parametrize("protocol", [Restless, Patient, "mst"])
def test_layers_go_in_beneath_running_nodes_when_a_change_calls_for_them(protocol):
    for seed in range(12):
        pauses = iter(["", "pause 0 9; ", ""] * 2)
        network = assert_as_in_lock_step(protocol, seed, lambda line, p=pauses: next(p) + line)
        (result,) = network.latest.protocols.values()
        assert result.layers == ("alpha",)


def test_the_spanner_synchronizer_needs_all_three_exchanges(monkeypatch):
    def differs(seed):
        graph = nx.gnp_random_graph(30, 0.4, seed=seed)
        calm = Network(graph, Restless, seed=seed)
        timed = Network(graph, Restless, seed=seed, synchronizer="spanner", delay="1..30")
        return calm.outputs(Restless) != timed.outputs(Restless)

    assert not any(map(differs, range(4)))
    monkeypatch.setattr("netmend_node.protocols.layers.synchronizers.OverSpanner.stretch", 1)
    assert any(map(differs, range(4)))


@pytest.mark.slow
def test_on_a_dense_graph_the_spanner_synchronizer_sends_under_half_of_what_alpha_does():
    def overhead(synchronizer):
        network = Network("gnp:200,0.4", "bfs", synchronizer=synchronizer)
        return network.crash(1).protocols["bfs"].overhead_messages

    assert 0 < 2 * overhead("spanner") < overhead("alpha")


def test_each_protocol_gets_only_the_layers_that_it_needs():
    def layers(**options):
        results = Network("ring:4", ["bfs", "spanner"], **options).latest.protocols.values()
        assert all(bool(one.layers) == bool(one.overhead_messages) for one in results)
        return [one.layers for one in results]

    assert layers() == layers(delay=1) == layers(delay=3, bare=True) == [(), ()]
    assert layers(delay="1..3") == layers(notice=2) == [("alpha",), ()]
    assert layers(loss=0.1) == layers(reorder=True) == [("alpha", "reliable"), ("reliable",)]
    assert layers(synchronizer="spanner") == [("spanner",), ("spanner",)]


def test_a_stage_that_a_mute_keeps_from_ending_says_so_and_one_that_it_only_delays_ends():
    network = Network("ring:5", ["bfs", "spanner"])
    assert network.apply("mute 1 2").ok
    late = network.apply("fail 0 1; step 500; unmute 1 2")
    assert late.ok and late.protocols["bfs"].ticks > 500
    stuck = network.apply("mute 1 2; restore 0 1").protocols["bfs"].witness
    assert stuck.kind == "unsettled" and "cannot end while `mute 1 2` holds" in stuck.message
    assert network.apply("unmute 1 2").ok


def test_a_protocol_that_never_settles_fails_at_the_same_round_as_in_lock_step():
    heartbeat = str(ROOT / "tests/cases/heartbeat.py")
    calm, slow = (
        Network("ring:3", heartbeat, max_rounds=40, **options).latest.protocols["heartbeat"]
        for options in ({}, {"delay": "1..5"})
    )
    assert slow.witness.kind == "unsettled" and "after 40 rounds" in slow.witness.message
    assert (slow.rounds, slow.messages) == (calm.rounds, calm.messages)


def test_an_exception_names_the_pulse_and_only_the_users_code():
    class Faulty(Protocol):
        def on_round(self, mail, changes):
            self.broadcast(1 / (3 - self.round))

    witness = Network("ring:3", Faulty, **BAD).latest.protocols["Faulty"].witness
    assert "in round 3," in witness.message and witness.traceback.count("File") == 1


def test_a_backbone_passes_on_the_worst_network_and_the_layers_are_named():
    options = "--churn", 2, "--delay", "1..8", "--loss", 0.1, "--duplicate", 0.05, "--reorder"
    done = netmend("run", "sndlib/abilene", *options, "--run-dir", "run")
    assert "beneath bfs, mst: the alpha synchronizer and reliable links" in done.stderr
    assert "all checks held" in done.stdout and netmend_json("replay", "run")["matches"]
