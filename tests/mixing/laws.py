"""What must be true of every draw. `hold` checks it all, in the working directory."""

import faulthandler
import gc
import io
import json
import sys
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path

from netmend import Network
from netmend.cli.app import app_for
from netmend.display.why import why_lines
from netmend.network import wire
from netmend.results import recorded_stage
from netmend.run.history import recorded_plan
from netmend.store.journal import JournalReader
from netmend.why.question import ask_why
from processes import journal, netmend

_HANG_S = 300


def hold(draw, over_mqtt=False):
    with _no_hang(), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        is_race = draw.timing.get("timing") == "free"
        engine = ["--engine=mqtt"] + ([f"--workers={draw.workers}"] if draw.workers else [])
        words = draw.write() + (engine if is_race else [])
        run = command("run", *words, "--run-dir=run")
        blames_no_one_wrongly(draw, run)
        assert_same_run(command("replay", "run"), run, "replay")
        why_knows_the_last_call(draw, run)
        resumes(draw, words, run)
        if is_race:
            a_stepped_race_replays(draw)
        else:
            watched = "--html=run.html", "--check=full", "--log-level=debug"
            assert_same_run(command("run", *words, *watched), run, "watching")
            measuring_changes_nothing_else(words, run, engine if over_mqtt else [])
            network_agrees(draw, run, stepping=False)
            network_agrees(draw, run, stepping=True)
        if over_mqtt and not is_race:
            mqtt_agrees(command("run", *words, *engine), run)
            the_console_agrees(draw, words, run)
        timing_changes_no_call(draw, run)


def command(*words):
    """Run the command line in this process, which is much faster. Return its JSON."""
    words, said, thresholds = [*words, "--json", "--outputs"], io.StringIO(), gc.get_threshold()
    with redirect_stdout(said), redirect_stderr(io.StringIO()):
        status = app_for(words)(words, standalone_mode=False)
    gc.set_threshold(*thresholds)
    run = json.loads(said.getvalue())
    assert status == (0 if run["ok"] else 1) and run.get("matches", True), words
    return run


def assert_same(one, other, place, ignoring=()):
    """Compare JSON, with 1 and true told apart, and name the place of the first difference."""
    if isinstance(one, dict) and isinstance(other, dict):
        for key in sorted({*one, *other} - {"seconds", *ignoring}):
            assert_same(one.get(key), other.get(key), f"{place}/{key}", ignoring)
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        for number, pair in enumerate(zip(one, other, strict=True)):
            assert_same(*pair, f"{place}/{number}", ignoring)
    else:
        assert json.dumps(one) == json.dumps(other), f"{place}: {one!r:.300} != {other!r:.300}"


def assert_same_run(one, other, what):
    assert_same(one, other, what, ignoring=("engine", "run_dir", "matches", "differs_at"))


def blames_no_one_wrongly(draw, run):
    """A probe fails only where it was drawn to, and a built-in protocol only if it is cut short."""
    assert run["ok"] == all(stage["ok"] for stage in run["stages"])
    for stage in run["stages"]:
        for name, result in stage["protocols"].items():
            if result["ok"]:
                continue
            if name in draw.probes:
                assert "the probe" in result["error"], (stage["stage"], name, result["error"])
            else:
                is_cut_short = any(
                    earlier["protocols"][name]["rounds"] >= draw.rules.get("rounds", sys.maxsize)
                    for earlier in run["stages"][max(0, stage["stage"] - 1) : stage["stage"] + 1]
                )
                is_excused = is_cut_short and result["witness"]["kind"] in ("check", "bound")
                assert is_excused, (stage["stage"], name, result["error"])


def why_knows_the_last_call(draw, run):
    """A probe's output changes in each of its calls, and so does its attribute `seen`."""
    journal = JournalReader(Path("run"))
    for name in sorted(draw.probes)[:1]:
        result = run["stages"][-1]["protocols"][name]
        if _has_stopped(run) or not result["outputs"]:
            return
        node, output = min(result["outputs"].items())
        answer = ask_why(recorded_plan(journal), journal.entries, node, name)
        seen = next(part for part in answer["state"] if part["name"] == "seen")
        assert answer["output"] == output and seen["value"] == str(output["seen"])
        assert (seen["stage"], seen["round"]) == (answer["stage"], answer["round"])
        assert answer["complete"] and why_lines(answer)


def measuring_changes_nothing_else(words, run, engine):
    measured = command("run", *words, "--measure")
    assert_same(measured, run, "measuring", ignoring=("run_dir", "measures"))
    for result in (one for stage in measured["stages"] for one in stage["protocols"].values()):
        assert result["measures"]["settled"] >= 0
        assert result["measures"].get("black_holes", {"peak": 0})["peak"] >= 0
    if engine and not _has_stopped(run):
        assert_same_run(command("run", *words, "--measure", *engine), measured, "measuring on mqtt")


def mqtt_agrees(over_mqtt, run):
    """An exception ends its own process's round, while the other processes finish theirs."""
    if _has_stopped(run):
        moved = "outputs", "outputs_changed", "size", "links_added", "links_removed"
        assert_same(over_mqtt["stages"].pop(), run["stages"][-1], "mqtt", ignoring=moved)
        run = run | {"stages": run["stages"][:-1]}
    assert_same_run(over_mqtt, run, "mqtt")


def network_agrees(draw, run, stepping):
    with Network("net.json", draw.sources(), build=not stepping, **draw.keywords()) as network:
        for line, expected in zip(
            ["", *map("; ".join, draw.lines[1:])], run["stages"], strict=False
        ):
            rounds = list(network.steps(line)) if stepping else []
            if line and not stepping:
                network.apply(line)
            what = f"{'steps' if stepping else 'apply'} of {line}"
            assert_same(network.latest.to_json(), expected, what, ignoring=["outputs"])
            for name, result in expected["protocols"].items():
                assert_same(network.outputs(name), result["outputs"], what)
                if stepping and result["ok"]:
                    seen = sum(one.protocol == name for step in rounds for one in step.messages)
                    sent = result["messages"] + result["overhead_messages"]
                    if result.get("layers") and draw.probes.get(name, {}).get("is_actor"):
                        # The messages of one link and one tick share a frame, which is one row.
                        assert result["overhead_messages"] <= seen <= sent
                    else:
                        assert seen == sent
            results_survive_attaching(network.latest, rounds, expected)
    assert network.ok == run["ok"] and len(network.stages) == len(run["stages"])


def results_survive_attaching(stage, rounds, recorded):
    """An attached network gets new stages over the wire, and earlier ones from the journal."""
    assert wire.decode(json.loads(json.dumps(wire.encode([stage, rounds])))) == [stage, rounds]
    unrecorded = "outputs", "links_added", "links_removed"
    assert_same(recorded_stage(recorded).to_json(), recorded, "recorded", ignoring=unrecorded)


def the_console_agrees(draw, words, run):
    """A user types each change in its round, and steps through the rest."""
    lines = [line for line in draw.lines[1:] if not line[-1].startswith("step")]
    if len(lines) < len(draw.lines[1:]) or len(run["stages"]) < len(draw.lines):
        return  # In the console, a step at the end of a line only watches.
    Path("opening.scenario").write_text("; ".join(["start", *draw.lines[0]]))
    spare = sum(one.startswith("join") for line in lines for one in line)
    typed = "".join("; ".join(line) + "; step; step 2\nstep 5\ncontinue\n" for line in lines)
    options = "--scenario=opening.scenario", f"--spare={spare}", "--run-dir=console"
    netmend("up", *words, *options, "--engine=memory", stdin=typed, status=None)
    assert_same(journal("console"), run["stages"], "console", ignoring=["outputs"])


def a_stepped_race_replays(draw):
    options = {"engine": "mqtt", "workers": draw.workers, "run_dir": "stepped", "build": False}
    with Network("net.json", draw.sources(), **options, **draw.keywords()) as network:
        for line in ["", *map("; ".join, draw.lines[1:])]:
            list(network.steps(line))
    replayed = command("replay", "stepped")["stages"]
    assert_same(replayed, journal("stepped"), "stepped race", ignoring=["outputs"])


def resumes(draw, words, run):
    """Cut the journal in the middle of a line, as a killed coordinator may, and run again."""
    lines = Path("run/journal.jsonl").read_bytes().splitlines(keepends=True)
    kept = 1 + draw.seed % (len(lines) - 1)
    Path("cut").mkdir()
    Path("cut/journal.jsonl").write_bytes(b"".join(lines[:kept]) + lines[kept][:20])
    resumed, stages = command("run", *words, "--run-dir=cut"), journal("cut")
    assert resumed["ok"] == all(stage["ok"] for stage in stages)
    blames_no_one_wrongly(draw, {"ok": resumed["ok"], "stages": stages})
    replayed = command("replay", "cut")["stages"]
    assert_same(replayed, stages, "replay of the resumed run", ignoring=["outputs", "warnings"])
    if not any(map(_has_stopped, (run, resumed))):
        assert [one["changes"] for one in stages if "faults" not in one] == [
            one["changes"] for one in run["stages"]
        ]
        if "rounds" not in draw.rules:
            for name in draw.probes:
                ends = (one["stages"][-1]["protocols"][name]["outputs"] for one in (resumed, run))
                assert_same(*ends, "the resumed network", ignoring=["seen"])


def timing_changes_no_call(draw, run):
    plain = draw.in_lock_step()
    tolerant = [name for name in draw.protocols if "delay" in draw.tolerated_by(name)]
    in_lock_step = run if plain == draw else command("run", *plain.write())
    has_conditions = False
    exposed = set()
    for line, ours, theirs in zip(plain.lines, run["stages"], in_lock_step["stages"], strict=False):
        has_conditions |= line != draw.lines[ours["stage"]]
        for name, result in ours["protocols"].items():
            is_synchronized = {"alpha", "spanner"} & {*result.get("layers", ())}
            if (draw.timing or has_conditions) and not is_synchronized:
                exposed.add(name)
            if name not in exposed:
                expected = theirs["protocols"][name]
                _assert_same_calls(result, expected, f"{name}, synchronized", "rounds")
    if tolerant:
        by_ticks = command("run", *replace(plain, timing={"delay": "1"}).write())
        for ours, theirs in zip(by_ticks["stages"], in_lock_step["stages"], strict=False):
            for name in tolerant:
                _assert_same_calls(ours["protocols"][name], theirs["protocols"][name], name)


def _assert_same_calls(result, in_lock_step, what, *more_keys):
    kinds = [one.get("witness", {}).get("kind") for one in (result, in_lock_step)]
    if "exception" in kinds:  # Other nodes may have gone further before it stopped them.
        assert kinds == ["exception"] * 2, what
        return
    for key in ("outputs", "messages", "bytes", "counters", "restarted", *more_keys):
        assert_same(result[key], in_lock_step[key], f"{what}/{key}")


def _has_stopped(run):
    results = run["stages"][-1]["protocols"].values()
    return any(one.get("witness", {}).get("kind") == "exception" for one in results)


@contextmanager
def _no_hang():
    faulthandler.dump_traceback_later(_HANG_S, exit=True, file=sys.__stderr__)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
