"""No failure is forgotten, and no verdict or result is wrong without a word."""

import os
import signal
import sys
import threading
from pathlib import Path

import pytest

from netmend import InputError, Network
from netmend_node import Assumptions, Protocol
from processes import ABILENE, CASES, ROOT, eventually, journal, netmend, netmend_json

STALE = ROOT / "examples/stale_bfs.py"
KILLED_ONCE = """
import json, os, sys
for request in map(json.loads, sys.stdin):
    if request.get("lost") and not os.path.exists("was-killed"):
        open("was-killed", "w").close()
        os.kill(os.getpid(), 9)
    print(json.dumps({"broadcast": 1} if request.get("gained") or request.get("lost") else {}))
    sys.stdout.flush()
"""


def case(name):
    return f"{CASES / 'verdicts.py'}:{name}"


def only_result(stage):
    (result,) = stage.protocols.values()
    return result


class Idle(Protocol):
    def on_round(self, mail, changes):
        pass


def test_a_resumed_run_counts_the_failures_in_its_journal(saved):
    job = "run", "ring:3", "-p", STALE, "--run-dir", "run", "--scenario"
    netmend(*job, saved("fail 1 2\nfail 0 2\n"), status=1)
    done = netmend(*job, saved("fail 1 2\nfail 0 2\nrestore 0 2\n"), status=1)
    assert "5 stages, 1 failed" in done.stdout and "stale_bfs failed stage 2" in done.stderr
    netmend("up", "ring:3", "-p", STALE, "--run-dir", "run", "--engine", "memory", status=1)
    with pytest.warns(RuntimeWarning, match="failed stage 2, before the run was resumed"):
        Network("ring:3", str(STALE), run_dir="run").close()


@pytest.mark.parametrize("opening", ["start; fail 1 2\n", "start; step; fail 0 1\n", ""])
def test_a_run_does_not_resume_with_another_opening(saved, opening):
    job = "run", "ring:4", "-p", "bfs", "--run-dir", "run", "--scenario"
    netmend(*job, saved("start; fail 0 1\n"))
    assert "other changes" in netmend(*job, saved(f"{opening}crash 3\n"), status=2).stderr
    with pytest.raises(InputError, match="other changes"):
        Network("ring:4", "bfs", run_dir="run", start="fail 2 3")
    netmend(*job, saved("start; fail 0 1\ncrash 3\n"))


@pytest.mark.parametrize("protocol", ["link-state", "diameter", "cycles"])
def test_the_rebuild_of_a_resumed_run_keeps_its_bound(protocol):
    job = "run", "ring:4", "-p", protocol, "--bounds", "--run-dir", "run"
    netmend(*job)
    assert "bounds" in netmend_json(*job, "--churn", 1)["stages"][0]["protocols"][protocol]


def test_a_replay_reports_a_program_that_was_killed_and_matches_the_later_stages(saved):
    program = f"exec:{sys.executable} {saved(KILLED_ONCE, 'killed.py')}"
    with Network("ring:4", program, run_dir="run") as network:
        assert not network.fail(1, 2).ok and network.restore(1, 2).ok
    replayed = netmend_json("replay", "run", "-p", program, status=1)
    assert replayed["matches"] and [one["ok"] for one in replayed["stages"]] == [True, False, True]
    (result,) = replayed["stages"][1]["protocols"].values()
    assert "was killed" in result["error"] and "not in this replay" in result["warnings"][0]


def test_a_replay_with_a_mended_checker_passes(saved):
    code = "from netmend_node import *\nclass P(Protocol):\n def on_round(*_): pass\n"
    code += " check = classmethod(lambda *_: {!r})\n"
    netmend("run", "path:2", "-p", saved(code.format("no"), "p.py"), "--run-dir", "run", status=1)
    saved(code.format(None), "p.py")
    assert "has changed" in netmend("replay", "run").stderr


def test_a_check_that_fails_after_a_real_crash_is_a_warning(netmend_network):
    network = netmend_network("path:3", case("IgnoresLosses"), engine="mqtt", strict=False)
    os.kill(network.pid(2), signal.SIGKILL)
    eventually(network._coordinator.engine.has_losses)
    with pytest.warns(RuntimeWarning, match="failed stage 1: 1 has a wrong degree"):
        assert network.weight(0, 1, 5).ok


def test_threads_take_turns_on_one_network(netmend_network):
    network, numbers = netmend_network("complete:5", "bfs", engine="mqtt", workers=2), []
    threads = [
        threading.Thread(target=lambda v=v: numbers.append(network.fail(0, v).number), daemon=True)
        for v in (1, 2, 3)
    ]
    for thread in threads:
        thread.start()
    eventually(lambda: len(numbers) == 3)
    assert sorted(numbers) == [1, 2, 3]


@pytest.mark.parametrize("engine", ["memory", "mqtt"])
def test_an_output_is_dated_by_its_own_protocols_last_round_on_that_node(saved, engine):
    cut = saved('fail Denver "Kansas City"')
    netmend("run", ABILENE, "--scenario", cut, "--engine", engine, "--run-dir", "run")
    assert (
        "stage 1 round 4  bfs: parent Sunnyvale"
        in netmend("logs", "Denver", "--run-dir", "run").stdout
    )


def _raises(*_):
    raise ValueError("it ran")


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("invariant", lambda cls, graph, outputs: "wrong", "ignored, because it is not a class"),
        ("invariant", staticmethod(_raises), "ignored, because it is not a class method"),
        ("invariant", classmethod(lambda cls, graph: "wrong"), "takes other parameters"),
        ("bounds", lambda cls, stage: {}, "write `@classmethod def bounds(cls, stage)`"),
        ("link_class", lambda self, weight: 0, "ignored, because it is not a class method"),
        ("scramble", classmethod(_raises), "ignored, because it is not an ordinary method"),
        ("scramble", lambda self, how: None, "takes other parameters"),
        ("scramble", lambda self: (yield), "has a yield"),
        ("check", lambda self, graph, outputs: None, "cannot be called"),
        ("remarks", lambda self: [], "cannot be called"),
        ("static", 1, "only `static = True` counts"),
        ("needs_quiet", (True,), "only `needs_quiet = True` counts"),
        ("serial", lambda self: False, "always counts as true"),
        ("assumes", {"rounds": 5}, "not an `Assumptions(...)`"),
        ("tolerates", lambda self: ("delay",), "not a tuple"),
    ],
)
def test_a_hook_in_the_wrong_form_gets_one_warning(name, value, said):
    with pytest.warns(RuntimeWarning):
        network = Network("path:2", type("Mistaken", (Idle,), {name: value}))
    (warning,) = only_result(network.latest).warnings
    assert f"`{name}`" in warning and said in warning
    assert not only_result(network.fail(0, 1)).warnings


def test_data_under_a_hooks_name_is_the_protocols_own_business():
    own = {"invariant": "x > 0", "bounds": (0, 9), "scramble": False, "assumes": Assumptions()}
    assert not only_result(Network("path:2", type("Own", (Idle,), own)).latest).warnings


def test_the_command_line_shows_ignored_hooks_and_survives_broken_remarks(saved):
    assert (
        "`invariant` that is ignored"
        in netmend("run", "path:2", "-p", case("ForgotClassmethod")).stdout
    )
    code = "from netmend_node import *\nclass P(Protocol):\n on_round = remarks = lambda *_: 1 / 0"
    said = netmend("run", "path:2", "-p", saved(code, "p.py"), status=1).stderr
    assert "its `remarks` raised ZeroDivisionError" in said


def test_an_invariant_gets_no_entry_for_a_node_that_has_not_started():
    assert Network("path:2", case("ReadsEveryOutput"), start="pause 0 3").latest.ok


def test_a_decision_that_changes_is_a_warning_and_an_earlier_input_is_an_input():
    with pytest.warns(RuntimeWarning, match="changed a decision: in round 1, 1 went from 1 to 0"):
        network = Network("complete:3", case("ChangesItsMind"), inputs={0: 0, 1: 1, 2: 1})
    assert network.latest.ok and network.input(0, 1).ok
    floodset = Network("complete:3", str(ROOT / "examples/floodset.py"), inputs={0: 0, 1: 1, 2: 1})
    assert not only_result(floodset.latest).warnings


@pytest.mark.parametrize(("old", "new"), [(1, True), (0, 0.0), ([{"a": 1}], [{"a": True}])])
def test_an_output_that_is_equal_but_of_another_type_has_changed(old, new):
    network = Network("path:2", case("ShowsItsInput"), inputs={0: old})
    assert only_result(network.input(0, new)).outputs_changed == 1
    assert repr(network.outputs(case("ShowsItsInput"))["0"]["value"]) == repr(new)


@pytest.mark.parametrize(("depth", "status"), [(400, 0), (401, 1), (900, 1)])
def test_an_output_that_is_nested_too_deep_fails_in_one_line(saved, depth, status):
    code = (
        "from functools import reduce\nfrom netmend_node import *\nclass P(Protocol):\n"
        " def on_round(*_): pass\n check = classmethod(lambda *_: None)\n"
        f" def output(self): return reduce(lambda inner, _: {{'links': inner}}, range({depth}), 0)"
    )
    job = "run", "path:2", "-p", saved(code, "p.py"), "--outputs", "--run-dir", "run"
    done = netmend(*job, "--html", "run.html", status=status)
    assert ("nested more than 400 deep" in done.stdout) == bool(status)
    assert journal("run") and Path("run.html").exists()
    netmend("logs", "--run-dir", "run")
