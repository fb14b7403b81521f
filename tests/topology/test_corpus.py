"""Published files, from the folder that NETMEND_CORPUS names. Larger runs: benchmarks/corpus.py."""

import csv
import os
from pathlib import Path

import pytest

from netmend import Network
from netmend.topology import load_topology, summary
from processes import netmend_json

CORPUS = Path(os.environ.get("NETMEND_CORPUS", "")).absolute()
COUNTS = ("nodes", "links", "components", "parallel_merged", "self_loops")
ROWS = []
if "NETMEND_CORPUS" in os.environ:
    ROWS = list(csv.DictReader((CORPUS / "expected.tsv").read_text().splitlines(), delimiter="\t"))
SMALL = [row["path"] for row in ROWS if int(row["nodes"]) <= 1000]

pytestmark = pytest.mark.skipif(not ROWS, reason="NETMEND_CORPUS is not set")


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["path"])
def test_counts(row):
    found = summary(load_topology(CORPUS / row["path"]))
    assert [found[key] for key in COUNTS] == [int(row[key]) for key in COUNTS]


@pytest.mark.parametrize("path", SMALL)
def test_churn(path):
    network = Network(CORPUS / path)
    assert [stage.ok for stage in [network.latest, *network.churn(5)]] == [True] * 6


@pytest.mark.parametrize("path", [p for p in SMALL if p.startswith("trace") and "as733" not in p])
def test_traces_by_the_hour(path):
    run = netmend_json("run", "--trace", CORPUS / path, "--window", "1h", "--log-level", "off")
    assert run["ok"] and len(run["stages"]) > 3
