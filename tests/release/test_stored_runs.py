"""What a release wrote still opens: journals replay and resume, and logs show."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

from netmend_node.protocols import BUILT_IN
from processes import journal, netmend, netmend_json

HERE = Path(__file__).parent
RHINE = ["rhine.edges", "--scenario", "rhine.scenario"]
GENERAL = [word for name in list(BUILT_IN)[:12] if name != "triangles" for word in ("-p", name)]
COMMANDS = {
    "3aef3fe": {
        "built-in": [*RHINE, *GENERAL],
        "triangles": ["complete:4", "-p", "triangles", "--churn", 3, "--seed", 2],
        "own-file": [*RHINE, "-p", "mine.py", "--set", "step=5"],
        "crash": ["ring:4"],
    },
    "87815c0": {
        name: shlex.split(words)
        for name, words in json.loads((HERE / "87815c0/commands.json").read_text()).items()
    },
}
RUNS = [(release, name) for release, commands in COMMANDS.items() for name in commands]
FAILED = {("87815c0", "cut-short")}
"""The release blamed `mst` for a stage that `--rounds` had cut short."""
PROGRAMS = {"program": ["-p", "exec:python3 program.py"]}


def copy_here(release):
    shutil.copytree(HERE / release, ".", dirs_exist_ok=True)
    for file in Path("runs").glob("*/protocols/*.py"):
        shutil.copy(file, ".")


def holds(new, old):
    """Whether the new JSON holds all of the old, apart from times and stacks. It may add keys."""
    if isinstance(old, dict):
        kept = old.keys() - {"seconds", "traceback"}
        return kept <= new.keys() and all(holds(new[key], old[key]) for key in kept)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def replay(release, name):
    status = int((release, name) in FAILED)
    return netmend_json("replay", f"runs/{name}", *PROGRAMS.get(name, ()), status=status)


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_run_replays_with_the_results_that_it_recorded(release, name):
    copy_here(release)
    replayed = replay(release, name)
    assert replayed["matches"] and holds(replayed["stages"], journal(f"runs/{name}"))


@pytest.mark.parametrize(("release", "name"), [run for run in RUNS if run not in FAILED])
def test_a_run_resumes_and_its_history_stays(release, name):
    copy_here(release)
    path, words = Path("runs", name, "journal.jsonl"), COMMANDS[release][name]
    before, engine = path.read_bytes(), "mqtt" if "free" in words else "memory"
    job = "up", *words, "--engine", engine, "--run-dir", path.parent
    stage = netmend_json(*job, stdin="churn")["stages"][0]
    assert stage["ok"] and stage["stage"] == before.count(b"\n")
    assert path.read_bytes().startswith(before)
    replayed = replay(release, name)
    assert replayed["matches"] and replayed["digest"] == stage["digest"]


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_every_line_of_the_logs_shows(release, name):
    copy_here(release)
    files = Path("runs", name, "logs").iterdir()
    stored = [line for file in files for line in file.read_text().splitlines()]
    logs = "logs", "--run-dir", f"runs/{name}"
    assert sorted(netmend(*logs, "--json").stdout.splitlines()) == sorted(stored)
    assert len(netmend(*logs).stdout.splitlines()) == len(stored)


@pytest.mark.parametrize(("release", "name"), [("3aef3fe", "built-in"), ("87815c0", "layers")])
def test_the_runs_json_keeps_every_key_and_value(release, name):
    copy_here(release)
    run = netmend_json("run", *COMMANDS[release][name], "--outputs", "--run-dir", "run")
    assert holds(run, json.loads(Path("run.json").read_text()))


@pytest.mark.parametrize(("setting", "resumes"), [("stretch=3", True), ("stretch=5", False)])
def test_a_parameter_that_a_journal_lacks_counts_as_its_default(setting, resumes):
    copy_here("3aef3fe")
    path = Path("runs/crash/journal.jsonl")
    path.write_text(path.read_text().replace('"stretch":3,', "", 1))
    assert "stretch" not in path.read_text()
    job = "up", "ring:4", "--engine", "memory", "--run-dir", path.parent, "--set", setting
    done = netmend(*job, status=0 if resumes else 2)
    assert ("differs in its protocols" in done.stderr) != resumes
