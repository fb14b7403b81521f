"""The contract of the command line: JSON, exit status, and one clear line for bad input."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from netmend.engines.mqtt.embedded_broker import free_port
from processes import ABILENE, netmend, netmend_json

HOSTILE = ["../up", "a/+/#", "[red]x[/red]", "esc\x1b[2J", 'say "hi"', "Zürich", "zürich"]


def test_run_prints_the_documented_object():
    Path("s.txt").write_text('fail Denver "Kansas City"  # a comment\ncrash Seattle\n')
    run = netmend_json("run", ABILENE, "--scenario", "s.txt", "--outputs")
    expected = {"format": 1, "engine": "memory", "seed": 0, "nodes": 11, "links": 14, "ok": True}
    assert {key: run[key] for key in expected} == expected
    _, failure, crash = run["stages"]
    assert failure["changes"] == ['fail Denver "Kansas City"'] and failure["seconds"] > 0
    assert list(failure["protocols"]) == ["bfs", "spanner", "mst"]
    bfs = failure["protocols"]["bfs"]
    assert bfs["outputs"]["Denver"] == {"parent": "Sunnyvale", "children": [], "distance": 6}
    assert 0 < bfs["messages"] <= bfs["bytes"] <= bfs["messages"] * bfs["largest_message"]
    assert "Seattle" not in crash["protocols"]["mst"]["outputs"]


@pytest.mark.parametrize(
    ("scenario", "error"),
    [
        ("fail Denvr Seattle", "there is no node Denvr; did you mean Denver?"),
        ("fail Denver Chicago", "there is no link between Denver and Chicago"),
        ("add Denver Seattle", "the link between Denver and Seattle is already there"),
        ("add Denver Denver", "a link cannot join Denver to itself"),
        ("weight Denver Seattle -1", "a weight must be finite and not negative, not -1"),
        ("weight Denver Seattle nan", "a weight must be finite and not negative, not nan"),
        ("crash Houston", "Houston has already crashed"),
    ],
)
def test_a_bad_scenario_is_refused_before_anything_starts(scenario, error):
    Path("s.txt").write_text(f"crash Houston\n\n{scenario}\n")
    done = netmend("run", ABILENE, "--scenario", "s.txt", "--engine", "mqtt", status=2)
    assert (done.stdout, done.stderr) == ("", f"netmend: s.txt:3: {error}\n")
    assert not Path(".netmend").exists()


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--set stretch=4", "stretch cannot be 4"),
        ("--set strech=3", "did you mean stretch?"),
        ("--set root=9", "parameter root: there is no node 9"),
        ("--set stretch", "NAME=VALUE"),
        ("-p bsf", "did you mean bfs?"),
        ("-p missing.py", "missing.py: cannot read"),
        ("--engine memory --workers 2", "belong to the mqtt engine"),
        ("--workers 0", "at least one worker"),
        ("--bandwidth 0", "--bandwidth"),
        ("--churn -1", "--churn"),
        (f"--rounds {2**62}", f"rounds must be a whole number from 1 to {2**62 - 1:,}, not"),
        (f"--max-rounds {2**62}", f"limit must be a whole number from 1 to {2**62 - 1:,},"),
        ("--deadline 1e6", "the deadline must be a positive time below 1,000,000 s"),
        (f"--seed {2**63}", "from -2**63 to 2**63 - 1"),
        ("--scenario missing.txt", "missing.txt"),
        ("--broker http://127.0.0.1", "mqtt://"),
        ("--run-dir /dev/null/run", "run directory"),
    ],
)
def test_a_bad_option_gets_one_line(options, error):
    (line,) = netmend("run", "ring:4", *options.split(), status=2).stderr.splitlines()
    assert error in line


def test_an_unreachable_broker_is_a_cluster_failure():
    url = f"mqtt://127.0.0.1:{free_port()}"
    done = netmend("run", "ring:4", "--broker", url, "--connect-timeout", 0.2, "--json", status=3)
    (line,) = done.stderr.splitlines()
    assert f"cannot reach the broker {url}" in line and not done.stdout


def test_a_failed_check_exits_1_and_prints_do_not_spoil_the_json():
    Path("lazy.py").write_text(
        "from netmend_node import Protocol\n"
        "class Lazy(Protocol):\n"
        "    problem = 'spanner'\n"
        "    def on_round(self, mail, changes): print('hello')\n"
        "    def output(self): return {'links': []}\n"
    )
    run = netmend_json("run", "path:2", "-p", "lazy.py", status=1)
    assert not run["ok"]
    assert run["stages"][0]["protocols"]["lazy"]["witness"]["nodes"] == ["0", "1"]
    assert netmend_json("run", "path:2", "-p", "lazy.py", "--check", "off")["ok"]


def test_check_final_judges_the_last_stage_alone():
    run = netmend_json("run", "ring:6", "--churn", 2, "--check", "final")
    assert [stage["protocols"]["bfs"]["checked"] for stage in run["stages"]] == [False, False, True]


def test_logs_hold_every_message_only_at_debug_level():
    job = "run", "path:3", "-p", "spanner", "--churn", 3
    netmend(*job, "--run-dir", "quiet")
    run = netmend_json(*job, "--run-dir", "loud", "--log-level", "debug")
    quiet, loud = (
        [
            json.loads(line)
            for line in netmend("logs", "--run-dir", name, "--json").stdout.splitlines()
        ]
        for name in ("quiet", "loud")
    )
    assert (
        {"start", "output"}
        <= {record["event"] for record in quiet}
        <= {"start", "output", "link", "crash"}
    )
    sent = sum(stage["protocols"]["spanner"]["messages"] for stage in run["stages"])
    assert sum(record["event"] == "sent" for record in loud) == sent > 0
    assert "no log of a node 7" in netmend("logs", "7", "--run-dir", "quiet", status=2).stderr


def test_names_stay_text_in_files_and_on_the_terminal():
    quoted = [json.dumps(name, ensure_ascii=False) for name in HOSTILE]
    Path("net.edges").write_text("".join(f"hub {name}\n" for name in quoted))
    Path("s.txt").write_text("".join(f"crash {name}\n" for name in quoted))
    shown = netmend("run", "net.edges", "--scenario", "s.txt", "--run-dir", "run").stdout
    assert "\x1b" not in shown and "crash [red]x[/red]" in shown
    assert len(list(Path("run/logs").iterdir())) == len(HOSTILE) + 1
    for name in HOSTILE:
        lines = netmend("logs", name, "--run-dir", "run", "--json").stdout.splitlines()
        assert {json.loads(line)["node"] for line in lines} == {name}


def test_listings():
    facts = netmend_json("info", ABILENE)
    assert (facts["nodes"], facts["links"], facts["components"]) == (11, 14, 1)
    assert netmend_json("protocols")["spanner"]["parameters"]["stretch"]["default"] == 3
    assert "--set root" in netmend("protocols").stdout
    assert "grid:" in netmend("topologies").stdout
    assert "sndlib/germany50" in netmend("topologies", "german").stdout.split()


def test_help_imports_no_command():
    imported = netmend("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.split()
    assert "netmend.cli.app" in imported
    assert not {"netmend.run", "netmend.topology", "networkx", "rich"}.intersection(imported)


def test_a_run_whose_certificates_vouch_for_it_does_not_wait_for_networkx():
    imported = netmend("run", "ring:5", "--churn", 2, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert "netmend.run.coordinator" in imported.split() and "networkx" not in imported.split()


def test_a_node_imports_neither_the_coordinator_nor_networkx():
    code = (
        "import sys, netmend_node.agent.membership, netmend_node.loader as loader\n"
        "for name in loader.BUILT_IN: loader.load(name)\n"
        "print({'netmend', 'networkx'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
