"""This measures the search of `netmend verify`: python -m benchmarks.verify [--spin | --table]

Without an option, it prints the speed and the memory of the search on built-in protocols. `--spin`
compares the search with Spin on two-phase commit, and needs `spin` and `gcc`. `--table` prints the
largest scopes that are verified for each built-in protocol and example. Each search runs alone in
one fresh process, and all times are CPU times. The status is 1 if a target is missed, or if a
protocol fails that is meant to be right.
"""

from __future__ import annotations

import argparse
import json
import math
import multiprocessing
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from cases.counted import TwoPhaseCommit, count_states
from netmend.cli.options import ProtocolOptions
from netmend.cli.searching import Setting
from netmend.errors import InputError
from netmend.lab.verify.parts import Part, PartReport, search_part
from netmend.lab.verify.question import Question
from netmend.lab.verify.scopes import Extent, allowed_by, extents_of, faults_of

T = TypeVar("T")
EXAMPLES = Path(__file__).parent.parent / "examples"
WRONG_ON_PURPOSE = ("stale_bfs.py", "hasty_bfs.py")
LEAST_STATES_PER_S, MOST_BYTES_PER_STATE, MOST_LOCK_STEP_S, MOST_TIMES_SPIN = 50_000, 400, 90, 20
PARTICIPANTS, COMMIT_STATES = 8, 1_745_408
MOST_NODES, FEW_NODES, LONG_SEARCH_S = 7, 3, 12


class Cost(NamedTuple):
    seconds: float
    size_bytes: int
    """The peak of the resident memory has grown by this much."""


def measured(work: Callable[..., T], *arguments: Any) -> tuple[T, Cost]:
    """Call a function in a fork, so that no search finds the memory or the caches of another."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(_timed, work, *arguments).result()


def _timed(work: Callable[..., T], *arguments: Any) -> tuple[T, Cost]:
    started_s, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    result = work(*arguments)
    growth = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return result, Cost(time.process_time() - started_s, growth * unit_bytes)


def search(
    protocol: str, limit_s: float, scope: dict[str, Any]
) -> tuple[Extent, PartReport] | None:
    """Search a whole scope as one part. Return None if the protocol does not have that scope."""
    deadline = time.process_time() + limit_s
    with Setting(ProtocolOptions(protocols=[protocol])).prepared() as (template, _):
        question = Question(template, **scope)
        allowed = allowed_by(question)
        try:
            (extent,) = extents_of(question, allowed)
        except InputError:
            return None
        if not question.lock_step and faults_of(question) is None:
            return None
        part = Part(question, extent, 0, 1, math.inf)
        report = search_part(part, lambda _: math.inf if time.process_time() < deadline else None)
    return extent, report


def built_in_protocols() -> bool:
    """Print the cost of the scopes that have a target, and return whether all targets are met."""
    report, cost = _shown_search("spanner", MOST_LOCK_STEP_S, nodes=3, changes=2)
    targets = {
        "spanner in every order of delivery is verified": report.is_complete,
        f"{LEAST_STATES_PER_S:,} states a second": report.states / cost.seconds
        >= LEAST_STATES_PER_S,
        f"{MOST_BYTES_PER_STATE} bytes a state": cost.size_bytes / report.states
        <= MOST_BYTES_PER_STATE,
    }
    # This scope does not finish. It shows the cost of a state when most calls are known already.
    _shown_search("spanner", LONG_SEARCH_S, nodes=4, changes=1)
    for name in ("bfs", "spanner", "mst"):
        report, _ = _shown_search(name, MOST_LOCK_STEP_S, nodes=4, batch=1, lock_step=True)
        targets[f"{name} in lock step is verified in {MOST_LOCK_STEP_S} s"] = report.is_complete
    for target, is_met in targets.items():
        print(f"{'met' if is_met else 'MISSED':<8}{target}")
    return all(targets.values())


def _shown_search(name: str, limit_s: float, **scope: Any) -> tuple[PartReport, Cost]:
    (_, report), cost = measured(search, name, limit_s, scope)
    print(
        f"{name} {scope}: {'complete' if report.is_complete else 'stopped'} after "
        f"{report.states:,} states and {cost.seconds:.1f} s; {report.states / cost.seconds:,.0f} "
        f"states a second, {cost.size_bytes / report.states:,.0f} bytes each",
        *report.story,
        sep="\n  ",
        flush=True,
    )
    return report, cost


def against_spin() -> bool:
    """Print the times of both searches of two-phase commit, and return whether ours is in reach."""
    if not (shutil.which("spin") and shutil.which("gcc")):
        sys.exit("--spin needs the programs spin and gcc, as from `apt-get install spin gcc`")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(__file__).with_name("two_phase_commit.pml"), folder)
        _, generate_s = _run(folder, "spin", f"-DN={PARTICIPANTS}", "-a", "two_phase_commit.pml")
        _, compile_s = _run(folder, "gcc", "-O2", "-DSAFETY", "-o", "pan", "pan.c")
        said, spin_s = _run(folder, "./pan")
    if "errors: 0" not in said or not re.search(rf"\b{COMMIT_STATES} states, stored", said):
        sys.exit(f"Spin did not find {COMMIT_STATES:,} states without an error:\n{said}")
    print(f"Spin: {spin_s:.1f} s, after {generate_s + compile_s:.1f} s to compile", flush=True)
    states, cost = measured(count_states, TwoPhaseCommit, PARTICIPANTS + 1)
    print(
        f"netmend: {states:,} states in {cost.seconds:.1f} s, {cost.size_bytes / states:.0f} bytes "
        f"each; {cost.seconds / spin_s:.1f} times Spin's search (target: {MOST_TIMES_SPIN})"
    )
    return states == COMMIT_STATES and cost.seconds <= MOST_TIMES_SPIN * spin_s


def _run(folder: str, *command: str) -> tuple[str, float]:
    """Run a program, and return its output and its CPU time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    said = subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return said, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


class Climb(NamedTuple):
    nodes: int
    """This is the size of the largest complete scope, or 0 if there is none."""
    words: str
    """These words describe that scope, and why the next one is not complete."""
    is_final: bool = False
    """No scope with fewer changes is worth a try."""
    has_failed: bool = False


def climb(protocol: str, limit_s: float, **scope: Any) -> Climb:
    """Add nodes until a scope does not finish."""
    best = Climb(0, "", is_final=True)
    for nodes in range(2, MOST_NODES + 1):
        try:
            found, _ = measured(search, protocol, limit_s, {**scope, "nodes": nodes})
        except InputError as error:
            return Climb(0, f"refused: {str(error).split(': ', 1)[-1]}", is_final=True)
        if found is None:
            continue
        extent, report = found
        if report.needs_clock:
            return Climb(0, "refused: it uses the round's number as a clock", is_final=True)
        if report.finding:
            print(protocol, report.finding, *report.story, sep="\n  ", file=sys.stderr)
            return Climb(0, f"fails on {nodes} nodes", is_final=True, has_failed=True)
        if not report.is_complete:
            growing = f", as {report.growing} grows" if report.growing else ""
            words = best.words or f"none with {_changes_text(extent)}{growing}"
            return Climb(best.nodes, words, is_final=extent.changes == 0)
        best = Climb(nodes, f"{nodes} nodes, {_changes_text(extent)} ({report.states:,})", True)
    return best


def _changes_text(extent: Extent) -> str:
    words = {None: "unlimited changes", 0: "no changes", 1: "1 change"}
    return words.get(extent.changes, f"{extent.changes} changes")


def climbs(protocol: str, limit_s: float, lock_step: bool) -> list[Climb]:
    """Climb with the most changes, and again with fewer if that ends below `FEW_NODES` nodes."""
    most, fewer = (None, 1) if lock_step else (2, 0)
    scope = {"batch": 1 if lock_step else None, "lock_step": lock_step}
    first = climb(protocol, limit_s, changes=most, **scope)
    if first.is_final or first.nodes >= FEW_NODES:
        return [first]
    second = climb(protocol, limit_s, changes=fewer, **scope)
    return [first, second] if second.nodes > first.nodes or second.has_failed else [first]


def table(protocols: list[str], limit_s: float) -> bool:
    """Print a Markdown table, and return whether just the protocols fail that are meant to."""
    if not protocols:
        listed, _ = _run(".", sys.executable, "-m", "netmend", "protocols", "--json")
        examples = [*sorted(EXAMPLES.glob("*.py")), *sorted(EXAMPLES.glob("actors/*.py"))]
        protocols = [*json.loads(listed), *map(str, examples)]
    print("| Protocol | In lock step | In every order of delivery |\n|---|---|---|")
    is_as_meant = True
    for protocol in protocols:
        name = Path(protocol).name
        cells = [climbs(protocol, limit_s, lock_step) for lock_step in (True, False)]
        texts = ("; ".join(one.words for one in cell) for cell in cells)
        print(f"| `{name}` | {' | '.join(texts)} |", flush=True)
        has_failed = any(one.has_failed for cell in cells for one in cell)
        is_as_meant = is_as_meant and has_failed == (name in WRONG_ON_PURPOSE)
    return is_as_meant


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--spin", action="store_true", help="Compare the search with Spin.")
    which.add_argument(
        "--table", nargs="*", metavar="PROTOCOL", help="Climb through the scopes of these, or all."
    )
    parser.add_argument(
        "--seconds", type=float, default=2, help="A scope of the table gets this much CPU time."
    )
    options = parser.parse_args()
    if options.table is not None:
        return int(not table(options.table, options.seconds))
    return int(not (against_spin() if options.spin else built_in_protocols()))


if __name__ == "__main__":
    sys.exit(main())
