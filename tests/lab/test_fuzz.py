import shlex
from pathlib import Path

import pytest

from netmend.cli.fuzz import fuzz
from netmend.cli.options import ProtocolOptions
from netmend_node.protocols import BUILT_IN
from processes import ROOT, netmend, netmend_json

PROTOCOLS = ROOT / "node/netmend_node/protocols"
PLANTED = {
    "forgets-nothing": ("bfs.py", "        self.offers.pop(neighbour, None)\n", ""),
    "ignores-new-links": ("bfs_recompute.py", " or changes.gained\n", "\n"),
    "keeps-a-dead-parent": ("spanner.py", " = bool(lost)", " = False"),
    "trusts-any-cluster": ("spanner_bks.py", "return list(others.values())", "return []"),
    "both-ends-yield": ("cliques.py", "sender < self.id and sender in", "sender in"),
    "stops-a-round-early": ("triangles.py", "-(-total // len(nodes))", "total // len(nodes)"),
}
HEADER = "from netmend_node import Protocol\nclass Mine(Protocol):\n"
HEADER += "    def on_round(self, mail, changes):\n"


def fuzzed(*arguments):
    """The finding, once its command has failed in the same way."""
    found = netmend_json("fuzz", "--seconds", 80, "--out", "a case", *arguments, status=1)
    run = netmend_json(*shlex.split(found["command"])[1:], status=1)
    assert [stage["ok"] for stage in run["stages"]] == [True] * len(found["scenario"]) + [False]
    assert run["stages"][-1]["protocols"][found["protocol"]]["witness"] == found["witness"]
    return found


@pytest.mark.parametrize("seed", range(3))
def test_the_stale_bfs_shrinks_to_a_triangle(seed):
    found = fuzzed("-p", ROOT / "examples/stale_bfs.py", "--seed", seed)
    assert found["nodes"] <= 4 and len(found["scenario"]) <= 2
    assert sorted(path.name for path in Path("a case").iterdir())[-2:] == [
        "scenario.txt",
        "topology.edges",
    ]


@pytest.mark.parametrize("bug", PLANTED)
def test_a_bug_planted_in_a_built_in_protocol_is_found(bug):
    file, right, wrong = PLANTED[bug]
    code = (PROTOCOLS / file).read_text()
    assert code.count(right) == 1
    Path("planted.py").write_text(code.replace(right, wrong))
    assert fuzzed("-p", "planted.py")["nodes"] <= 8


@pytest.mark.parametrize(
    ("body", "kind", "said"),
    [
        ("print('noise'); 1 // (2 - len(changes.lost))", "exception", "ZeroDivisionError"),
        ("self.broadcast([2**40] * len(self.links))", "exception", "where a link carries 30"),
        ("(mail or changes.lost) and self.broadcast(0)", "unsettled", "not quiet"),
    ],
)
def test_other_ways_to_fail(body, kind, said):
    guard = "if mail: return\n        " * (kind != "unsettled")
    Path("mine.py").write_text(f"{HEADER}        {guard}{body}\n")
    found = fuzzed("-p", "mine.py", "--bandwidth", 30)
    assert found["witness"]["kind"] == kind and said in found["witness"]["message"]
    assert found["nodes"] <= 5


@pytest.mark.parametrize(
    "protocol", [*BUILT_IN, ROOT / "examples/leader.py"], ids=lambda p: Path(p).stem
)
def test_right_protocols_survive(protocol):
    result = netmend_json("fuzz", "-p", protocol, "--cases", 6)
    assert result["ok"] and result["cases"] == 6


def test_a_protocol_without_a_checker_is_pointed_out():
    said = netmend("fuzz", "-p", ROOT / "examples/flood.py", "--seconds", 0.01).stderr
    assert "outputs are not judged" in said
    assert list(Path().iterdir()) == []


def test_a_finding_that_cannot_be_saved_is_an_error_that_names_the_place():
    Path(".netmend").write_text("in the way")
    done = netmend("fuzz", "-p", ROOT / "examples/stale_bfs.py", status=2)
    assert ".netmend: cannot write" in done.stderr


SLOW = """
from netmend_node import Assumptions, Protocol

class Slow(Protocol):
    assumes = Assumptions(changes=())

    def on_round(self, mail, changes):
        if self.id == 0 and self.round < {last}:
            self.wake_in(1)
"""


@pytest.mark.parametrize(("last", "status"), [(400, 0), (10**9, 1)])
def test_a_long_stage_is_suspected_early_but_only_the_full_limit_convicts(
    saved, monkeypatch, capsys, last, status
):
    monkeypatch.setattr("netmend.lab.fuzz.search._SUSPECT_AFTER_S", 0)
    protocol = saved(SLOW.format(last=last), "slow.py")
    options = ProtocolOptions(protocols=[protocol])
    assert fuzz(options, cases=2, topology="path:2") == status
    assert (
        "not quiet after 10,060 rounds" if status else "nothing failed"
    ) in capsys.readouterr().out


ASKED_AFTER_A_CUT = """
from netmend_node import Actor, Assumptions
class Mine(Actor):
    assumes = Assumptions(topology="complete", changes={changes}, requests={requests})
    was_cut = False
    def on_link(self, neighbour, weight):
        self.was_cut |= weight is None
    def on_request(self, value):
        assert not (value == {{"put": "a; b"}} and self.was_cut and len(self.links) == self.n - 1)
"""


def test_partitions_healing_and_requests_are_drawn_and_shrunk(saved):
    code = ASKED_AFTER_A_CUT.format(changes=("partition", "heal"), requests=(1, {"put": "a; b"}))
    found = fuzzed("-p", saved(code, "mine.py"))
    cut, heal, request = (line.split() for line in found["scenario"])
    assert found["nodes"] == 2 and cut[0] == "partition" and len(cut) == 2 and heal == ["heal"]
    assert request[0] == "request" and request[2:] == ['{"put":"a;', 'b"}']


def test_requests_cannot_be_assumed_without_their_values(saved):
    mine = saved(ASKED_AFTER_A_CUT.format(changes=("request",), requests=()), "mine.py")
    assert "Assumptions(requests=" in netmend("fuzz", "-p", mine, status=2).stderr
