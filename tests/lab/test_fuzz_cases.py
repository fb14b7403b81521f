"""Each case of `fuzz` starts fresh, and what its runs warn of is shown."""

import json
import sys
from pathlib import Path

import pytest

from netmend.cli.fuzz import fuzz
from netmend.cli.options import ProtocolOptions
from netmend.run.track import Track

REMEMBERS = """
from netmend_node import Protocol
{top}

class Remembers(Protocol):
    judged = []

    def on_round(self, mail, changes):
        assert len(changes.reweighted) < 2, "the planted bug"

    @classmethod
    def check(cls, graph, outputs):
        {memory}.append(cls)
        assert len(set({memory})) == 1, "an earlier case shows"
"""
PLACES = {
    "global": ("RUNS = []", "RUNS"),
    "class attribute": ("", "cls.judged"),
    "neighbour": ("import beside", "beside.RUNS"),
    "module in another folder": ("import elsewhere", "elsewhere.RUNS"),
    "slow file": ("RUNS = []; sum(range(1_000_000))", "RUNS"),
}
ONE_METHOD = """
import os
from netmend_node import Protocol

BOOTS = {{}}

class Mine(Protocol):
    value = None

    def on_round(self, mail, changes):
        if changes.started:
            {statement}

    def output(self):
        return self.value
"""


def searched(capsys, *protocols, cases=4, topology=None):
    """The JSON and the standard error of a search in this process."""
    fuzz(ProtocolOptions(protocols=list(protocols)), cases=cases, topology=topology, as_json=True)
    out, errors = capsys.readouterr()
    return json.loads(out), errors


@pytest.mark.parametrize("place", PLACES)
def test_no_case_sees_another_in_the_search_or_in_shrinking(place, saved, monkeypatch, capsys):
    top, memory = PLACES[place]
    Path("library").mkdir()
    for name in ("beside.py", "library/elsewhere.py"):
        saved("RUNS = []", name)
    monkeypatch.syspath_prepend("library")
    mine = saved(REMEMBERS.format(top=top, memory=memory), "mine.py")
    found, _ = searched(capsys, mine, cases=None, topology="path")
    sys.modules.pop("elsewhere", None)
    assert "the planted bug" in found["witness"]["message"] and found["cases"] > 1
    assert (found["nodes"], found["links"]) == (3, 2)


def test_a_file_that_patches_a_class_is_not_run_again(saved, capsys):
    top = "import json\njson.loads.times_patched = getattr(json.loads, 'times_patched', 0) + 1"
    searched(capsys, saved(top + ONE_METHOD.format(statement="pass"), "mine.py"))
    assert vars(json.loads).pop("times_patched") == 1


def test_a_neighbour_that_is_edited_meanwhile_is_not_read_again(saved, capsys):
    saved("", "beside.py")
    statement = "import beside, pathlib; pathlib.Path('beside.py').write_text('1 / 0')"
    found, _ = searched(capsys, saved(ONE_METHOD.format(statement=statement), "mine.py"))
    assert found["ok"]


@pytest.mark.parametrize(
    ("statement", "warning"),
    [
        ("BOOTS[self.id] = self.value = BOOTS.get(self.id, 0) + 1", "changed the global BOOTS"),
        ("self.broadcast(os.urandom(4))", "two runs of one case differ"),
        ("self.value = os.urandom(4).hex()", "two runs of one case differ"),
        ("self.value = [float('nan'), self.random.random()]", None),
    ],
)
def test_a_warning_is_given_once_and_for_its_own_protocol(statement, warning, saved, capsys):
    mine = saved(ONE_METHOD.format(statement=statement), "mine.py")
    found, errors = searched(capsys, "bfs", mine)
    assert found["ok"]
    if warning is None:
        assert found["warnings"] == [] and "warning" not in errors
        return
    (given,) = found["warnings"]
    assert given["protocol"] == "mine" and warning in given["text"]
    assert errors.count("warning") == 1 and f"warning: mine {given['text']}" in errors


def test_warnings_that_differ_only_in_numbers_count_as_one(monkeypatch, capsys):
    record = Track.record

    def warn(track, now, tally):
        record(track, now, tally)
        track.totals.warnings.update([f"node {now} doubts X1", f"node {now} doubts X2"])

    monkeypatch.setattr(Track, "record", warn)
    texts = [one["text"] for one in searched(capsys, "bfs")[0]["warnings"]]
    assert texts == ["node 0 doubts X1", "node 0 doubts X2"]
