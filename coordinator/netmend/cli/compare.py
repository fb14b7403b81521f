"""The `compare` command runs a trial for each seed and each combination of `--vary` values, and
sums the trials up as a table, CSV, JSON or a plot.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from netmend.checkers import require_problem
from netmend.cli.experiment import Experiment
from netmend.cli.job import inputs_of
from netmend.cli.options import (
    Csv,
    Json,
    ProtocolOptions,
    RunOptions,
    Scheduler,
    ScriptOptions,
    TopologyOptions,
    TraceOptions,
)
from netmend.cli.report import JSON_FORMAT
from netmend.display.lines import counted, plain
from netmend.display.screen import Screen
from netmend.errors import InputError
from netmend.lab.compare import report
from netmend.lab.compare.checkpoint import Trials
from netmend.lab.compare.entrants import entrants_of
from netmend.lab.compare.points import Point, settings_of
from netmend.lab.compare.summary import Trial, by_trust
from netmend.lab.pool import Pool, open_pool
from netmend.model.words import whole_number
from netmend.pictures.paper import require_figure_file
from netmend.run.selection import DEFAULT_PROTOCOLS
from netmend.store.exports import require_writable
from netmend_node.loader import is_program, split_file_source
from netmend_node.text import quote

_DEFAULT_STAGES = 50
_MOST_SEEDS = 100_000
_GRADING_TOPOLOGY = "sndlib/germany50"
_GRADING_TIMEOUT_S = 2


def compare(
    topology: TopologyOptions,
    protocols: ProtocolOptions,
    script: ScriptOptions,
    trace: TraceOptions,
    files: Annotated[
        list[str] | None, Argument(metavar="[FILE.py]...", help="Also run these, as with -p.")
    ] = None,
    seed_count: Annotated[
        int, Option("--seeds", metavar="N", help="Use N seeds, from --seed on.")
    ] = 5,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Vary a parameter, an option or `{NAME}` in TOPOLOGY."),
    ] = None,
    problem: Annotated[
        str | None, Option(metavar="NAME", help="Judge every protocol by this checker alone.")
    ] = None,
    sequential: Annotated[
        bool, Option("--sequential", help="Also measure the sequential spanner algorithm.")
    ] = False,
    csv: Csv = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw the results, as .png, .svg or .pdf.")
    ] = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> int:
    """The changes are 50 stages of churn, unless --churn, --scenario or --trace gives others."""
    count = whole_number(str(seed_count), "--seeds", _MOST_SEEDS)
    seeds, settings = range(topology.seed, topology.seed + count), settings_of(vary or ())
    options = _completed(RunOptions(topology, protocols, script, trace), files or [], problem)
    require_figure_file(plot)
    for path in (csv, plot):
        require_writable(path, inputs_of(options.topology, options.protocols, script, trace))
    with redirect_stdout(sys.stderr):
        sources = options.protocols.protocols or DEFAULT_PROTOCOLS
        timeout_s = options.protocols.rules().node_timeout_s
        entrants = entrants_of(sources, timeout_s, is_lenient=bool(problem or files))
    experiment = Experiment(options, entrants, settings, seeds, problem, sequential)
    screen = Screen()
    with open_pool(scheduler, screen.notice) as pool:
        points = _run(experiment, pool, screen, csv)
    source = options.topology.topology or trace.trace
    stages = "" if experiment.varies_length else f"{counted(experiment.count_stages(), 'stage')}, "
    title = f"{source}: {stages}{counted(count, 'seed')}"
    if as_json:
        print(json.dumps(report.as_json(points, seeds, JSON_FORMAT)))
    else:
        screen.show([plain(title, "bold"), *report.table(points, script.check)])
    screen.aside(report.troubles(points, seeds))
    if csv:
        report.write_table(csv, points)
    if plot:
        _draw(plot, title, points)
    return 0 if all(one.ok for point in points for one in point.summaries.values()) else 1


def _completed(options: RunOptions, files: list[str], problem: str | None) -> RunOptions:
    """Sort the positional arguments into protocols and a topology, and fill in the defaults."""
    topology, protocols, script = options.topology, options.protocols, options.script
    protocols.rules().network.require_engine("memory")
    require_problem(problem, "--problem")
    words = [*filter(None, [topology.topology]), *files]
    files = [word for word in words if split_file_source(word) or is_program(word)]
    networks = [word for word in words if word not in files]
    if len(networks) > 1:
        raise InputError(
            f"{quote(networks[1])} is no protocol's file; give one TOPOLOGY, and names with -p"
        )
    usual = _GRADING_TOPOLOGY if (problem or files) and not options.trace.trace else None
    topology = replace(topology, topology=next(iter(networks), usual))
    protocols = replace(protocols, protocols=[*(protocols.protocols or ()), *files])
    if problem and "node_timeout" not in protocols.given:
        protocols = protocols.with_rules(node_timeout=_GRADING_TIMEOUT_S)
    if script.churn is None and not (script.scenario or options.trace.trace):
        script = replace(script, churn=_DEFAULT_STAGES)
    return replace(options, topology=topology, protocols=protocols, script=script)


def _run(experiment: Experiment, pool: Pool, screen: Screen, csv: Path | None) -> list[Point]:
    """Run the trials that the checkpoint does not hold yet, and return the results of all."""
    checkpoint, tasks = experiment.checkpoint(), experiment.tasks
    left = [number for number in range(len(tasks)) if number not in checkpoint.done]
    if checkpoint.done:
        screen.notice(f"going on from {counted(len(checkpoint.done), 'trial')} of an earlier try")
        for name in experiment.programs:
            screen.notice(
                f"netmend cannot see all that {name} imports or reads; if any of that has "
                f"changed, delete {checkpoint.path} to start afresh"
            )
    progress = screen.counter(len(left), "trial")

    def on_done(place: int, trials: Trials) -> None:
        checkpoint.add(left[place], trials)
        progress()

    def on_death(place: int, how: str) -> dict[str, Trial] | None:
        name = tasks[left[place]].alone
        return {name: Trial({}, [False], f"its process {how}")} if name else None

    try:
        pool.run(lambda number: experiment.trial_for(tasks[number]), left, on_done, on_death)
    except BaseException:
        if csv and (points := experiment.points(checkpoint.done)):
            report.write_table(csv, points)
        if checkpoint.done:
            done = f"{len(checkpoint.done):,} of {counted(len(tasks), 'trial')}"
            screen.notice(f"{done} are done; the same command goes on from there")
        raise
    screen.clear_progress()
    checkpoint.remove()
    return experiment.points(checkpoint.done)


def _draw(path: Path, title: str, points: Sequence[Point]) -> None:
    from netmend.lab.compare import curves, plot

    if points[0].vary:
        curves.draw(path, title, points)
    else:
        plot.draw(path, title, by_trust(points[0].summaries))
