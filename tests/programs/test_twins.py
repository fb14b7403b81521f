"""A program does all that a Python protocol does, with the same digest."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from netmend import InputError, Network
from netmend_node import Protocol, parameter
from netmend_node.runtime.programs import declaration, exchange, judge
from processes import ROOT, netmend, netmend_json
from toolchains import SCHEMA, compiled_flood, javascript, require_valid, script, story


@pytest.mark.parametrize("timing", [(), ("--delay", "1..4")], ids=["lock-step", "delay"])
@pytest.mark.parametrize(
    ("program", "twin"), [(javascript, "bfs"), (compiled_flood, ROOT / "examples/flood.py")]
)
def test_each_example_has_its_twins_digest_on_both_engines(program, twin, timing):
    job, program = ("run", "grid:2x3", "--churn", 14, "--outputs", *timing), program()
    expected = netmend_json(*job, "-p", twin)
    assert "crash" in str([stage["changes"] for stage in expected["stages"]])
    for engine in ("memory", "mqtt"):
        assert story(netmend_json(*job, "-p", program, "--engine", engine)) == story(expected)


def test_fuzz_finds_and_shrinks_a_bug_in_the_javascript(saved):
    code = (ROOT / "examples/bfs.js").read_text()
    planted = code.replace("    for (const neighbour of lost) this.forget(neighbour);\n", "")
    job = "fuzz", "-p", javascript(saved(planted, "bug.js")), "--topology", "clique"
    found = netmend_json(*job, status=1)
    assert planted != code and found["nodes"] <= 3 and len(found["scenario"]) == 1
    assert "'exec:node bug.js'" in found["command"]


class Twin(Protocol):
    interruptible = True
    tolerates = ("delay", "loss")
    factor = parameter(1.5, "a number")

    def __init__(self):
        self.seed, self.calls = self.random.getrandbits(31), []

    def scramble(self):
        self.calls.append("scramble")

    def on_round(self, mail, changes):
        news = [list(mail.items()), changes.lost, changes.gained, list(changes.reweighted.items())]
        self.calls.append([self.round, self.input, *news, changes.started, changes.new_stage])
        self.count("calls")
        self.wake_next_stage()
        if changes.started:
            self.wake_in(2 + self.id)
            self.broadcast([self.seed, self.factor, 2.0, 2**63, float("inf"), {"é": None}])
        elif mail and self.id == 2:
            self.cancel_wake()

    def output(self):
        return {"calls": self.calls}


TWIN = """
    calls = me.setdefault("calls", [])
    if request["type"] == "scramble":
        calls.append("scramble")
    else:
        assert "Infinity" not in line
        me["input"] = request.get("input", me["input"])
        keys = "mail", "lost", "gained", "reweighted", "started", "new_stage"
        calls.append([request["round"], me["input"], *map(request.get, keys)])
        answer = {"count": {"calls": 1}, "wake_next_stage": True, "output": {"calls": calls}}
        if request["started"]:
            factor = me["parameters"]["factor"]
            message = [me["seed"], factor, 2.0, 2**63, float("inf"), {"é": None}]
            answer.update(wake_in=2 + me["id"], broadcast=message)
        elif request["mail"] and me["id"] == 2:
            answer.update(cancel_wake=True)
    with open("lines", "a") as file:
        file.write(json.dumps([me, request, answer]) + "\\n")
"""


@pytest.mark.parametrize("options", [{}, {"delay": "1..3", "loss": 0.2}])
def test_timers_counters_parameters_inputs_and_corruption(options):
    declared = {"interruptible": True, "tolerates": ["delay", "loss"], "scramble": True}
    declared["parameters"] = {"factor": {"default": 1.5, "min": 0}}
    program, results = script(TWIN, **declared), []
    lines = "input 1 [1, 2]; corrupt 2", "weight 0 1 2.5; fail 1 2", "crash 1", "recover 1"
    for protocol in (Twin, program):
        job = {"parameters": {"factor": 3}, "inputs": {"0": "x"}, **options}
        with Network("ring:3", protocol, **job) as network:
            stages = [network.latest, *map(network.apply, lines)]
        costs = [(stage.digest, *stage.protocols.values()) for stage in stages]
        results.append((costs, network.outputs(protocol)))
    assert results[0] == results[1] and all(stage.ok for stage in stages)
    with pytest.raises(InputError, match="factor cannot be -1: it is a number from 0"):
        Network("ring:3", program, parameters={"factor": -1})
    require_valid("declaration", declared)
    for first, request, answer in map(json.loads, Path("lines").read_text().splitlines()):
        require_valid("request", first, request)
        require_valid("answer", answer)


def test_the_schema_has_the_keys_that_are_taken_and_fits_the_pages_example():
    Draft202012Validator.check_schema(SCHEMA)
    for kind, keys in (
        ("actions", {**exchange.ACTIONS, **exchange.ACTOR_ACTIONS}),
        ("declaration", declaration.VERSION_2_DECLARATIONS),
        ("parameter", declaration.PARAMETER_KEYS),
        ("assumes", declaration.ASSUMPTIONS),
        ("verdict", judge.VERDICTS),
    ):
        assert set(SCHEMA["$defs"][kind]["properties"]) == set(keys)
    page = (ROOT / "docs/reference/programs.md").read_text().splitlines()
    example = [json.loads(line[2:]) for line in page if line.startswith(("→", "←"))]
    kinds = ["init", "declaration", "round", "answer", "init", "declaration"]
    for kind, line in zip(kinds + ["event", "answer"] * 3, example, strict=True):
        require_valid(kind, line)
    assert not Draft202012Validator(SCHEMA).is_valid({"sned": []})


JUDGE = """
    if request["type"] == "round":
        answer = {"output": {"degree": len(request["links"])}}
        answer["wake_in"] = 3 if request["started"] else None
    elif request["type"] == "bounds":
        answer = {"bounds": {"rounds": request["stage"]["diameter"] + me["parameters"]["slack"]}}
    elif request["type"] == "remarks":
        answer = {"remarks": [f"{me['n']} nodes"]}
    elif lonely := [one["name"] for one in request["nodes"] if one["output"] == {"degree": 0}]:
        answer = {"wrong": f"{lonely} alone, with {request['links']}"}
"""


@pytest.mark.parametrize("hook", ["check", "invariant"])
def test_a_program_can_judge_bound_and_remark(saved, hook):
    declared = {hook: True, "remarks": True, "bounds": ["diameter"], "parameters": {"slack": 1}}
    job = "run", "path:3", "-p", script(JUDGE, **declared), "--bounds"
    done = netmend(*job, "--scenario", saved("fail 0 1"), status=1)
    assert "3 nodes" in done.stderr and "rounds 3 of 3" in done.stdout
    assert "['0'] alone, with [[1, 2, 1]]" in done.stdout
    assert "its bound on rounds is 2" in netmend(*job, "--set", "slack=0", status=1).stdout


def test_the_lab_the_logs_and_the_page_take_a_program():
    flood, twin = compiled_flood(), ROOT / "examples/flood.py"
    job = "compare", "ring:6", "--seeds", 2, "--churn", 5
    program, python = netmend_json(*job, "-p", flood, "-p", twin)["protocols"].values()
    assert program == python
    graded = netmend_json(
        "compare", "ring:4", "--problem", "bfs", "--seeds", 1, flood, "exec:./no", status=1
    )
    assert [one["verdict"] for one in graded["protocols"].values()] == ["failed", "failed"]
    netmend("run", "ring:4", "-p", flood, "--html", "run.html", "--figure", "run.svg")
    assert "exec:flood: heard the news" in netmend("logs", "2").stdout
    swept = [
        netmend_json("sweep", "ring:4", "-p", one)["failures"] for one in (javascript(), "bfs")
    ]
    assert [[one["rounds"] for one in each] for each in swept] == [
        [one["rounds"] for one in swept[1]]
    ] * 2
