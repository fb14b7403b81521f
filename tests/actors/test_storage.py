"""Stable storage, the history, and the problem `agreement`."""

import json
import os
import signal
import threading
from pathlib import Path
from typing import NamedTuple

import pytest

from netmend import Network
from netmend_node import Actor, Protocol
from processes import CASES, netmend_json

RING = f"{CASES / 'token_counter.py'}"


class Vote(NamedTuple):
    ballot: tuple


KEPT = {"tuple": (1, [2.5, None]), (1, "key"): {3, 4}, 5: Vote((1, 2)), "bytes": {b"x": True}}


class Keeper(Protocol):
    messages = (Vote,)

    def __init__(self):
        self.found = repr(sorted(self.storage.items(), key=str))
        self.log_of_inputs = self.storage.setdefault("inputs", [])

    def on_round(self, mail, changes):
        if self.input == "all":
            self.storage.update(KEPT, deleted=1)
        elif self.input:
            self.log_of_inputs.append(self.input)
            self.storage.pop("deleted", None)

    def output(self):
        return self.found


@pytest.mark.parametrize("options", [{}, {"delay": "1..3", "loss": 0.2}])
def test_every_value_comes_back_with_its_type_after_a_crash_and_a_resume(options):
    expected = repr(sorted({**KEPT, "inputs": ["a"]}.items(), key=str))
    with Network("path:2", Keeper, run_dir="run", **options) as network:
        for line in ("input 0 all", "input 0 a", "input 0 null", "crash 0", "recover 0"):
            network.apply(line)
        assert network.outputs(Keeper) == {"0": expected, "1": "[]"}
    assert json.loads(Path("run/journal.jsonl").read_text().splitlines()[0])["format"] == 4
    with Network("path:2", Keeper, run_dir="run", **options) as network:
        assert network.outputs(Keeper)["0"] == expected


def test_only_changed_keys_travel():
    network, travelled = Network("path:2", Keeper), []
    network.input("0", "all")
    storage = network._coordinator.storages["Keeper"]
    storage.keep = lambda round, node, writes, records: travelled.append(writes)
    network.input("0", "all")
    network.input("0", "a")
    assert travelled == [{b"\xa6inputs": b"\x91\xa1a", b"\xa7deleted": None}]


@pytest.mark.parametrize(
    ("deed", "complaint"),
    [
        (lambda node: node.storage.update(lock=[object()]), "under the key 'lock', [<object"),
        (lambda node: node.storage.update(big=2**64), "under the key 'big', 184"),
        (lambda node: node.storage.update(a=1, log="x" * 2**20), "after writing the key 'log'"),
        (lambda node: node.record(len), "recorded <built-in function len>, which is not plain"),
    ],
)
def test_data_that_cannot_be_kept_fails_the_stage_with_the_node_and_the_key(deed, complaint):
    class Careless(Actor):
        def on_message(self, sender, message):
            deed(self)

        def on_request(self, value):
            self.broadcast(value)

    witness = Network("path:2", Careless).request("0", 1).protocols["Careless"].witness
    assert complaint in witness.message and witness.nodes == ["1"]


class Notebook:
    def record(self, value):
        self.noted = value


class OwnMeanings(Protocol, Notebook):
    def on_round(self, mail, changes):
        if not hasattr(self, "storage"):
            self.storage = ["made on demand"]
        self.record(self.storage)

    def output(self):
        return self.noted


def test_a_class_that_uses_the_names_keeps_its_own_meanings():
    network = Network("path:1", OwnMeanings)
    assert network.outputs(OwnMeanings) == {"0": ["made on demand"]}
    assert network.history(OwnMeanings) == []


@pytest.mark.parametrize(
    "options", [{}, {"delay": "1..4", "loss": 0.2}, {"delay": "1..4", "synchronizer": "alpha"}]
)
def test_checks_and_invariants_see_the_history_in_causal_order(options):
    network = Network("ring:3", RING, strict=True, **options)
    network.request("2", 7)
    network.apply("crash 2")
    assert [value for _, value in network.history(RING)] == list(range(1, 8))


def test_an_invariant_sees_each_round_of_the_history_even_if_no_output_changes():
    class Silent(Actor):
        def on_request(self, value):
            self.record(1)
            self.broadcast(2)

        def on_message(self, sender, message):
            self.record(message)

        @classmethod
        def invariant(cls, graph, outputs):
            return "one record" if graph.graph["history"] == [(0, 1)] else None

    for options in ({}, {"synchronizer": "alpha"}):
        result = Network("path:2", Silent, **options).request("0", 0).protocols["Silent"]
        assert result.witness.message == "after round 0, one record"


@pytest.mark.parametrize("timing", ["seeded", "free"])
def test_no_mail_outlives_the_write_before_it_when_processes_are_killed(timing):
    """The protocol's check fails if a node forgets a number that it has passed on."""
    options = {"engine": "mqtt", "timing": timing, "run_dir": "run", "strict": True}
    with Network("ring:3", RING, max_rounds=10**7, **options) as network:
        for node, wait_s in (("0", 0.05), ("1", 0.11)):
            pid = network.pid(node)
            threading.Timer(wait_s, os.kill, (pid, signal.SIGKILL)).start()
            assert network.request("2", 10**6).changes[-1] == f"crash {node}"
            network.recover(node)
        history = network.history(RING)
    assert len(history) > 3 and netmend_json("replay", "run")["matches"]
    with Network("ring:3", RING, max_rounds=10**7, **options) as network:
        assert network.history(RING) == history


class Decides(Actor):
    problem = "agreement"
    decision = None

    def on_request(self, value):
        self.decision = "unasked" if value == "invent" else value

    def output(self):
        return {"decision": self.decision}


@pytest.mark.parametrize(
    ("lines", "complaint"),
    [
        (["request 0 1", "request 1 1", "crash 0; recover 0"], None),
        (["request 0 1", "request 0 null"], "0 changed its decision from 1 to None"),
        (["request 0 1", "crash 0", "request 1 2"], "1 decided 2, but 0 had decided 1"),
        (["request 0 1", "crash 0; recover 0; request 0 2"], "before it crashed, it had decided 1"),
        (["request 0 invent"], "'unasked', which was nobody's input or request"),
    ],
)
def test_agreement_is_final_and_lets_nodes_stay_undecided(lines, complaint):
    network = Network("path:3", Decides)
    *earlier, last = (network.apply(line).protocols["Decides"] for line in lines)
    assert all(one.verdict == "ok" for one in earlier)
    assert last.verdict == "ok" if complaint is None else complaint in last.witness.message


def test_a_cluster_that_is_put_back_for_the_next_test_has_no_storage_or_history():
    with Network("ring:3", RING, run_dir="run", strict=True) as network:
        network.request("2", 4)
        network._reset(True)
        network.request("0", 2)
        assert network.history(RING) == [("0", 1), ("2", 2)]
    assert netmend_json("replay", "run")["matches"]
    assert Network("ring:3", RING, run_dir="run").history(RING) == [("0", 1), ("2", 2)]
