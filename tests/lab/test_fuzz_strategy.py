"""How `fuzz` draws, aims and varies its cases, and how it makes a find small and plain."""

import importlib.util
import shlex
from collections import Counter
from pathlib import Path
from random import Random

import pytest

from netmend import fuzz
from netmend.lab import fewest_nodes
from netmend.lab.fuzz import search
from netmend.lab.fuzz.actions import draw_actions
from netmend.lab.fuzz.case import Case, Finding, Moment, run_case
from netmend.lab.fuzz.late_message import with_culprit
from netmend.lab.fuzz.networks import draw_size
from netmend.lab.fuzz.runner import Runner
from netmend.lab.fuzz.scope import Scope
from netmend.lab.fuzz.variants import MomentRecorder, aimed
from netmend.model.changes import timeline_of
from netmend.model.changes.kinds import Fail
from netmend.model.names import Names
from netmend.model.rules import TimingRules
from netmend.results import Witness
from netmend.run.selection import load_protocol
from netmend.scenario.language import parse_batch
from processes import ROOT, netmend, netmend_json
from searching import question_of

CASES = ROOT / "tests/cases"
_SPEC = importlib.util.spec_from_file_location("bugs", ROOT / "benchmarks/planted_bugs/bugs.py")
_SPEC.loader.exec_module(bugs := importlib.util.module_from_spec(_SPEC))


def scope_of(protocol):
    return Scope.of(question_of(str(protocol)).template, None, ())


def test_every_planted_bug_still_applies_and_loads():
    assert len(bugs.BUGS) >= 20
    for name, bug in bugs.BUGS.items():
        assert load_protocol(bug.write(Path(f"{name}.py"))).protocol


def test_cases_start_tiny_and_each_has_its_own_mix():
    scope = scope_of("bfs")
    sizes = [draw_size(Random(number), scope, number) for number in range(2000)]
    assert max(sizes[:8]) <= 4 and max(sizes) > 24 and sorted(sizes)[1500] <= 5
    mixes = [
        Counter(action.kind for stage in draw_actions(Random(seed), scope) for action in stage)
        for seed in range(300)
    ]
    long = [mix for mix in mixes if mix.total() >= 10]
    for kind in ("reboot", "add", "partition"):
        shares = [mix[kind] / mix.total() for mix in long]
        assert shares.count(0) > len(long) / 5 and max(shares) > 0.3, kind


def test_a_fault_is_aimed_at_the_tick_after_a_node_has_stored():
    scope, recorders = scope_of(ROOT / "examples/actors/raft_election.py"), []
    case = Case(3, {(0, 1): 1, (0, 2): 1, (1, 2): 1})
    run_case(case, scope.template, lambda one: recorders.append(MomentRecorder(one)))
    moments = recorders[0].moments
    assert {one.kind for one in moments} == {"stored", "sent", "output"}
    vote = next(one for one in moments if one.kind == "stored" and one.tick)
    assert Moment("sent", 0, vote.tick, vote.node, (vote.node + 1) % 3) in moments
    variant = aimed(Random(0), scope, case, [vote])
    crashes = [(at, one.nodes) for at, one in timeline_of(variant.opening) if one.verb == "crash"]
    assert crashes == [(vote.tick + 1, (vote.node,))]


def test_a_case_that_reaches_a_new_line_is_kept_and_varied(monkeypatch):
    scope, parents, varied = scope_of(ROOT / "examples/stale_bfs.py"), [], search.varied
    monkeypatch.setattr(search, "varied", lambda *given: parents.append(given[2]) or varied(*given))
    series = search._Series(scope, Runner(scope.template))
    outcomes = [series.play(Random(number), 3) for number in range(40)]
    novel = [one.case for one in outcomes if one.reached]
    assert 0 < len(novel) < 10 and all(case in series._kept for case in novel)
    assert parents and all(case in series._kept for case in parents)


def test_a_search_finds_the_same_case_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(search, "_CASES_IN_A_SERIES", 3)
    found = []
    for cores in (1, 3):
        monkeypatch.setattr(search, "core_count", lambda cores=cores: cores)
        found.append(fuzz(CASES / "snapshot_without_fifo.py", seconds=200).data)
    assert found[0] == found[1] and found[0]["cases"] > 6


def test_the_report_names_the_one_message_that_was_late():
    found = netmend_json("fuzz", "-p", CASES / "snapshot_without_fifo.py", status=1)
    (late,) = found["messages"]
    assert found["nodes"] == 2 and late["delays"][0] > 1 and "--delay" not in found["command"]
    assert f"slow {late['sender']} {late['receiver']} {late['delays'][0]}" in found["scenario"][0]
    netmend(*shlex.split(found["command"])[1:], status=1)


SAYS_IT_ONCE = """
from netmend_node import Assumptions, Protocol
class Once(Protocol):
    tolerates = ("delay", "loss")
    assumes = Assumptions(topology="clique", changes=())
    heard = 0
    def on_round(self, mail, changes):
        self.heard += len(mail)
        if changes.started:
            self.broadcast("hello")
    def output(self):
        return self.heard
    @classmethod
    def check(cls, graph, outputs):
        return all(heard == cls.n - 1 for heard in outputs.values()) or "a greeting is missing"
"""


def test_the_report_names_the_one_message_that_was_lost(saved):
    report = str(fuzz(saved(SAYS_IT_ONCE, "once.py"), seconds=200))
    assert "One message was" in report and "'hello'  (lost)" in report


PICKY = """
from netmend_node import Protocol
class Picky(Protocol):
    def on_round(self, mail, changes):
        # Edits keep a failure, but on two nodes only a new link shows the fault.
        assert not (changes.gained and not changes.started if self.n == 2 else changes.lost)
"""


@pytest.mark.parametrize("helper", ["fuzz", "verify", None])
def test_a_find_ends_on_the_fewest_nodes_even_where_edits_cannot_lead(saved, monkeypatch, helper):
    monkeypatch.setattr(fewest_nodes, "_CASES", 200 if helper == "fuzz" else 0)
    monkeypatch.setattr(fewest_nodes, "_MOST_VERIFIED_NODES", 4 if helper == "verify" else 0)
    monkeypatch.setattr(fewest_nodes, "_VERIFYING_S", 200)
    scope = scope_of(saved(PICKY, "picky.py"))
    finding = run_case(Case(3, {(0, 1): 1}, [[Fail((0, 1))]]), scope.template).finding
    smallest = fewest_nodes.on_fewest_nodes(finding, scope, None, Runner(scope.template), [])
    assert smallest.case.n == (2 if helper else 3)


@pytest.mark.parametrize(
    ("protocol", "tried"), [("bfs", [4, 11]), (ROOT / "examples/actors/paxos.py", [2, 3, 4, 11])]
)
def test_a_large_find_tries_small_networks_first_and_no_size_twice(monkeypatch, protocol, tried):
    def on_size(n, finding, *_):
        sizes.append(n)
        return finding._replace(case=Case(n, {})) if n == 11 else None

    sizes, scope = [], scope_of(protocol)
    monkeypatch.setattr(fewest_nodes, "_on_size", on_size)
    monkeypatch.setattr(fewest_nodes, "shrink", lambda finding, *_: finding)
    finding = Finding(Case(12, {}), scope.template.protocols[0].name, Witness("check", "wrong"))
    assert fewest_nodes.on_fewest_nodes(finding, scope, None, None, []).case.n == 11
    assert sizes == [*tried, 10]


def test_the_lost_message_may_be_the_first_on_a_new_link():
    scope = scope_of(bugs.BUGS["replica_offers_only_once"].write(Path("planted.py")))
    batches = [parse_batch(line, Names(["0", "1"])) for line in ("request 0 red", "add 0 1")]
    lossy = (Case(2, {}, batches, seed, timing=TimingRules(loss=0.5)) for seed in range(20))
    finding = next(filter(None, (run_case(case, scope.template).finding for case in lossy)))
    found, [message] = with_culprit(finding, scope, Runner(scope.template))
    assert found.case.scenario().endswith("add 0 1; mute 0 1; step 1; unmute 0 1\n")
    assert (message.stage, message.tick, message.delays) == (2, 0, [])


ENDLESS = """
from netmend_node import Protocol
class Endless(Protocol):
    def on_round(self, mail, changes):
        if self.n >= {}:
            self.wake_in(1)
    @classmethod
    def check(cls, graph, outputs):
        return "the answer is wrong" if len(outputs) == {} else None
"""


@pytest.mark.parametrize(
    ("endless_from", "wrong_at", "kinds"), [(2, -1, ["unsettled"]), (3, 2, ["check", "unsettled"])]
)
def test_an_endless_stage_ends_on_fewer_nodes_or_beside_a_wrong_output(
    saved, monkeypatch, endless_from, wrong_at, kinds
):
    monkeypatch.setattr(fewest_nodes, "_CASES", 32)
    monkeypatch.setattr(fewest_nodes, "_FUZZING_S", 200)
    monkeypatch.setattr(fewest_nodes, "_MOST_VERIFIED_NODES", 0)
    scope, others = scope_of(saved(ENDLESS.format(endless_from, wrong_at), "endless.py")), []
    finding = run_case(Case(3, {}, []), scope.template).finding
    smallest = fewest_nodes.on_fewest_nodes(finding, scope, None, Runner(scope.template), others)
    assert smallest.case.n == 2 and [one.witness.kind for one in (smallest, *others)] == kinds


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paxos_stores_nothing", "raft_forgets_its_vote"])
def test_classic_mistakes_are_found_on_three_nodes(name):
    result = fuzz(bugs.BUGS[name].write(Path("planted.py")), seconds=400, cases=2000)
    assert not result.ok and result.data["nodes"] <= 3


def test_a_replay_that_differs_suggests_the_hash_seed():
    job = "run", "ring:6", "-p", CASES / "set_order.py", "--run-dir", "run"
    netmend(*job, env={"PYTHONHASHSEED": "1"})
    said = (netmend("replay", "run", env={"PYTHONHASHSEED": k}, status=None).stderr for k in "234")
    assert any("PYTHONHASHSEED" in text for text in said)


def test_fuzz_names_the_changes_that_a_family_rules_out():
    job = "fuzz", "-p", "bfs", "--cases", 1
    assert "rules out these changes: add, crash, fail," in netmend(*job, "--topology=ring").stderr
    assert "rules out" not in netmend(*job).stderr


def test_a_talkative_case_gets_no_further_stage(monkeypatch):
    def stages():
        return [len(search.play(scope, Random(seed), 5).case.batches) for seed in range(6)]

    scope = scope_of("bfs")
    assert max(stages()) > 10
    monkeypatch.setattr(search, "_MOST_MESSAGES", 0)
    assert max(stages()) == 1
