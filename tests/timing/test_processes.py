"""Seeded timing gives one digest on any processes. Free timing gives a race that replays."""

import json
import os
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from signal import SIGKILL

import networkx as nx
import pytest

import tripwire
from histories import hostile_lines
from netmend import Network
from processes import PATIENCE_S, ROOT, close_and_replay, eventually, netmend, netmend_json
from relay import LossyRelay

BAD = "--delay", "1..4", "--loss", 0.1, "--duplicate", 0.1, "--reorder", "--notice", "0..3"
QUICK_PROTOCOLS = "-p", "bfs", "-p", "spanner"
"""One needs a synchronizer and one does not. The MST would take many more ticks."""
SCENARIO = """\
fail 0 1
slow 2 3 6; restore 0 1; step 2; crash 4
mute 3 2; pause 1 9; recover 4; step 30; unmute 3 2
fail 2 3; step 1; restore 2 3; weight 0 1 9
"""


def counts(run, keys=("rounds", "ticks", "messages", "overhead_messages"), names=None):
    return [
        [
            [one[key] for key in keys]
            for name, one in stage["protocols"].items()
            if name in (names or name)
        ]
        for stage in run["stages"]
    ]


@pytest.mark.parametrize(
    ("options", "workers"),
    [
        ((), 6),
        ((*BAD, *QUICK_PROTOCOLS), 3),
        ((*BAD[:2], "--synchronizer", "spanner", *QUICK_PROTOCOLS), 2),
    ],
)
def test_both_engines_give_one_digest_and_the_journal_repeats_it(saved, options, workers):
    job = "ring:6", "--scenario", saved(SCENARIO, "changes"), *options
    memory = netmend_json("run", *job)
    mqtt = netmend_json("run", *job, "--workers", workers, "--run-dir", "run")
    assert mqtt["digest"] == memory["digest"] and counts(mqtt) == counts(memory)
    assert netmend_json("replay", "run")["matches"]
    assert json.loads(Path("run/journal.jsonl").read_text().partition("\n")[0])["format"] == 2


def test_a_timed_run_resumes_and_the_whole_of_it_replays():
    for line in ("slow 0 1 7; fail 2 3", "restore 2 3; crash 4"):
        with Network("ring:6", delay="1..3", run_dir="run") as network:
            assert network.apply(line).ok
    assert netmend_json("replay", "run")["matches"]
    said = netmend("run", "ring:6", "--delay", "1..4", "--run-dir", "run", status=2).stderr
    assert "differs in its delay" in said


@pytest.mark.parametrize("timing", [{"delay": "1..3", "loss": 0.1}, {"timing": "free"}])
def test_a_node_killed_in_the_middle_is_a_crash_that_replays(netmend_network, timing):
    protocols = "spanner", "mst", tripwire.__file__
    network = netmend_network("ring:6", protocols, engine="mqtt", **timing)
    for node in (2, 5):
        tripwire.arm(node, 3, SIGKILL)
        assert f"crash {node}" in network.apply("fail 0 1; step 2; restore 0 1").changes
        network.recover(node)
    close_and_replay(network)


def test_the_console_slows_and_steps_but_puts_no_layer_into_an_open_stage():
    lines = "fail 0 1; step\nslow 1 2 4\ncontinue\nslow 1 2 4; restore 0 1; step 3\ncontinue\n"
    job = "ring:4", "-p", "bfs", "--engine", "memory", "--run-dir", "run"
    done = netmend("up", *job, stdin=lines, status=2)
    assert "first continue" in done.stderr and "safe 1/1  (takes 4 ticks)" in done.stdout
    assert netmend_json("replay", "run")["matches"]


@pytest.mark.parametrize("synchronizer", ["alpha", "spanner"])
def test_in_free_timing_a_synchronizer_gives_the_rounds_of_lock_step(saved, synchronizer):
    lines = hostile_lines(random.Random(3), nx.cycle_graph(7), 8, steps=True)
    job = "ring:7", "--scenario", saved("\n".join(lines), "changes"), "--outputs"
    free = netmend_json("run", *job, "--timing", "free", "--synchronizer", synchronizer)
    keys = "rounds", "messages", "outputs"
    assert free["engine"] == "mqtt" and counts(free, keys) == counts(
        netmend_json("run", *job), keys
    )
    assert netmend_json("replay", free["run_dir"])["matches"]


def test_200_free_stages_pass_and_replay_with_kills_among_them(netmend_network):
    network = netmend_network("grid:2x3", ["spanner", "bfs"], engine="mqtt", timing="free")
    rng = random.Random(0)
    for seed in range(4):
        victim, done = rng.choice(sorted(network.graph())), len(network.stages)
        pid = network.pid(victim)
        with ThreadPoolExecutor() as pool:
            churn = pool.submit(network.churn, 50, seed)
            eventually(lambda done=done: len(network.stages) > done + 10)
            os.kill(pid, SIGKILL)
            churn.result()
        eventually(lambda victim=victim: network.pid(victim) is None)
        network.recover(victim)
    close_and_replay(network)
    stages = network.stages
    assert len(stages) > 200 and sum("died" in str(stage.faults) for stage in stages) == 4


def test_the_replay_follows_the_race_and_not_just_the_changes():
    job = "complete:8", "-p", ROOT / "examples/echo.py", "--timing", "free", "--outputs"
    run = netmend_json("run", *job[:3], "--bare", *job[3:], "--run-dir", "run")
    assert counts(netmend_json("replay", "run", "--outputs"), ["outputs"]) == counts(
        run, ["outputs"]
    )
    header, stage = map(json.loads, Path("run/journal.jsonl").read_text().splitlines())
    for _, steps in stage["races"][0]["steps"]:
        steps.sort(reverse=True)
    Path("run/journal.jsonl").write_text(f"{json.dumps(header)}\n{json.dumps(stage)}\n")
    assert netmend_json("replay", "run", status=1)["differs_at"] == 0


def test_a_race_survives_lost_frames_and_a_restarted_broker(processes):
    broker = processes.broker()
    job = "ring:6", "-p", "spanner", "-p", "bfs", "-p", tripwire.__file__, "--churn", 6
    tripwire.arm(2, 3, SIGKILL, broker.pid)
    run = processes.netmend(
        "run", *job, "--timing", "free", "--broker", broker.url, "--run-dir", "run"
    )
    assert broker.wait(PATIENCE_S) == -SIGKILL
    broker = processes.broker(broker.port)
    assert run.wait(PATIENCE_S) == 0 and netmend_json("replay", "run")["matches"]
    with closing(LossyRelay(broker.port, 0, loss=0.02)) as relay:
        lossy = netmend_json("run", *job, "--timing", "free", "--broker", relay.url, "--workers", 3)
    assert relay.done["dropped"] >= 10 and lossy["ok"] and not lossy["unplanned_crashes"]


def test_free_timing_is_refused_where_there_are_no_processes_or_ticks_are_asked_for(saved):
    for command in (("run", "ring:4", "--engine", "memory"), ("compare", "ring:4"), ("fuzz",)):
        assert "needs real processes" in netmend(*command, "--timing", "free", status=2).stderr
    job = "ring:4", "--timing", "free", "--scenario", saved("fail 0 1\npause 2 5\n", "changes")
    assert "changes:2: --timing free has no ticks" in netmend("run", *job, status=2).stderr
