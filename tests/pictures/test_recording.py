"""What is recorded of a stage's rounds."""

import gc
import json
import re
import sys
from pathlib import Path

import pytest

from netmend import Network
from netmend.pictures import limits, recording
from netmend_node import Protocol
from processes import ABILENE, netmend, netmend_json


def stages_in(path="run.html"):
    data = re.search(r'application/json">(.*?)</script>', Path(path).read_text(), re.DOTALL)[1]
    return json.loads(data)["stages"]


def replayed(network):
    network.replay().save("run.html")
    return stages_in()


@pytest.mark.parametrize("timing", [(), ("--delay", "1..3", "--loss", 0.1)])
def test_recording_changes_no_result_and_is_the_same_on_both_engines(timing):
    def results(*more):
        stages = netmend_json("run", ABILENE, "--churn", 2, *timing, *more)["stages"]
        return [(stage["digest"], stage["protocols"]) for stage in stages]

    assert results() == results("--html", "run.html") == results("--workers=3", "--html=mqtt.html")
    assert [one["traces"] for one in stages_in()] == [
        one["traces"] for one in stages_in("mqtt.html")
    ]


@pytest.mark.parametrize("options", [{}, {"delay": "1..4"}, {"timing": "free", "engine": "mqtt"}])
def test_the_changes_by_round_add_up_to_the_stages_outputs(options):
    with Network("grid:2x3", **options) as network:
        results = [network.latest, *network.churn(12)]
    by_round, at_end = [{}, {}, {}], [{}, {}, {}]
    for stage, result in zip(replayed(network), results, strict=True):
        for number, own in enumerate(result.protocols.values()):
            flights, turns = stage["traces"][number]
            assert len(flights) == own.messages + own.overhead_messages
            assert own.messages < 10 or len({flight[0] for flight in flights}) > 1
            by_round[number].update((node, look) for _, node, look in turns)
            at_end[number].update(stage["protocols"][number]["outputs"])
        assert by_round == at_end


def test_a_live_recording_has_every_stage_and_holds_no_more_for_it(monkeypatch, tmp_path):
    def objects_after(stages):
        for _ in range(stages // 2):
            network.fail(0, 1)
            network.restore(0, 1)
        gc.collect()
        return sys.getallocatedblocks()

    monkeypatch.setattr(recording, "MOST_LIVE_STAGES", 10)
    monkeypatch.setattr(limits, "_REMEMBERED_CHANGES", 5)
    network = Network("ring:3", "bfs")
    # A Network keeps its own lists of the stages.
    network._coordinator.watchers.entries.clear()
    network._coordinator.watchers.stage.clear()
    live = recording.Recording(network._coordinator, live_in=tmp_path)
    before = objects_after(100)
    assert objects_after(600) - before < 300
    stages = [json.loads(live.stage(place)) for place in range(len(live))]
    assert [stage["number"] for stage in stages] == list(range(1, 701))
    assert [stage["traces"] != [[None, None]] for stage in stages] == [False] * 690 + [True] * 10
    assert not list(tmp_path.iterdir())


def test_the_bounds_on_the_page_stay_right_as_old_changes_are_forgotten(monkeypatch):
    class Wide(Protocol):
        def on_round(self, mail, changes):
            pass

        @classmethod
        def bounds(cls, stage):
            return {"rounds": stage.diameter_in_run, "messages": stage.diameter_before}

    class Late(Wide):
        @classmethod
        def bounds(cls, stage):
            return {"rounds": stage.diameter_in_run} if stage.number == 12 else {}

    def shown():
        return [[one["bounds"] for one in stage["protocols"]] for stage in replayed(network)]

    network = Network("ring:7", [Wide, Late])
    network.churn(12)
    whole = shown()
    monkeypatch.setattr(limits, "_REMEMBERED_CHANGES", 2)
    assert whole[12][1] == {"rounds": whole[12][0]["rounds"]}
    assert shown() == [[wide, {}] for wide, _ in whole]


def test_a_live_run_writes_the_page_that_a_scripted_one_does():
    job = "ring:4", "--churn", 3, "--engine", "memory"
    netmend("run", *job, "--html", "run.html")
    netmend("up", *job, "--html", "up.html")
    assert stages_in("up.html") == stages_in("run.html")


class Shy(Protocol):
    def __init__(self):
        self.left = 4

    def on_round(self, mail, changes):
        self.left -= 1
        if self.left:
            self.wake_in(1)

    def output(self):
        print("asked")
        return {"share": 6 // (self.left - 2)}


def test_an_output_is_asked_only_for_a_watcher_and_may_be_unable_to_answer(capsys):
    network = Network("path:1", Shy)
    assert capsys.readouterr().out.count("asked") == 1
    ((_, turns),) = replayed(network)[0]["traces"]
    assert [(tick, look[0]["share"]) for tick, _, look in turns] == [(0, 6), (2, -6), (3, -3)]


class Boastful(Shy):
    @classmethod
    def bounds(cls, stage):
        return {"rounds": 0} if stage.number else 1 / 0


def test_a_bound_that_is_only_shown_fails_nothing():
    network = Network("path:1", Boastful)
    network.apply("crash 0; recover 0")
    shown = [(one["ok"], one["protocols"][0]["bounds"]) for one in replayed(network)]
    assert shown == [(True, {}), (True, {"rounds": 0})]
