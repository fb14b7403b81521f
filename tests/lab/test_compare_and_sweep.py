import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest

from netmend import Network
from processes import ABILENE, ROOT, netmend, netmend_json

FORMULAS = ["=1+1", "+a", "-b", "@c"]


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def test_compare_reports_what_the_runs_cost():
    job = [ABILENE, "-p", "bfs", "-p", "spanner", "--churn", 8]
    compared = netmend_json("compare", *job, "--seeds", 2, "--csv", "c.csv", "--plot", "c.svg")
    for seed, trial in enumerate(compared["protocols"]["bfs"]["trials"]):
        stages = netmend_json("run", *job, "--seed", seed)["stages"][1:]
        changes = sum(len(stage["changes"]) for stage in stages)
        assert trial["messages"] == sum(s["protocols"]["bfs"]["messages"] for s in stages) / changes
    assert compared["protocols"]["bfs"]["stretch"] == 1
    assert 1 <= compared["protocols"]["spanner"]["stretch"] <= 3
    assert float(rows("c.csv")[0]["rounds"]) == compared["protocols"]["bfs"]["rounds"]
    assert "messages per change" in "".join(ElementTree.parse("c.svg").getroot().itertext())


def test_compare_names_the_seed_of_a_failure():
    done = netmend("compare", ABILENE, "-p", ROOT / "examples/stale_bfs.py", status=1)
    assert "stale_bfs FAILED with --seed 0 in stage" in done.stderr
    assert "rounds per change" in done.stdout


def test_sweep_names_exactly_the_bridges():
    failures = netmend_json("sweep", "topozoo/TataNld")["failures"]
    graph = Network("topozoo/TataNld", "bfs").graph()
    cutting = [frozenset(one["links"][0]) for one in failures if one["cut_off"]]
    assert len(failures) == graph.size() and set(cutting) == set(map(frozenset, nx.bridges(graph)))
    assert [one["cut_off"] for one in failures] == sorted(f["cut_off"] for f in failures)[::-1]


def test_each_failure_starts_from_the_same_state():
    for failure in netmend_json("sweep", "ring:5", "--fail", "pairs")["failures"]:
        stage = Network("ring:5").apply("; ".join(failure["changes"]))
        assert failure["protocols"] == stage.to_json()["protocols"]
        assert failure["cut_off"] in (1, 2)


def test_names_like_formulas_stay_text(saved):
    links = [{"source": "hub", "target": name} for name in FORMULAS]
    netmend("sweep", saved(json.dumps({"links": links})), "--fail", "nodes", "--csv", "s.csv")
    table = rows("s.csv")
    assert [row["node"] for row in table] == ["hub", *(f"'{name}" for name in FORMULAS)]
    assert [row["cut_off"] for row in table] == ["3", "0", "0", "0", "0"]


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ("sweep net.edges --csv net.edges", "is an input of this run"),
        ("sweep net.edges --csv no/where.csv", "there is no folder no"),
        ("sweep net.edges --fail link", "links, nodes or pairs"),
        ("compare net.edges --plot a.doc", "a plot is a .png"),
        ("compare net.edges --seeds 0", "--seeds takes a whole number"),
        ("fuzz --seconds 0", "positive time"),
    ],
)
def test_bad_options_are_refused_before_the_work(saved, arguments, problem):
    saved("a b\n")
    assert problem in netmend(*arguments.split(), status=2).stderr
    assert Path("net.edges").read_text() == "a b\n"
