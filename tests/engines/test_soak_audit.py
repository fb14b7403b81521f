"""The soak's checks notice each kind of loss that they are there for."""

import importlib
from pathlib import Path

import pytest

from netmend import Network
from processes import ROOT

LEDGER = ROOT / "benchmarks/soak_ledger.py"
COMMANDS = ["request 0 10", "crash 1", "request 1 11; request 2 12", "recover 1"]


@pytest.fixture
def audited(monkeypatch):
    """The audit of a short run, the run's stages, and what its nodes hold at the end."""
    monkeypatch.syspath_prepend(ROOT)
    audit = importlib.import_module("benchmarks.soak_audit").Audit(Path("run"))
    with Network("path:3", str(LEDGER), run_dir="run") as network:
        audit.asked += COMMANDS
        audit.answers += [network.apply(command).to_json() for command in COMMANDS]
        stored = network.outputs("soak_ledger")
    return audit, [entry["result"] for entry in audit.entries()], stored


def test_a_lost_write_is_noticed(audited):
    audit, _, stored = audited
    assert audit.expect_requests() == 2
    with pytest.raises(AssertionError, match=r"node 2 has lost the writes \[12\]"):
        audit.check_writes({"2": []})
    audit.check_writes(stored)
    with pytest.raises(AssertionError, match=r"node 1 has lost the writes \[10\]"):
        audit.check_writes({"1": []})


def test_a_stage_that_never_ran_or_replays_differently_is_noticed(audited):
    audit, stages, _ = audited
    audit.check_journal(stages)
    with pytest.raises(AssertionError, match="the replay differs"):
        audit.check_journal([*stages[:-1], {"digest": "another"}])
    audit.asked.append("churn 1")
    assert audit.outstanding() == ["churn 1"]
    with pytest.raises(AssertionError, match="4 of 5 stages ran"):
        audit.check_journal(stages)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"stage":2', '"stage":1', "skips or repeats"),
        ('"command":"crash 1"', '"command":"crash 2"', "has crash 2 for crash 1"),
        ('"changes":["crash 1"]', '"changes":[]', "the journal lacks"),
        ('"ok":true', '"ok":false', "a check failed"),
        ('"checked":true', '"checked":false', "was not checked"),
    ],
)
def test_a_wrong_journal_is_noticed(audited, old, new, complaint):
    audit, stages, _ = audited
    journal = Path("run/journal.jsonl")
    journal.write_text(journal.read_text().replace(old, new, 1))
    with pytest.raises(AssertionError, match=complaint):
        audit.check_journal(stages)


def test_the_ledger_fails_its_check_without_stable_storage():
    start = "    def on_start(self):\n        self.storage = {}\n\n    def output("
    Path("forgetful.py").write_text(LEDGER.read_text().replace("    def output(", start))
    with Network("path:2", "forgetful.py", strict=False) as network:
        assert network.apply("request 0 7").ok and network.apply("crash 1").ok
        assert "node 1 has lost write 7" in str(network.apply("recover 1").to_json())
