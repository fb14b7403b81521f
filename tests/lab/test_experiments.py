"""`compare` over sizes and settings, and over a class's files."""

import csv
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from signal import SIGINT, SIGKILL, raise_signal

import pytest

from netmend.cli.app import app_for
from netmend.errors import NetmendError
from netmend.lab.compare.checkpoint import Checkpoint
from netmend.lab.forks import in_forks
from processes import CASES, PATIENCE_S, ROOT, eventually, netmend, netmend_json


def test_every_combination_runs_with_its_exponent_counters_and_bound():
    job = "compare", "ring:{n}", "-p", "mst", "-p", "spanner", "--seeds", 2, "--churn", 5
    job += "--vary", "n=8,16,32", "--vary", "stretch=3,5"
    result = netmend_json(*job, "--csv", "c.csv", "--plot", "p.svg")
    assert [point["vary"] for point in result["points"]] == [
        {"n": n, "stretch": s} for n in (8, 16, 32) for s in (3, 5)
    ]
    alone = netmend_json("compare", "ring:16", *job[2:10], "--set", "stretch=5")["protocols"][
        "spanner"
    ]
    varied = result["points"][3]["protocols"]
    assert varied["spanner"]["trials"][1].items() >= alone["trials"][1].items()
    assert varied["spanner"]["build_bound_rounds"] == 4 and varied["mst"]["counter_cuts"] > 0
    assert 0.8 < result["exponents"][0]["build_rounds"] < 1.5
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    assert len(rows) == 12 and list(rows[0])[:3] == ["n", "vary_stretch", "protocol"]
    assert all(
        text in Path("p.svg").read_text() for text in ("slope", "its own bound", "mst, stretch=5")
    )
    assert "exponent" in netmend(*job).stdout and not Path(".netmend").exists()


def test_a_timing_option_is_varied_for_one_protocol():
    job = "compare", "ring:6", "-p", "bfs", "--churn", 2, "--seeds", 1, "--vary", "delay=2,1..9"
    slow, slower = (
        one["protocols"]["bfs"] for one in netmend_json(*job, "--plot", "p.png")["points"]
    )
    assert slow["rounds"] == slower["rounds"] and slow["ticks"] < slower["ticks"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("ring:{n}",), "give its values with --vary n="),
        (("ring:5", "--vary", "n"), "--vary takes NAME=A,B,C"),
        (("ring:5", "--vary", "strech=3,5"), "did you mean stretch"),
        (("ring:{n}", "--vary", "n=4,x"), "ring:x"),
        (("ring:5", "--problem", "bsf"), "did you mean bfs"),
    ],
)
def test_what_cannot_be_varied_is_refused_before_any_trial(words, said):
    assert said in netmend("compare", *words, status=2).stderr


def test_trials_that_are_done_survive_an_interruption(processes):
    job = "compare", "grid:{n}x{n}", "-p", "mst", "--vary", "n=3,22", "--seeds", 2, "--churn", 12
    run = processes.netmend(*job, "--csv", "c.csv")
    eventually(
        lambda: [1 for file in Path().glob(".netmend/*") if file.read_text().count("\n") >= 2]
    )
    run.send_signal(SIGINT)
    assert run.wait(PATIENCE_S) == 130 and "the same command goes on" in run.said()
    assert Path("c.csv").read_text().splitlines()[1].startswith("3,mst,True")
    again = netmend(*job, "--csv", "c.csv")
    assert "going on from" in again.stderr and len(Path("c.csv").read_text().splitlines()) == 3


IMPORTERS = {
    "program": """
import json, sys, setting
for line in sys.stdin:
    print(json.dumps({"count": {"value": setting.VALUE}}), flush=True)
""",
    "module on the path": """
import setting
from netmend_node import Protocol

class Mine(Protocol):
    def on_round(self, mail, changes):
        self.count("value", setting.VALUE)
""",
}


@pytest.mark.parametrize("kind", IMPORTERS)
def test_trials_of_two_versions_of_an_imported_module_are_not_mixed(kind, monkeypatch, capsys):
    Path("code").mkdir()
    if kind == "program":
        Path("code/mine.py").write_text(IMPORTERS[kind])
        source = f"exec:{sys.executable} -B code/mine.py"
    else:
        Path(source := "mine.py").write_text(IMPORTERS[kind])
        monkeypatch.syspath_prepend("code")
        monkeypatch.delitem(sys.modules, "setting", raising=False)
    add = Checkpoint.add

    def add_and_stop(checkpoint, *trial):
        add(checkpoint, *trial)
        raise NetmendError("interrupted")

    def interrupted_try():
        words = ["compare", "path:2", "-p", source, "--churn", "0", "--seeds", "3"]
        with pytest.raises(NetmendError, match="interrupted"):
            app_for(words)(words)
        return capsys.readouterr().err

    monkeypatch.setattr(Checkpoint, "add", add_and_stop)
    Path("code/setting.py").write_text("VALUE = 1")
    interrupted_try()
    said = interrupted_try()
    assert "going on from 1 trial" in said
    assert ("cannot see all" in said and ".netmend/compare-" in said) == (kind == "program")
    Path("code/setting.py").write_text("VALUE = 22")
    assert "going on" not in interrupted_try()


def test_a_killed_trial_is_reported_with_its_signal():
    with pytest.raises(NetmendError, match="was killed by SIGKILL"):
        in_forks(raise_signal, [SIGKILL], print)


def test_each_submission_gets_a_row_under_our_checker_whatever_is_wrong_with_it():
    good = (CASES / "good_bfs.py").read_text()
    head = "import os\nfrom netmend_node import Protocol\nclass P(Protocol):\n"
    files = {
        "right": good,
        "typo": "def oops(:\n",
        "loops": head + " def on_round(self, m, c):\n  while True: pass",
        "quits": head + " def on_round(self, m, c): os._exit(0)",
        "cheats": head + " root = -1\n problem = 'bfs'\n def on_round(self, m, c): pass\n"
        " def output(self): return {'parent': None, 'distance': None, 'children': []}",
    }
    for name, code in files.items():
        Path("submissions", name).mkdir(parents=True)
        Path("submissions", name, "bfs.py").write_text(code)
    paths = sorted(Path().glob("submissions/*/bfs.py"))
    options = "--seeds", 1, "--churn", 3, "--node-timeout", 0.3, "-p", "bfs"
    rows = netmend_json("compare", "--problem", "bfs", *paths, *options, status=1)["protocols"]
    assert [name for name, row in rows.items() if row["verdict"] == "ok"] == ["bfs", "right/bfs"]
    errors = {name: row["trials"][0]["error"] for name, row in rows.items()}
    assert "typo/bfs.py:1" in errors["typo/bfs"] and "bfs.py:5" in errors["loops/bfs"]
    assert (
        "process ended with status 0" in errors["quits/bfs"]
        and "has no parent" in errors["cheats/bfs"]
    )


def test_the_documented_command_draws_the_documented_plot():
    (line,) = (
        one
        for one in (ROOT / "docs/how-to/lab.md").read_text().splitlines()
        if "rounds-against-n.svg" in one and one.startswith("netmend")
    )
    plot = Path(shutil.copy(ROOT / "docs/plots/rounds-against-n.svg", "."))
    slopes = [text for text in plot.read_text().split(">") if text.startswith("slope")]
    plot.unlink()
    netmend(*shlex.split(line)[1:])
    assert len(slopes) > 4 and slopes == [
        text for text in plot.read_text().split(">") if text.startswith("slope")
    ]


def test_ctrl_c_in_the_middle_of_a_fork_is_not_lost():
    code = """if True:
        import os, signal
        from netmend.lab.forks import in_forks
        signal.signal(signal.SIGINT, signal.default_int_handler)
        os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))
        try:
            in_forks(abs, [1], print)
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "interrupted\n"
