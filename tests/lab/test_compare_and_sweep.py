import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

from netmend import Network
from netmend.cli.app import app_for
from netmend.model.stretch import stretch_of
from netmend.run.track import Track
from netmend.sequential import DynamicSpanner
from processes import ABILENE, ROOT, netmend, netmend_json

GOOD, EMPTY = (ROOT / "tests/cases" / name for name in ("good_bfs.py", "empty.py"))
STALE = ROOT / "examples/stale_bfs.py"
BRIEF = "--churn", 2, "--seeds", 1
FORMULAS = ["=1+1", "+a", "-b", "@c"]


def rows(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def here(*arguments, status=0):
    """A command in this process."""
    words = list(map(str, arguments))
    done = CliRunner().invoke(app_for(words), words, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def comparison(*arguments, status=0):
    return json.loads(here("compare", *arguments, "--json", status=status).stdout)


def marks(protocols):
    return {name: (one["ok"], one["checked"], one["verdict"]) for name, one in protocols.items()}


@pytest.fixture
def panels(monkeypatch):
    """The axes of the plots that would have been saved."""
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: drawn.extend(figure.axes))
    return drawn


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
    done = netmend("compare", ABILENE, "-p", STALE, status=1)
    assert "stale_bfs FAILED with --seed 0 in stage" in done.stderr
    assert "rounds per change" in done.stdout


def test_compare_marks_the_failed_and_the_unchecked_and_ranks_neither(panels):
    shutil.copy(STALE, "broken_bfs.py")
    job = "grid:4x4", "-p", "broken_bfs.py", "-p", EMPTY, "-p", GOOD, "--seeds", 1
    shown = here("compare", *job, "--plot", "x.png", "--csv", "x.csv", status=1).stdout
    _, names, verdicts, built, *_ = map(str.split, shown.splitlines())
    assert names == ["good_bfs", "empty", "broken_bfs"]
    assert verdicts == ["verdict", "ok", "unchecked", "FAILED"]
    assert built[-3:] == ["7", "(0)", "–"]

    labels = [label.get_text() for label in panels[0].get_yticklabels()]
    assert labels == ["good_bfs", "empty (unchecked)", "broken_bfs (FAILED)"]
    assert [text.get_text() for text in panels[0].texts] == ["7", "unchecked (0)", "FAILED"]
    assert [len(panel.patches) for panel in panels] == [1] * 8

    whole = comparison(*job, status=1)
    assert not whole["ok"] and not whole["checked"]
    assert marks(whole["protocols"]) == {
        "broken_bfs": (False, True, "failed"),
        "empty": (True, False, "unchecked"),
        "good_bfs": (True, True, "ok"),
    }
    table = rows("x.csv")
    assert [row["verdict"] for row in table] == ["failed", "unchecked", "ok"]
    assert list(table[0])[:3] == ["protocol", "ok", "build_rounds"]
    assert float(table[0]["messages"]) == whole["protocols"]["broken_bfs"]["messages"] > 0


@pytest.mark.parametrize(
    ("check", "verdict"), [("every", "ok"), ("final", "partly checked"), ("off", "unchecked")]
)
def test_compare_says_how_much_was_checked(check, verdict):
    whole = comparison("complete:5", "-p", "spanner", "--sequential", *BRIEF, "--check", check)
    mark = True, check == "every", verdict
    assert marks(whole["protocols"]) == {"spanner": mark, "sequential spanner": mark}


def test_without_checks_the_bars_are_hollow(panels):
    said = here("compare", "ring:4", "-p", "bfs", *BRIEF, "--check", "off", "--plot", "x.png")
    assert "bfs is unchecked, and may be wrong: --check off" in said.stdout
    assert {bar.get_fill() for panel in panels for bar in panel.patches} == {False}


def test_outside_lock_step_compare_shows_ticks_and_the_layers_messages(panels):
    job = ABILENE, "-p", "bfs", "-p", "link-state", "--delay", "weight", *BRIEF
    shown = here("compare", *job, "--plot", "x.png", "--csv", "x.csv").stdout
    assert "rounds" not in shown
    assert [line.split()[-2:] for line in shown.splitlines()[3:7]] == [
        ["38,624", "6,107"],
        ["336", "294"],
        ["28", "294"],
        ["308", "0"],
    ]
    bars = {panel.get_title(): [bar.get_width() for bar in panel.patches] for panel in panels}
    assert bars["ticks to build"] == [38_624, 6_107] and "rounds" not in str(bars)
    assert bars["layers' messages to build"] == [308, 0]
    keys = "build_rounds", "build_messages", "build_ticks", "build_total_messages"
    assert [float(rows("x.csv")[0][key]) for key in keys] == [11, 28, 38_624, 336]


def test_a_point_in_lock_step_has_ticks_beside_the_others(panels):
    job = "ring:4", "-p", "bfs", "--vary", "delay=none,3", *BRIEF
    shown = here("compare", *job, "--plot", "x.png").stdout
    assert "ticks" in shown and "rounds" not in shown
    assert panels[0].get_title() == "ticks to build" and len(panels[0].lines[0].get_xdata()) == 2
    assert not any("rounds" in panel.get_title() for panel in panels)
    in_step, delayed = (one["protocols"]["bfs"] for one in comparison(*job)["points"])
    assert in_step["build_ticks"] == delayed["build_rounds"] < delayed["build_ticks"]
    assert in_step["overhead_messages"] == 0


def test_outside_lock_step_sweep_shows_and_ranks_by_ticks():
    job = "sweep", ABILENE, "-p", "bfs", "-p", "link-state", "--delay", "weight"
    _, header, first, *_ = here(*job, "--csv", "s.csv").stdout.splitlines()
    assert "bfs ticks  link-state ticks  layers' messages" in header
    assert first.split()[-4:-1] == ["26,987", "5,816", "191"]
    table = rows("s.csv")
    ticks = [int(row["ticks"]) for row in table]
    assert ticks == sorted(ticks, reverse=True)
    keys = "rounds", "bfs_rounds", "bfs_ticks", "bfs_overhead_messages"
    assert [table[0][key] for key in keys] == ["5816", "7", "26987", "191"]
    worst = json.loads(here(*job, "--json").stdout)["failures"][0]
    assert (worst["rounds"], worst["ticks"], worst["overhead_messages"]) == (5816, 26_987, 191)


def test_compare_counts_and_judges_the_stages_of_churn_that_runs_out(monkeypatch):
    monkeypatch.setattr("netmend.scenario.churn._TRIES", 20)
    job = "ring:4", "-p", "bfs", "--churn", 10**9, "--churn-kind", "delete", "--seeds", 1
    shown = here("compare", *job, "--check", "final").stdout
    assert "ring:4: 4 stages" in shown and "partly checked" in shown


def test_a_wrong_sequential_spanner_fails(monkeypatch):
    monkeypatch.setattr(DynamicSpanner, "edges", lambda self: [])
    whole = comparison("ring:4", "-p", "spanner", "--sequential", *BRIEF, status=1)
    sequential = whole["protocols"]["sequential spanner"]
    assert sequential["verdict"] == "failed"
    assert "the spanner does not connect them" in sequential["trials"][0]["error"]


@pytest.mark.parametrize(
    ("detour", "direct", "stretch"),
    [
        ([1e308, 1e308], 1e308, 2),
        ([2**53 - 2, 3, 0.25], 2**53 - 2, 1 + 2**-51),
        ([5e-324, 5e-324], 5e-324, 2),
        ([0, 0], 0, 1),
        ([1e200, 0], 1, 1e200),
        ([1e308, 1e308], 1e-308, None),
        ([1, 1], 0, None),
    ],
)
def test_the_stretch_is_exact_at_any_magnitude(detour, direct, stretch):
    graph = nx.Graph((node, node + 1, {"weight": weight}) for node, weight in enumerate(detour))
    links = list(graph.edges)
    graph.add_edge(0, len(detour), weight=direct)
    assert stretch_of(graph, links, weight="weight").get("stretch") == stretch


@pytest.mark.parametrize("command", [("compare", "--seeds", 2), ("sweep", "--fail", "pairs")])
def test_a_warning_is_shown_once(monkeypatch, command):
    record = Track.record

    def warn_after_stage_0(track, now, tally):
        record(track, now, tally)
        if track.clock.first_round:
            track.totals.warnings.add("reads a global")

    monkeypatch.setattr(Track, "record", warn_after_stage_0)
    done = here(*command, "ring:4", "-p", STALE, status=1)
    assert done.stderr.count("warning: stale_bfs reads a global") == 1
    assert "warning" not in done.stdout


def test_sweep_vouches_only_for_what_was_checked():
    assert "all checks held" in here("sweep", "path:3", "-p", "bfs").stdout
    job = "sweep", "path:3", "-p", "bfs", "-p", EMPTY
    closing = here(*job, "--csv", "s.csv").stdout.splitlines()[-1]
    assert closing.endswith("partitioning; none failed; unchecked, for want of a checker: empty")
    assert [row["checked"] for row in rows("s.csv")] == ["False", "False"]
    whole = json.loads(here(*job, "--json").stdout)
    assert whole["ok"] and not whole["checked"]


def test_sweep_names_exactly_the_bridges():
    failures = netmend_json("sweep", "topozoo/TataNld", "-p", "bfs")["failures"]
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
