"""These tests cover what users see of `verify` and `fuzz`: commands, functions and reports."""

import shlex
from pathlib import Path

import pytest

from netmend import InputError, fuzz, verify
from netmend.lab.verify.question import Answer, ScopeReport
from netmend_node import Assumptions, Protocol
from processes import ROOT, netmend, netmend_json

CASES = ROOT / "tests/cases"


def repeated(found):
    run = netmend_json(*shlex.split(found["command"])[1:], status=1)
    return run["stages"][-1]["protocols"][found["protocol"]]["witness"]


def test_fuzz_reports_the_fault_that_it_met_and_another_beside_it():
    found = netmend_json("fuzz", "-p", CASES / "two_bugs.py", status=1)
    (other,) = found["others"]
    for one, error in ((found, "ZeroDivisionError"), (other, "IndexError")):
        assert error in one["witness"]["message"] and repeated(one) == one["witness"]
    assert (found["nodes"], other["nodes"]) == (2, 4)


def test_fuzz_changes_the_network_during_a_build_and_writes_no_file():
    result = fuzz(CASES / "flood_once.py")
    assert not result and result.data["nodes"] == 2
    assert [line.split()[0] for line in result.data["scenario"]] == ["start;", "restore"]
    assert not result.data["others"] and list(Path().iterdir()) == []


@pytest.mark.hash_seeds
def test_a_class_that_depends_on_the_hash_seed_is_warned_of():
    class Pick(Protocol):
        def on_round(self, mail, changes):
            if changes.started:
                self.broadcast(next(iter({"red", "green", "blue", "amber"})))

    [warning] = fuzz(Pick, cases=1, topology="path:2").data["warnings"]
    assert "PYTHONHASHSEED" in warning["text"]


@pytest.mark.hash_seeds
def test_verify_refuses_a_protocol_that_depends_on_the_hash_seed():
    done = netmend("verify", "-p", CASES / "set_order.py", "--topology", "path:2", status=2)
    assert "cannot be searched" in done.stderr and "PYTHONHASHSEED" in done.stderr


def test_a_find_of_verify_repeats_and_has_a_page():
    words = "--nodes", 2, "--out", "bug", "--html", "bug.html"
    found = netmend_json("verify", "-p", CASES / "flood_once.py", *words, status=1)
    assert found["verdict"] == "failed" and found["story"] and found["out"] == "bug"
    assert repeated(found) == found["witness"]
    assert "neighbours disagree" in Path("bug.html").read_text()


def test_a_failed_assert_shows_the_witness():
    class Brittle(Protocol):
        assumes = Assumptions(changes=("fail",))

        def on_round(self, mail, changes):
            if changes.lost:
                raise KeyError("no spare link")

    assert verify(Brittle, nodes=2, changes=0)
    with pytest.raises(AssertionError, match="no spare link"):
        assert verify(Brittle, nodes=2, only=["fail"], weights=(1, 2))
    assert list(Path().iterdir()) == []


def scope(nodes, changes, *assumptions, **fields):
    fields = {"complete": "stopped_by" not in fields, "states": 1000 * nodes, **fields}
    return ScopeReport(nodes, changes, 2, True, assumptions=["Shared.", *assumptions], **fields)


def test_the_report_claims_only_the_largest_complete_scopes(monkeypatch):
    late = scope(4, None, "Unused.", stopped_by="time", growing="self.epoch")
    scopes = [scope(2, 1), scope(2, None), scope(3, 2, "Special."), late]
    monkeypatch.setattr("netmend.cli.verify.run_search", lambda *_: Answer("verified", scopes))
    claimed, rest = str(verify("bfs")).split("Nothing is claimed")
    assert "2 nodes, any number of changes" in claimed and "3 nodes, at most 2 changes" in claimed
    assert "at most 1 change" not in claimed and "4 nodes" not in claimed
    assert claimed.count("Shared.") == 1 and "on 3 nodes:\n  Special." in claimed
    assert "time ran out" in rest and "4,000 states" in rest and "self.epoch" in rest
    assert "unreached" in rest and "bfs.py:" in rest


def test_an_interrupt_reports_what_was_covered_and_still_stops_a_test_run(monkeypatch):
    answer = Answer("incomplete", [scope(3, None, stopped_by="interrupt")])
    monkeypatch.setattr("netmend.cli.verify.run_search", lambda *_: answer)
    with pytest.raises(KeyboardInterrupt, match="No scope is complete"):
        verify("bfs", nodes=3)


def test_an_incomplete_search_has_status_4():
    found = netmend_json("verify", "-p", "mst", "--nodes", 4, "--seconds", 0.1, status=4)
    assert found["verdict"] == "incomplete" and not found["ok"]
    assert not found["scopes"][-1]["complete"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"nodes": 0}, "--nodes takes"),
        ({"changes": -1}, "--changes takes"),
        ({"batch": 1.5}, "--batch takes"),
        ({"weights": "1,nan"}, "--weights takes"),
        ({"only": "fial"}, "fail"),
        ({"seconds": "long"}, "seconds takes a number"),
        ({"node": 3}, "nodes"),
        ({"delay": 3}, "no option delay"),
        ({"parameters": {"k": 3}}, "parameter k"),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        verify("bfs", **options)


@pytest.mark.parametrize("cases", [0, -1, 1.5, "3", True])
def test_a_bad_number_of_cases_is_refused(cases):
    with pytest.raises(InputError, match="--cases takes a whole number from 1 up"):
        fuzz("bfs", cases=cases)


def test_a_search_refuses_measures_before_it_writes_anything():
    with pytest.raises(InputError, match="cannot go with --measure; run, compare and sweep"):
        fuzz("bfs", measure=True, cases=1, out="bug")
    with pytest.raises(InputError, match="verify has no option measure"):
        verify("bfs", measure=True, nodes=2, out="bug")
    assert list(Path().iterdir()) == []


def test_the_time_still_limits_a_number_of_cases():
    assert fuzz("bfs", cases=10**30, seconds=1e-9, topology="path:2").data["cases"] == 1


def test_verify_takes_one_protocol():
    assert "exactly one -p" in netmend("verify", "-p", "bfs", "-p", "mst", status=2).stderr
