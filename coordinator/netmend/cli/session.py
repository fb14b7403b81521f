"""This module starts a job, plays its script and reports the result for `run`, `demo` and `up`."""

from __future__ import annotations

import gc
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from netmend.checkers.own_code import remarks_of
from netmend.cli.job import Job
from netmend.cli.junit import JunitReport
from netmend.cli.pictures import Pictures, require_fit
from netmend.cli.report import Output, Report
from netmend.display.lines import counted, layer_notices, plain, plan_line
from netmend.errors import ClusterError, InputError
from netmend.model.changes import batch_text, joiners_in
from netmend.model.plan import Plan
from netmend.pictures.recording import Recording
from netmend.results import StageResult
from netmend.run.coordinator import Coordinator
from netmend.run.history import earlier_run, other_changes, require_same_opening
from netmend.run.launch import launch
from netmend.run.script import Playback
from netmend.run.table import StageTable
from netmend.store.exports import write_csv
from netmend.store.journal import JournalReader
from netmend.store.run_directory import RunDirectory
from netmend_node.text import printable

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


@dataclass
class Notices:
    """This callable takes each notice about a run, such as the loss of a process or of the broker.
    It appends the notice to a log file and passes it to the listeners.
    """

    path: Path
    listeners: list[Callable[[str], Any]] = field(default_factory=list)

    def __call__(self, notice: str) -> None:
        with suppress(OSError), self.path.open("a", encoding="utf-8") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {printable(notice)}\n")
        for listener in list(self.listeners):
            listener(notice)


@dataclass(frozen=True)
class Played:
    """This holds a run that has played all the changes of its script, and whose nodes are still
    up.
    """

    coordinator: Coordinator
    directory: Path
    notices: Notices
    recording: Recording | None
    report: Report


class TableFile(NamedTuple):
    path: Path
    with_stretch: bool

    def write(self, table: StageTable) -> None:
        if rows := table.rows(self.with_stretch):
            write_csv(self.path, list(rows[0]), rows)


@contextmanager
def played(
    job: Job,
    output: Output,
    live: bool,
    watched: bool = False,
    streaming: bool = False,
    table_file: TableFile | None = None,
) -> Iterator[Played]:
    """Start or resume the job, play its script, and yield the run while it is still up.

    When the context ends, the run stops and its pictures, its table and its JUnit report are
    written.
    """
    plan, script, shown = job.plan, job.script, job.output
    require_fit(shown, plan, watched, None if live else script.length)
    with ExitStack() as after_stop, ExitStack() as stack:
        directory = RunDirectory(job.run_dir)
        stack.callback(directory.release)
        earlier = earlier_run(directory, plan)
        batches = Playback(script)
        if earlier:
            _skip_recorded(earlier, batches, job, live)
        junit = JunitReport(shown.junit, plan.topology.source, _replay_command(directory.path))
        junit.add_earlier(earlier.entries() if earlier else ())
        stack.enter_context(junit.written_at_exit())
        notices = Notices(directory.path / "notices.log", [output.screen.notice])
        for chosen in plan.protocols:
            for remark in remarks_of(chosen, plan.rules.node_timeout_s):
                notices(f"{chosen.name}: {remark}")
        output.say([plan_line(plan)])
        tell_layers = partial(_tell_layers, plan, notices, set())
        tell_layers(None)
        coordinator = stack.enter_context(launch(plan, job.deployment, directory, notices))
        junit.follow(coordinator.watchers.entries)
        coordinator.watchers.stage.append(tell_layers)
        if table_file:
            table = StageTable(coordinator, job.trace)
            table.add_earlier(earlier.entries() if earlier else ())
            stack.callback(table_file.write, table)
        if job.deployment.engine == "mqtt":
            output.say([plain(_processes(coordinator), "dim")])
        last_stage = None if live else script.length
        report = Report(coordinator, output, last_stage, directory.path, streaming)
        report.count_earlier(earlier.entries() if earlier else ())
        live_in = directory.path if live else None
        pictures = Pictures(coordinator, shown, output.screen, watched, live_in)
        after_stop.enter_context(pictures.written_at_exit(directory.path))
        # What a protocol prints must not end up inside the JSON.
        with redirect_stdout(sys.stderr if output.as_json else sys.stdout):
            coordinator.checking = batches.checking
            coordinator.start(earlier.entries() if earlier else (), script.opening)
            _play(coordinator, batches)
        junit.is_script_over = True
        yield Played(coordinator, directory.path, notices, pictures.recording, report)
        if coordinator.is_wiped_out():
            junit.add_error("the run ended early: real crashes left no node")


def run_to_end(job: Job, table_file: TableFile | None = None) -> int:
    # The many inboxes of a round form no reference cycle, so frequent garbage collections find
    # little. `netmend up` keeps Python's default threshold, so that its memory does not grow.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    output = Output(job.output)
    with played(job, output, live=False, table_file=table_file) as done:
        done.report.conclude(job.deployment.engine, run_dir=str(done.directory))
    where = shlex.quote(str(done.directory))
    if done.coordinator.is_wiped_out():
        raise ClusterError(
            f"real crashes left no node; the same command with --run-dir {where} resumes"
        )
    output.say([plain(f"repeat it: {_replay_command(done.directory)}", "dim")])
    return 1 if done.report.failed_count else 0


def _tell_layers(plan: Plan, notices: Notices, told: set[str], stage: StageResult | None) -> None:
    """Name the layers before the run, and again when a change such as `slow` has added some."""
    for notice in layer_notices(plan, stage):
        if notice not in told:
            told.add(notice)
            notices(notice)


def _replay_command(run_dir: Path) -> str:
    return f"netmend replay {shlex.quote(str(run_dir))}"


def _play(coordinator: Coordinator, batches: Playback) -> None:
    """Play the batches in order, and stop early after an exception or a hang in a protocol.

    A wrong output or an exceeded bound does not stop the run, since the next stage may be right.
    """
    for batch in batches:
        assert coordinator.latest is not None
        witnesses = [result.witness for result in coordinator.latest.protocols.values()]
        if any(witness and witness.kind not in ("check", "bound") for witness in witnesses):
            return
        coordinator.absorb_faults()
        if coordinator.is_wiped_out():
            return
        coordinator.checking = batches.checking
        coordinator.feed(batch)
        coordinator.finish()


def _skip_recorded(earlier: JournalReader, batches: Playback, job: Job, live: bool) -> None:
    """Pass over the stages of the script that the journal already holds."""
    where = earlier.path.parent
    names = [*job.plan.topology.names, *joiners_in(job.script.opening)]
    if job.script.opening or job.script.length:
        require_same_opening(earlier, job.script.opening)
    commands = (entry.command for entry in islice(earlier.entries(), 1, None) if entry.command)
    for command, batch in zip(commands, batches, strict=False):
        names += joiners_in(batch)
        if command != batch_text(batch, names):
            raise other_changes(earlier)
    if not live and batches.is_over:
        raise InputError(
            f"{where} already holds this run; repeat it with netmend replay, "
            "or choose another --run-dir"
        )


def _processes(coordinator: Coordinator) -> str:
    found = (coordinator.engine.process_of(node) for node in range(len(coordinator.names)))
    count = len({(process.get("host"), process["pid"]) for process in found})
    return f"{counted(count, 'node process')}, talking over MQTT"
