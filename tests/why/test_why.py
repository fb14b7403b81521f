"""`why` tells what led to an output, and nothing that did not."""

import json
import shlex
import shutil
from ast import literal_eval
from pathlib import Path

import pytest

from mixing.laws import command
from netmend import InputError, Network
from netmend.run.history import recorded_plan
from netmend.store.journal import JournalReader
from netmend.why import explainer
from netmend.why.question import ask_why
from netmend_node import Protocol
from processes import CASES, ROOT, netmend, netmend_json

STALE = ROOT / "examples/stale_bfs.py"


def stale_run(source=STALE):
    Path("two.txt").write_text("fail 1 2\nfail 0 2\n")
    return netmend("run", "ring:3", "--scenario=two.txt", "-p", source, "--run-dir=run", status=1)


def test_a_failed_check_leads_to_the_stale_entry_and_the_message_that_wrote_it():
    asked = stale_run().stdout.split("see why: ")[1].splitlines()[0]
    assert asked == "netmend why 2 -p stale_bfs --stage 2 --run-dir run"
    assert netmend(*shlex.split(asked)[1:]).stdout.splitlines() == [
        "stale_bfs on 2 after stage 2: distance 2, parent 1, children []",
        "  stage 2            fail 0 2",
        "  stage 2 round 0    2 took this output, with no mail",
        "state of 2, with the call that last changed each part:",
        "         route = Route(distance=2, parent=1)",
        "           stage 2 round 0, with no mail",
        "  older  heard[1] = Route(distance=1, parent=0)",
        "           stage 0 round 2, with Route(distance=1, parent=0) from 1; "
        "the link to 1 is down now",
    ]
    answer = netmend_json("why", 2, "--stage=1", "--run-dir=run")
    assert (answer["stage"], answer["round"], answer["changes"]) == (0, 1, [])
    state = {
        part["name"]: (part["stage"], part["round"], part["senders"]) for part in answer["state"]
    }
    assert state == {
        "route": (0, 1, ["0", "1"]),
        "heard": (0, 2, ["1"]),
        "heard[0]": (0, 1, ["0", "1"]),
        "heard[1]": (0, 2, ["1"]),
    }


LOSSY = {"delay": "1..4", "loss": 0.2, "duplicate": 0.3, "reorder": True, "notice": "0..3"}
TIMINGS = {
    "lock step": ("Lineage", {}),
    "a synchronizer": ("Lineage", {"delay": "1..3"}),
    "all layers": ("Lineage", {**LOSSY, "synchronizer": "spanner"}),
    "a late layer": ("Lineage", {"rounds": 2}),
    "bare lossy links": ("Tolerant", LOSSY),
    "free timing": ("Tolerant", {"timing": "free", "engine": "mqtt", "workers": 2}),
    "real processes": ("Lineage", {"engine": "mqtt", "workers": 2}),
}


@pytest.mark.parametrize("timing", TIMINGS)
def test_the_chain_is_exactly_the_messages_that_led_to_the_output(timing):
    name, options = TIMINGS[timing]
    lines = ["fail 0 1; step 2; add 1 5", "crash 2", "recover 2"]
    if timing == "a late layer":
        lines = ["fail 0 1", "slow 1 2 2"]
    source = f"{CASES / 'lineage.py'}:{name}"
    with Network("grid:2x3", source, bandwidth=None, run_dir="run", **options) as network:
        for line in lines:
            network.apply(line)
    journal, longest = JournalReader(Path("run")), 0
    plan = recorded_plan(journal)
    for stage in (1, len(lines)):
        for node in "0134":
            answer = ask_why(plan, journal.entries, node, stage=stage)
            chain = answer["chain"]
            told = {
                (int(m["sender"]), int(m["receiver"]), literal_eval(m["message"])[0]) for m in chain
            }
            assert told == set(map(tuple, answer["output"]["past"])) and answer["complete"]
            if timing != "free timing":  # There each process has its own clock.
                times = [(one["stage"], one["round"]) for one in chain]
                assert times == sorted(times)
            longest = max(longest, len(chain))
    assert longest > 3


def test_only_the_changes_that_led_to_an_output_are_named():
    network = Network("ring:8", "bfs")
    network.apply("fail 0 1; weight 5 6 3")
    assert network.why("2")["changes"] == ["fail 0 1"]
    network.apply("crash 6")
    network.apply("recover 6")
    assert network.why("5")["changes"] == ["recover 6"]
    assert network.why("5", stage=2)["changes"] == ["crash 6"]
    with pytest.raises(InputError, match="6 is down after stage 2"):
        network.why("6", stage=2)


class Raises(Protocol):
    def on_round(self, mail, changes):
        if mail and self.id == 1:
            self.got = dict(mail)
            raise ValueError
        self.broadcast(self.id)


def test_a_call_that_raised_is_explained_with_all_its_senders():
    answer = Network("path:3", Raises).why("1")
    assert answer["raised"] and answer["mail"] == {"0": "0", "2": "2"}
    assert [one["sender"] for one in answer["chain"]] == ["0", "2"]
    assert {part["name"]: part["senders"] for part in answer["state"]}["got[2]"] == ["0", "2"]


class Restless(Protocol):
    def on_round(self, mail, changes):
        self.broadcast(self.round)

    def output(self):
        return self.round if self.id else min(self.round, 5)


def test_a_chain_without_an_end_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(explainer, "_CAUSES_KEPT", 1000)
    network = Network("path:2", Restless, rounds=3000, run_dir="run")
    endless, early = network.why("1"), network.why("0")
    assert not endless["complete"] and 100 < len(endless["chain"]) < 1500
    assert early["complete"] and len(early["chain"]) == 5


def test_a_program_gets_the_chain_alone():
    program = f"exec:python3 {shlex.quote(str(ROOT / 'tests/release/87815c0/program.py'))}"
    netmend("run", "path:3", "-p", program, "--run-dir=run", status=None)
    assert "add -p" in netmend("why", 2, "--run-dir=run", status=2).stderr
    answer = netmend_json("why", 2, "--run-dir=run", "-p", program)
    assert answer["chain"] and answer["state"] == []


def test_a_wrong_question_gets_one_line_with_the_remedy():
    shutil.copy(STALE, "mine.py")
    assert "no run below .netmend/; give --run-dir" in netmend("why", 2, status=2).stderr
    stale_run("mine.py")
    for words, remedy in [
        (["22"], "there is no node 22; did you mean 2?"),
        (["2", "--stage=3"], "no stage 3; the last that has ended is 2"),
        (["2", "--stage=-1"], "stages are numbered from 0"),
        (["2", "-p", "bfs"], "no protocol bfs; it has mine"),
    ]:
        said = netmend("why", *words, "--run-dir=run", status=2).stderr
        assert remedy in said and said.count("\n") == 1
    Path("mine.py").write_text(STALE.read_text().replace("distance + 1, n", "distance + 2, n"))
    assert "which is in run/protocols" in netmend("why", 2, "--run-dir=run", status=2).stderr
    assert netmend_json("why", 2, "--run-dir=run", "-p", "run/protocols/mine.py")["stage"] == 2


@pytest.mark.parametrize("timing", [[], ["--timing=free", "--engine=mqtt", "--workers=2"]])
def test_a_replay_writes_the_logs_that_the_run_did_not_keep(timing):
    words = "ring:4", "-p", "link-state", "--churn=2", "--log-level=off", "--run-dir=run"
    run = netmend_json("run", *words, *timing)
    files = {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    copy = command("replay", "run", "--log-level=debug")["run_dir"]
    records = map(json.loads, netmend("logs", "--json", "--run-dir", copy).stdout.splitlines())
    sent = sum(record["event"] == "sent" for record in records)
    assert sent == sum(stage["protocols"]["link-state"]["messages"] for stage in run["stages"])
    assert files == {path: path.read_bytes() for path in Path("run").rglob("*") if path.is_file()}
    said = netmend("replay", "run", "--log-level=debug", "--out=run", status=2).stderr
    assert "run is not an empty folder" in said


def test_the_console_explains_a_replay_and_the_changes_that_were_typed_into_it():
    stale_run()
    typed = "fail 0 1\nwhy 1\nwhy 2 --stage=0\nwhy 1 2\n"
    said = netmend("replay", "run", "--until=1", "--json", stdin=typed, status=None).stdout
    _, own, recorded, refused = map(json.loads, said.splitlines())
    assert (own["changes"], recorded["after_stage"]) == (["fail 0 1"], 0)
    assert refused["error"].startswith("expected why NODE")
