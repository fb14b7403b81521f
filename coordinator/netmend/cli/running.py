"""`run` and `demo`: start a run, play its script, and say how it went."""

from __future__ import annotations

import gc
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netmend.changes import Batch, batch_text
from netmend.cli.job import Job, Script, deployment_from
from netmend.cli.options import BrokerOptions, ClusterOptions
from netmend.cli.report import Report
from netmend.coordinator import Coordinator
from netmend.display import counted, plain, plan_line
from netmend.errors import InputError
from netmend.journal import JournalReader
from netmend.launch import earlier_run, launch
from netmend.plan import make_plan
from netmend.rundir import RunDirectory
from netmend.scenario import parse_scenario
from netmend.topology import load_topology
from netmend.web.document import write_replay
from netmend.web.recording import Recording, require_drawable
from netmend_node.text import printable

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_DEMO = """
fail Denver "Kansas City"
add Seattle Chicago 2800
weight Houston Atlanta 90; weight Chicago Indianapolis 4000
crash Atlanta
fail Seattle Chicago; fail "Los Angeles" Houston
restore Denver "Kansas City"; recover Atlanta
fail "New York" Chicago; step 2; restore "Los Angeles" Houston
"""


@dataclass
class Notices:
    """Tells the listeners what happens to processes and the broker, and keeps it on file."""

    path: Path
    listeners: list[Callable[[str], Any]] = field(default_factory=list)

    def __call__(self, notice: str) -> None:
        with suppress(OSError), self.path.open("a", encoding="utf-8") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {printable(notice)}\n")
        for listener in list(self.listeners):
            listener(notice)


@dataclass(frozen=True)
class Played:
    """A run that has been through its script, and is still up."""

    coordinator: Coordinator
    directory: Path
    notices: Notices
    recording: Recording | None


@contextmanager
def played(job: Job, report: Report, live: bool, watched: bool = False) -> Iterator[Played]:
    plan, script = job.plan, job.script
    if watched or job.html:
        require_drawable(plan)
    with ExitStack() as stack:
        directory = RunDirectory(job.run_dir)
        stack.callback(directory.release)
        earlier = earlier_run(directory, plan)
        batches = iter(script.batches)
        done = _skip_recorded(earlier, batches, job, live) if earlier else 0
        notices = Notices(directory.path / "notices.log", [report.screen.notice])
        for chosen in plan.protocols:
            for remark in chosen.configured.remarks():
                notices(f"{chosen.name}: {remark}")
        report.say([plan_line(plan)])
        coordinator = stack.enter_context(launch(plan, job.deployment, directory, notices))
        if job.deployment.engine == "mqtt":
            report.say([plain(_processes(coordinator), "dim")])
        report.follow(coordinator)
        recording = Recording(coordinator) if watched or job.html else None
        # What a protocol prints must not end up inside the JSON.
        with redirect_stdout(sys.stderr if report.as_json else sys.stdout):
            coordinator.checking = script.is_checked(done)
            coordinator.start(earlier.entries() if earlier else ())
            _play(coordinator, batches, script, done)
        yield Played(coordinator, directory.path, notices, recording)
    if job.html and recording is not None:
        report.screen.aside([plain(write_replay(job.html, recording), "dim")])


def run(job: Job, as_json: bool, with_outputs: bool) -> int:
    # A round's many inboxes form no cycle, so frequent collections find little. A cluster that
    # stays up keeps the default, and with it flat memory.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    report = Report(as_json, with_outputs, job.script.length)
    with played(job, report, live=False) as done:
        report.conclude(job.deployment.engine, run_dir=str(done.directory))
    where = shlex.quote(str(done.directory))
    report.say([plain(f"repeat it: netmend replay {where}", "dim")])
    return 1 if report.failed_count else 0


def demo(cluster: ClusterOptions, broker: BrokerOptions, as_json: bool) -> int:
    plan = make_plan(load_topology("topozoo/Abilene"))
    batches = parse_scenario(_DEMO, "the demo", plan)
    deployment = deployment_from(cluster, broker, "mqtt")
    status = run(
        Job(plan, Script(batches, len(batches)), deployment, cluster.run_dir), as_json, False
    )
    if not as_json:
        print("read a node's log: netmend logs Denver")
        print("break it yourself: netmend up topozoo/Abilene")
    return status


def _play(coordinator: Coordinator, batches: Iterable[Batch], script: Script, done: int) -> None:
    """A wrong output may mend in the next stage; after an exception or a hang, stop."""
    for number, batch in enumerate(batches, done + 1):
        assert coordinator.latest is not None
        witnesses = [result.witness for result in coordinator.latest.protocols.values()]
        if any(witness and witness.kind != "check" for witness in witnesses):
            return
        coordinator.absorb_faults()
        coordinator.checking = script.is_checked(number)
        coordinator.feed(batch)
        coordinator.finish()


def _skip_recorded(earlier: JournalReader, batches: Iterator[Batch], job: Job, live: bool) -> int:
    """Pass over the stages of the script that the journal already holds, and count them."""
    where, done = earlier.path.parent, 0
    commands = (entry.command for entry in earlier.entries() if entry.command)
    for command, batch in zip(commands, batches, strict=False):
        if command != batch_text(batch, job.plan.topology.names):
            raise InputError(f"{where} holds a run with other changes; choose another --run-dir")
        done += 1
    if not live and done == job.script.length:
        raise InputError(
            f"{where} already holds this run; repeat it with netmend replay, "
            "or choose another --run-dir"
        )
    return done


def _processes(coordinator: Coordinator) -> str:
    found = (coordinator.engine.process_of(node) for node in range(len(coordinator.names)))
    count = len({(process.get("host"), process["pid"]) for process in found})
    return f"{counted(count, 'node process')}, talking over MQTT"
