"""Version 2 of the exchange has actors, storage and records, and leaves version 1 as it was."""

import json
from pathlib import Path

import pytest

from netmend import Network
from netmend_node import Actor
from processes import ROOT, netmend_json
from toolchains import javascript, require_valid, script, story

REPLICA = ROOT / "examples/replica.js"
TWIN = ROOT / "examples/replica.py"
# Node 2 recovers without links, so only its storage can give it the value that it passes on.
SCENARIO = [
    'request 0 "red"',
    "partition 2 3",
    'request 3 "green"',
    "crash 3; crash 2",
    "recover 2",
    "heal",
]


@pytest.mark.parametrize(
    "timing", [(), ("--delay", "1..4", "--loss", 0.3)], ids=["lock-step", "delay-and-loss"]
)
def test_the_actor_has_its_twins_digest_on_both_engines_through_a_crash(saved, timing):
    job = "run", "ring:4", "--scenario", saved("\n".join(SCENARIO)), "--outputs", *timing
    expected = netmend_json(*job, "-p", TWIN)
    assert ("retries" in str(expected)) == bool(timing)
    for engine in ("memory", "mqtt"):
        result = netmend_json(*job, "-p", javascript(REPLICA), "--engine", engine)
        assert story(result) == story(expected)
    (last,) = result["stages"][-1]["protocols"].values()
    assert last["outputs"]["0"] == {"stamp": 11, "value": "green"}


def test_without_storage_the_check_finds_the_lost_write_in_the_history(saved):
    forgetful = REPLICA.read_text().replace('store: [["latest", latest]],', "")
    with Network("path:1", javascript(saved(forgetful, "forgetful.js"))) as network:
        *_, stage = map(network.apply, ("request 0 5", "crash 0", "recover 0"))
    (result,) = stage.protocols.values()
    assert "node 0 has forgotten write 1" in result.witness.message


def test_why_follows_the_programs_messages_and_timers_back_to_the_request():
    answers = []
    for protocol in (str(TWIN), javascript(REPLICA)):
        with Network("path:4", protocol, loss=0.5, seed=1) as network:
            network.apply('request 0 "red"')
            answer = network.why("3")
        answers.append([answer[key] for key in ("changes", "chain", "wake_ups", "complete")])
    changes, chain, wake_ups, _ = answers[1]
    assert answers[0] == answers[1] and changes == ['request 0 "red"']
    assert (chain[-1]["sender"], chain[-1]["message"]) == ("2", "Write(stamp=4, value='red')")
    assert wake_ups and all(one["timer"] for one in wake_ups)


class Busy(Actor):
    def __init__(self):
        self.events = []

    def note(self, *event):
        self.events.append([self.round, self.input, list(self.links), *event])

    def on_start(self):
        self.note("start")
        self.send((self.id + 1) % self.n, "first")
        self.broadcast("second")
        self.send(self.id, {"to": "self"})
        self.send((self.id + 1) % self.n, "third")
        self.broadcast("last")
        for name in ("cancelled", 7, "7", ("pair", 1), 7):
            self.set_timer(name, 3)
        self.cancel_timer("cancelled")

    def on_message(self, sender, message):
        self.note("message", sender, message)

    def on_timer(self, name):
        self.note("timer", name)

    def on_request(self, value):
        self.note("request", value)

    def on_link(self, neighbour, weight):
        self.note("link", neighbour, weight)

    def output(self):
        return self.events


BUSY = """
    me.update((key, request[key]) for key in ("input", "links") if key in request)
    keys = "type", "sender", "message", "name", "value", "neighbour", "weight"
    event = [request[key] for key in keys if key in request]
    links = [neighbour for neighbour, _ in me["links"]]
    me.setdefault("events", []).append([request["round"], me["input"], links, *event])
    answer = {"output": me["events"]}
    if request["type"] == "start":
        after = (me["id"] + 1) % me["n"]
        send = [[after, "first"], ["all", "second"], [me["id"], {"to": "self"}], [after, "third"]]
        timers = [[name, 3] for name in ("cancelled", 7, "7", ["pair", 1], 7)] + [["cancelled"]]
        answer.update(send=send, broadcast="last", timers=timers)
    with open("lines", "a") as file:
        file.write(json.dumps([request, answer]) + "\\n")
"""


def test_a_program_gets_the_events_of_a_python_actor_in_the_same_order():
    lines = "input 1 [5]", 'request 1 {"a": null}', "weight 0 1 2.5; fail 1 2", "crash 0; recover 0"
    results = []
    for protocol in (Busy, script(BUSY, version=2, actor=True)):
        with Network("path:3", protocol) as network:
            stages = [network.latest, *map(network.apply, lines)]
        costs = [(stage.digest, *stage.protocols.values()) for stage in stages]
        results.append((costs, network.outputs(protocol)))
    assert results[0] == results[1] and all(stage.ok for stage in stages)
    told = list(map(json.loads, Path("lines").read_text().splitlines()))
    assert len({request["type"] for request, _ in told}) == 5
    for request, answer in told:
        require_valid("request", request)
        require_valid("answer", answer)


STORING = """
    with open("lines", "a") as file:
        file.write(line)
    if request["type"] == "round":
        writes = [[7, "number"], ["7", None], [["a", 1], {"b": [1.0]}], ["gone", 1], ["gone"], [8]]
        answer = {"store": writes, "records": [me["id"], None], "output": request["storage"]}
"""


def test_a_program_of_rounds_stores_and_records_and_its_keys_keep_their_types():
    program = script(STORING, version=2, check=True, invariant=True, parameters={"storage": 1})
    with Network("path:1", program) as network:
        assert network.outputs(program) == {"0": []}
        assert network.apply("crash 0; recover 0").ok
        stored = network.outputs(program)["0"]
    assert repr(stored) == repr([[7, "number"], ["7", None], [["a", 1], {"b": [1.0]}]])
    told = list(map(json.loads, Path("lines").read_text().splitlines()))
    require_valid("request", *told)
    histories = {request["type"]: request.get("history") for request in told}
    assert histories["check"] == histories["invariant"] == [[0, 0], [0, None]] * 2


def test_version_one_gets_no_new_key_and_keeps_the_names_of_its_parameters():
    body = "open('lines', 'a').write(json.dumps(me) + line)"
    with Network("path:1", script(body, check=True, parameters={"storage": 1, "record": 2})):
        pass
    init = '"parameters": {"storage": 1, "record": 2}, "input": null, "version": 1}'
    assert [line.partition(init)[2] for line in Path("lines").read_text().splitlines()] == [
        '{"type": "round", "round": 0, "links": [], "mail": [], "lost": [], "gained": [], '
        '"reweighted": [], "started": true, "new_stage": false}',
        '{"type": "check", "nodes": [{"id": 0, "name": "0", "input": null, "output": null}], '
        '"links": [], "crashed": []}',
    ]


WRONG = {
    "{'wake_in': 1}": "an actor has timers instead",
    "{'timer': []}": "did you mean timers?",
    "{'timers': ['a', 1]}": 'has "a" in timers, which is no [name, ticks] or [name]',
    "{'timers': [['a', 0]]}": "set the timer 'a' to 0 ticks; give a whole number from 1",
    "{'timers': [[{}, 1]]}": "whose name is not text, a whole number or a list of those",
    "{'store': {'a': 1}}": "store must be a list of [key, value] or [key]",
    "{'store': [[True, 1]]}": "has [true, 1] in store, whose key is not text",
    "{'store': [['a', 2**64]]}": "under the key 'a', 18446744073709551616, which is not plain",
    "{'store': [['a', 'x' * 2**20]]}": "after writing the key 'a', where a node may store",
    "{'records': ['x' * 2**16]}": "where a record may take 65,536",
    "{'send': [[None, 1]]}": "has [null, 1] in send",
    "{'send': [[9, 1]]}": "to 9, which is no node's id",
}


@pytest.mark.parametrize(("answer", "said"), WRONG.items(), ids=range(len(WRONG)))
def test_an_actors_bad_answer_is_quoted_with_the_node_and_the_round(answer, said):
    with Network("path:1", script(f"answer = {answer}", version=2, actor=True)) as network:
        (result,) = network.latest.protocols.values()
    message = result.witness.message
    assert message.startswith("in round 0, 0 (id 0) ") and said in message and len(message) < 900
