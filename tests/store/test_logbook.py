"""Logs are filtered, and merged by stage, round and cause, on the command line and the console."""

import json
import shutil
from collections import Counter
from pathlib import Path

import pytest
from prompt_toolkit.document import Document

from netmend.console.prompt import CommandCompleter
from netmend.errors import InputError
from netmend.store.logbook import read_logs
from processes import ROOT, eventually, netmend

RING = "ring:6", "-p", "bfs", "-p", "spanner"
STORED = sorted(logs.parent for logs in ROOT.glob("tests/release/*/runs/*/logs"))


def run(*options):
    Path("changes.txt").write_text("fail 0 1\ncrash 3\njoin late; add late 0\n")
    netmend("run", *RING, "--scenario", "changes.txt", "--run-dir", "run", *options)


def moments(records):
    return [(record["stage"], record["round"]) for record in records]


@pytest.mark.parametrize("timing", [(), ("--timing", "free", "--engine", "mqtt", "--workers", 3)])
def test_causes_come_first_whatever_the_clocks_say(timing):
    run("--log-level", "debug", *timing)
    for hours, path in enumerate(sorted(Path("run/logs").iterdir())):
        own = map(json.loads, path.read_text().splitlines())
        skewed = (record | {"time": record["time"] - 3600 * hours} for record in own)
        path.write_text("".join(json.dumps(record) + "\n" for record in skewed))
    records, under_way = read_logs("run"), Counter()
    assert moments(records) == sorted(moments(records))
    for record in records:
        if record["event"] == "sent":
            under_way[record["protocol"], record["node"], record["to"]] += 1
        elif record["event"] == "received":
            under_way[link := (record["protocol"], record["sender"], record["node"])] -= 1
            assert under_way[link] >= 0
    assert under_way
    first, second = read_logs("run", ["2", "3"], stage=2)[:2]
    assert (first["node"], first["event"], second["event"]) == ("3", "crash", "link")


def test_filters_combine_with_json_and_follow(processes):
    run("--log-level", "debug")
    wanted = [
        one
        for one in read_logs("run")
        if one["node"] in ("1", "2")
        and (one["stage"], one.get("protocol"), one["event"]) == (1, "bfs", "sent")
    ]
    words = "logs", 2, 1, "--stage", 1, "-p", "bfs", "--event", "sent", "--json", "--run-dir", "run"
    assert {one["node"] for one in wanted} == {"1", "2"}
    assert list(map(json.loads, netmend(*words).stdout.splitlines())) == wanted
    assert read_logs("run", ["late"], stage=0) == read_logs("run", event="error") == []

    follower = processes.netmend("logs", 1, "--stage", 4, "-f", "--json", "--run-dir", "run")
    later = [wanted[0] | {"node": "1", "stage": stage} for stage in (5, 4)]
    with next(Path("run/logs").glob("1-*")).open("a") as log:
        log.write('{"half\n' + "".join(json.dumps(record) + "\n" for record in later))
    assert json.loads(eventually(follower.said)) == later[1]


def test_a_wrong_filter_gives_one_line_with_the_remedy():
    run()
    for wrong, remedy in [
        ({"nodes": ["1", "lat"]}, "no log of a node lat; did you mean late?"),
        ({"stage": 4}, "no stage 4; choose 0 to 3"),
        ({"stage": -1}, "from 0 up"),
        ({"protocol": "mst"}, "no protocol mst; choose bfs, spanner"),
        ({"event": "send"}, "no event send; choose start, "),
        ({"event": "received"}, "netmend replay run --log-level debug"),
    ]:
        with pytest.raises(InputError) as error:
            read_logs("run", **wrong)
        assert remedy in str(error.value) and "\n" not in str(error.value)
    Path("run/journal.jsonl").unlink()
    said = netmend("logs", "-p", "mst", "-f", "--run-dir", "run", status=2).stderr
    assert said == "netmend: the run has no protocol mst; choose bfs, spanner\n"
    shutil.rmtree("run")
    run("--log-level", "off")
    with pytest.raises(InputError, match="--log-level was off"):
        read_logs("run", ["late"])


@pytest.mark.parametrize("directory", STORED, ids=lambda path: f"{path.parts[-3]}-{path.name}")
def test_the_logs_of_both_releases_are_filtered_and_merged(directory):
    files = (directory / "logs").iterdir()
    stored = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    last = max((one for one in stored if one["event"] == "output"), key=lambda one: one["stage"])
    filters = {key: last[key] for key in ("stage", "protocol", "event")}
    wanted = [one for one in stored if one.items() >= filters.items()]
    found = read_logs(directory, {one["node"] for one in stored}, **filters)
    assert sorted(map(json.dumps, found)) == sorted(map(json.dumps, wanted))
    assert moments(read_logs(directory)) == sorted(moments(stored))
    with pytest.raises(InputError, match="no stage 99"):
        read_logs(directory, stage=99)


def test_in_the_console_a_second_number_is_the_number_of_lines(processes):
    cluster = processes.cluster(*RING, "--engine", "memory", "--log-level", "debug")
    assert cluster.ask("fail 3 4")["ok"]
    assert cluster.ask("logs 3 5")["logs"] == read_logs("run", ["3"])[-5:]
    assert cluster.ask("logs 3 4 6")["logs"] == read_logs("run", ["3", "4"])[-6:]
    links = cluster.ask("logs --stage=1 --event link")["logs"]
    assert [(one["node"], one["neighbour"]) for one in links] == [("3", "4"), ("4", "3")]
    assert cluster.ask("logs 3 -p bfs 2")["logs"] == read_logs("run", ["3"], protocol="bfs")[-2:]
    for line, remedy in [
        ("logs --stage", "--stage needs a value"),
        ("logs --stage x", "a stage is a whole number"),
        ("logs 3 --stage 7", "choose 0 to 1"),
        ("logs 3 -f", "logs has no option -f"),
    ]:
        assert remedy in cluster.ask(line)["error"]
    assert not cluster.ask("restore 3 4; step")["quiet"]
    assert cluster.ask("logs --stage 2")["ok"]


def test_tab_completes_what_kill_freeze_and_logs_take():
    completer = CommandCompleter({"names": ["Denver"], "protocols": ["bfs"], "verbs": []})
    expected = {
        "kill D": ["Denver"],
        "freeze D": ["Denver"],
        "kill Denver ": [],
        "logs Denver D": ["Denver"],
        "logs Denver --s": ["--stage"],
        "logs -p ": ["bfs"],
        "logs --event se": ["sent"],
    }
    for typed, words in expected.items():
        assert [one.text for one in completer.get_completions(Document(typed), None)] == words
