"""Users' suites run under pytest in a process of their own, and their reports are read here."""

import os
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from netmend import Network
from processes import ABILENE, CASES, PATIENCE_S, ROOT, netmend

PYTEST = [sys.executable, "-m", "pytest", "-p", "netmend.testing.plugin", "-p", "asyncio"]
EXAMPLE_SUITE = (ROOT / "examples/tests/test_repairs.py").read_text()
IGNORES_LOSSES = f"{CASES}/verdicts.py:IgnoresLosses"


def run_pytest(*options):
    env = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [*PYTEST, "--basetemp=runs", "--junitxml=report.xml", *options]
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=3 * PATIENCE_S)


def outcomes(suite, *options):
    """Run a suite, and return each test's outcome and the text of its report, by name."""
    Path("test_mine.py").write_text(suite)
    done = run_pytest("test_mine.py", *options)
    assert done.returncode in (0, 1), done.stdout + done.stderr
    found = {}
    for case in ElementTree.parse("report.xml").iter("testcase"):
        name, verdict = case.get("name").removeprefix("test_"), next(iter(case), None)
        assert name not in found, f"{name} is reported twice: {done.stdout}"
        found[name] = ("passed", "") if verdict is None else (verdict.tag, verdict.text)
    return found


def not_passed(found):
    return {name: outcome for name, (outcome, _) in found.items() if outcome != "passed"}


def replay_as_advised(report, status):
    command = report.partition("repeat it: netmend ")[2].partition("\n")[0]
    assert "every digest matches" in netmend(*shlex.split(command), status=status).stdout


def test_an_unused_plugin_imports_nothing_of_netmend():
    suite = """
import sys
def test_modules():
    ours = {name for name in sys.modules if name.startswith("netmend")}
    assert ours == {"netmend", "netmend.testing", "netmend.testing.plugin"}
"""
    assert outcomes(suite) == {"modules": ("passed", "")}


def test_the_example_suite_fails_readably_for_a_protocol_with_a_bug():
    netmend("examples")
    suite = Path("examples/tests/test_repairs.py").read_text()
    found = outcomes(
        suite.replace('BFS = "bfs"', 'BFS = "examples/stale_bfs.py"'), "-k", "not kill"
    )
    outcome, report = found["a_node_that_is_cut_off_knows_it"]
    assert outcome == "failure" and "stale_bfs failed stage 1 (fail Seattle Denver" in report
    assert "last log lines of Seattle:" in report and "link to Sunnyvale is down" in report
    assert "coordinator/netmend" not in report and report.count("repeat it:") == 1
    replay_as_advised(report, status=1)


def test_both_engines_under_xdist_and_asyncio():
    suite = f"""
import os, signal, time
import pytest
from netmend_node import Protocol

class Wrong(Protocol):
    def on_round(self, mail, changes):
        self.log("hello")
    check = classmethod(lambda *_: "it is wrong")

def test_kills(netmend_network):
    netmend_network("path:2", "bfs", workers=2).kill(1)

def test_stays_in_memory(netmend_network):
    netmend_network("path:2", "bfs", engine="memory").kill(1)

def test_stage_0(netmend_network):
    netmend_network("path:2", Wrong, engine="memory")

def test_own_assertion(netmend_network):
    assert netmend_network("path:2", "bfs", engine="memory").outputs("bfs") == {{}}

def test_not_strict(netmend_network):
    assert netmend_network("path:2", Wrong, engine="memory", strict=False).ok

def test_unseen_death(netmend_network):
    network = netmend_network("path:2", {IGNORES_LOSSES!r})
    os.kill(network.pid(1), signal.SIGKILL)
    while not network._coordinator.engine.has_losses():
        time.sleep(0.01)

@pytest.mark.asyncio
async def test_async(netmend_async_network):
    network = await netmend_async_network("path:2", {IGNORES_LOSSES!r})
    await network.kill(1)
"""
    found = outcomes(suite, "--netmend-engine=both", "-p", "xdist", "-n", "2")
    in_memory = ["stays_in_memory", "stage_0", "own_assertion", "not_strict"]
    assert not_passed(found) == {
        **{f"{name}[memory]": "skipped" for name in ("kills", "unseen_death", "async")},
        **{f"{name}[mqtt]": "failure" for name in ("unseen_death", "async", *in_memory)},
        **{f"{name}[memory]": "failure" for name in in_memory},
    }
    assert "kill needs real processes" in found["kills[memory]"][1]
    assert "InputError" in found["stays_in_memory[mqtt]"][1]
    for name in ("unseen_death[mqtt]", "async[mqtt]"):
        assert "0 has a wrong degree" in found[name][1] and "link to 1 is down" in found[name][1]
    for name in ("stage_0[mqtt]", "not_strict[mqtt]"):
        assert "it is wrong" in found[name][1] and "Wrong: hello" in found[name][1]
    replay_as_advised(found["stage_0[mqtt]"][1], status=1)
    run_dir = found["stage_0[mqtt]"][1].partition("netmend replay ")[2].split()[0]
    Path("test_mine.py").rename("moved.py")
    assert "give its file with -p" in netmend("replay", run_dir, status=2).stderr
    assert "it is wrong" in netmend("replay", run_dir, "-p", "moved.py:Wrong", status=1).stdout
    replay_as_advised(found["own_assertion[mqtt]"][1], status=0)


def test_a_live_cluster_runs_the_example_suite_and_is_put_back(processes):
    cluster = processes.cluster(ABILENE, "-p", "bfs", "-p", "spanner", "--workers", 11)
    cluster.ask("crash Houston; fail Seattle Denver")
    more = """
def test_leaves_a_mess(network):
    assert len(network.stages) == 1
    network.apply("add Seattle Chicago 3; weight Denver Seattle 1; fail Denver Seattle")
    network.apply("input Denver 5; slow Houston Atlanta 2; crash Chicago; partition Houston")
    network.kill("Atlanta")
    network.close()

def test_other_topology(netmend_network):
    netmend_network("ring:11", "bfs")

def test_other_protocols(netmend_network):
    netmend_network(TOPOLOGY, ["bfs", "mst"], parameters={"root": "Denver"}, seed=1)

def test_second_network(network, netmend_network):
    assert netmend_network("path:2", "mst", engine="memory").ok
    netmend_network(TOPOLOGY, "bfs")

@pytest.mark.asyncio
async def test_async(netmend_async_network):
    network = await netmend_async_network(TOPOLOGY, "spanner")
    await network.fail("Denver", "Seattle")
    assert False
"""
    found = outcomes(EXAMPLE_SUITE + more, "--netmend-attach=run", "-p", "xdist", "-n", "2")
    assert not_passed(found) == {
        **dict.fromkeys(["other_topology", "other_protocols", "async"], "failure"),
        "second_network": "skipped",
    }
    assert "runs topozoo/Abilene, whose nodes" in found["other_topology"][1]
    for words in ("runs bfs with", "does not run mst", "seed=0, where the test asks for 1"):
        assert words in found["other_protocols"][1]
    assert "last log lines" in found["async"][1] and "netmend replay" in found["async"][1]
    with Network.attach("run") as network:
        assert network.graph().adj == Network(ABILENE, "bfs").graph().adj
    changes = [change for stage in cluster.shut_down()["stages"] for change in stage["changes"]]
    assert {"input Denver null", "slow Houston Atlanta 0"} <= set(changes)

    dead = outcomes(EXAMPLE_SUITE, "--netmend-attach=run", "-k", "killed")
    ((outcome, report),) = dead.values()
    assert outcome == "failure" and "netmend up" in report and "\n" not in report


def test_a_live_cluster_is_lent_without_an_earlier_tests_storage(processes, saved):
    code = """
from netmend_node import Actor
class Keeps(Actor):
    def on_request(self, value): assert not self.storage; self.storage["value"] = value
"""
    processes.cluster("ring:3", "-p", saved(code, "keeps.py"), "--engine=memory")
    test = "def test_{}(netmend_network): netmend_network('ring:3', 'keeps.py').request(0, 1)\n"
    found = outcomes(test.format("first") + test.format("second"), "--netmend-attach=run")
    assert not_passed(found) == {} and len(found) == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--netmend-compose=none.yml"], "none.yml is no file"),
        (["--netmend-attach=.", "--netmend-engine=both"], "give one"),
    ],
)
def test_bad_options_are_refused_before_any_test(options, words):
    done = run_pytest(*options)
    assert done.returncode == pytest.ExitCode.USAGE_ERROR and words in done.stderr
