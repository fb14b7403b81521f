"""`--junit` reports each stage and protocol, and never makes a run look better than it was."""

import json
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest

import tripwire
from netmend.engines.mqtt.embedded_broker import free_port
from processes import PATIENCE_S, ROOT, eventually, journal, netmend, netmend_json

JUNIT = "--junit", "report.xml"
STALE = "ring:5", "-p", ROOT / "examples/stale_bfs.py", "-p", "mst", "--run-dir", "run"


def cases():
    """Return each case's outcome and its text by class and name, after checking the totals."""
    (suite,) = ElementTree.parse("report.xml").getroot()
    found = {}
    for case in suite:
        (verdict,) = [one for one in case if one.tag != "system-out"] or [None]
        outcome = ("passed", "") if verdict is None else (verdict.tag, verdict.text)
        found[case.get("classname"), case.get("name")] = outcome
    outcomes = [outcome for outcome, _ in found.values()]
    assert [int(suite.get(key)) for key in ("tests", "failures", "errors", "skipped")] == [
        len(outcomes),
        *map(outcomes.count, ("failure", "error", "skipped")),
    ]
    return found


def test_a_failure_holds_its_witness_also_after_a_resume_and_in_a_replay(saved):
    changes = "fail 2 3\nfail 1 2\n"
    run = netmend_json("run", *STALE, "--scenario", saved(changes), *JUNIT, status=1)
    first, witness = cases(), run["stages"][2]["protocols"]["stale_bfs"]["witness"]
    outcome, text = first["stale_bfs", "stage 2: fail 1 2"]
    assert outcome == "failure" and text.startswith(witness["message"])
    assert f"nodes: {witness['nodes'][0]}" in text and text.endswith("netmend replay run")
    assert [outcome for outcome, _ in first.values()].count("passed") == len(first) - 1 == 5

    netmend("run", *STALE, "--scenario", saved(changes + "restore 1 2"), *JUNIT, status=1)
    resumed = cases()
    assert resumed.items() > first.items() and len(resumed) == 10
    netmend("replay", "run", *JUNIT, status=1)
    assert cases() == resumed


def test_an_unchecked_stage_is_skipped_and_a_replay_that_differs_is_an_error():
    netmend("run", *STALE, "--churn", 1, "--check", "final", *JUNIT)
    assert [outcome for outcome, _ in cases().values()] == 2 * ["skipped"] + 2 * ["passed"]
    path = Path("run/journal.jsonl")
    path.write_text(path.read_text().replace(journal("run")[1]["digest"], "other"))
    netmend("replay", "run", *JUNIT, status=1)
    assert cases()["netmend", "the run"] == ("error", "the digest differs from stage 1 on")


def test_names_stay_text(saved):
    name = "<a&]]>\x1b\x00\uffff東"
    graph = {"nodes": [name, "b"], "links": [{"source": name, "target": "b"}]}
    code = "from netmend_node import *\nclass P(Protocol):\n def on_round(*_): pass\n"
    code += " check = classmethod(lambda _, graph, outputs: graph.nodes[0]['name'])\n"
    job = saved(json.dumps(graph), "\x01.json"), "-p", saved(code, "p.py"), "--churn", 1
    netmend("run", *job, *JUNIT, status=1)
    assert "<a&]]>\\u001b\\u0000\\uffff東" in cases()["p", "stage 0: build from nothing"][1]


@pytest.mark.parametrize(("number", "word"), [(signal.SIGINT, "interrupted"), (15, "signal 15")])
def test_an_interrupted_run_keeps_its_stages_and_says_so(processes, number, word):
    job = "ring:9", "-p", "bfs", "--churn", 10**8, "--run-dir", "run"
    run = processes.netmend("run", *job, *JUNIT)
    eventually(lambda: len(journal("run")) > 2)
    run.send_signal(number)
    assert run.wait(PATIENCE_S) == 128 + number
    *stages, (outcome, text) = cases().values()
    assert len(stages) >= 2 and outcome == "error" and word in text


def test_a_cluster_error_is_an_error_of_the_report():
    nowhere = "--broker", f"mqtt://127.0.0.1:{free_port()}", "--connect-timeout", 0.1
    said = netmend("demo", *nowhere, *JUNIT, status=3).stderr
    ((outcome, text),) = cases().values()
    assert outcome == "error" and text.partition("after 0 stages: ")[2] in said

    tripwire.arm(0, 2, signal.SIGKILL)
    netmend("run", "ring:3", "-p", tripwire.__file__, "--workers", 1, *JUNIT, status=3)
    assert "left no node" in cases()["netmend", "the run"][1]


@pytest.mark.parametrize("path", ["no/report.xml", ".", "net.edges", "run", "page.html"])
def test_a_bad_path_is_refused_before_the_run(saved, path):
    job = saved("a b\n"), "--run-dir", "run", "--html", "page.html"
    assert path in netmend("run", *job, "--junit", path, status=2).stderr
    assert not Path("run").exists() and Path("net.edges").read_text() == "a b\n"
