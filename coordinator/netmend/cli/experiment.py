"""This module turns the options of `compare` into trials, one for each seed and each setting. A
setting is one combination of the values given to `--vary`.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Container, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from netmend.cli.job import Job, inputs_of, make_job, settings_from
from netmend.cli.options import RunOptions
from netmend.errors import InputError
from netmend.lab.compare.checkpoint import Checkpoint, Trials
from netmend.lab.compare.entrants import Entrant
from netmend.lab.compare.points import Point, Setting
from netmend.lab.compare.summary import Summary, Trial, with_ticks
from netmend.lab.compare.trial import trial
from netmend.lab.outside_code import outside_code
from netmend.lab.remote_task import build
from netmend.model.rules import OPTIONS
from netmend_node.loader import is_program
from netmend_node.parameters import declared_parameters
from netmend_node.text import quote

_OF_THE_SCRIPT = ("churn", "batch")
_BRACES = re.compile(r"\{(\w+)\}")


class Task(NamedTuple):
    """A task names one trial of a comparison. `point` is the index of the trial's setting."""

    point: int
    seed: int
    alone: str | None
    """This is the only protocol that the trial runs, or None if the trial runs them all. With
    `--problem` each protocol runs alone, so that its crash or hang cannot harm the others.
    """


class Experiment:
    """An experiment lists the trials of one `compare` command, and gathers their results."""

    def __init__(
        self,
        options: RunOptions,
        entrants: Sequence[Entrant],
        settings: Sequence[Setting],
        seeds: Sequence[int],
        problem: str | None,
        sequential: bool,
    ) -> None:
        self._options, self._entrants, self._settings = options, entrants, settings
        self._seeds, self._problem, self._sequential = seeds, problem, sequential
        self._loaded = [one.loaded for one in entrants if one.loaded]
        # Building each setting's first job now refuses bad options before any trial runs.
        self._firsts = [self._job(one, seeds[0]) for one in settings] if self._loaded else []
        names = [one.name for one in self._loaded] if problem else [None]
        self.tasks = [Task(*one) for one in product(range(len(self._firsts)), seeds, names)]

    def count_stages(self) -> int:
        """Count the stages of changes in the first trial. There may be fewer than were asked for,
        because churn can run out of possible changes.
        """
        return sum(1 for _ in self._firsts[0].script.batches) if self._firsts else 0

    @property
    def varies_length(self) -> bool:
        return len({one.script.length for one in self._firsts}) > 1

    @property
    def programs(self) -> list[str]:
        return [one.name for one in self._loaded if is_program(one.source)]

    def checkpoint(self) -> Checkpoint:
        """Open the checkpoint that belongs to these options, this code and these input files."""
        own = self._options
        code = [(one.name, one.fingerprint) for one in self._loaded]
        command = own, self._settings, self._seeds, self._problem, self._sequential, code, build()
        sources = [one.plan.topology.source for one in self._firsts]
        given = [*sources, *inputs_of(own.topology, own.protocols, own.script, own.trace)]
        paths = [Path(one) for one in given if one]
        files = [file for path in paths for file in (path, *sorted(path.glob("*")))]
        files += (file for one in self._loaded for file in outside_code(one))
        return Checkpoint(repr(command), files)

    def trial_for(self, task: Task) -> partial[dict[str, Trial]]:
        job = self._firsts[task.point]
        if task.seed != self._seeds[0]:
            job = self._job(self._settings[task.point], task.seed)
        own = [one for one in job.plan.protocols if task.alone in (None, one.name)]
        return partial(trial, replace(job.plan, protocols=own), job.script, self._sequential)

    def points(self, done: dict[int, Trials]) -> list[Point]:
        """Return the summarized results of each setting whose trials are all done."""
        found = [{one.name: self._unrun(one) for one in self._entrants} for _ in self._settings]
        is_timed = any(
            "build_ticks" in one.figures for own in done.values() for one in own.values()
        )
        for number, task in enumerate(self.tasks):
            for name, one in done.get(number, {}).items():
                found[task.point].setdefault(name, []).append(with_ticks(one) if is_timed else one)
        return [
            Point(setting, {name: Summary(trials) for name, trials in own.items()})
            for setting, own in zip(self._settings, found, strict=True)
            if all(len(trials) == len(self._seeds) for trials in own.values())
        ]

    def _unrun(self, entrant: Entrant) -> list[Trial]:
        """Return a failed trial for each seed if the protocol did not load, and otherwise none."""
        failure = Trial({}, [False], f"it does not load: {entrant.error}")
        return [] if entrant.loaded else [failure for _ in self._seeds]

    def _job(self, setting: Setting, seed: int) -> Job:
        parameters = {key for one in self._loaded for key in declared_parameters(one.protocol)}
        options = _varied(self._options, setting, parameters)
        options = replace(options, topology=replace(options.topology, seed=seed))
        with redirect_stdout(sys.stderr):
            job = make_job(options, "memory", self._loaded)
        plan = job.plan
        if setting and not plan.rules.bounds:
            plan = replace(plan, rules=replace(plan.rules, bounds="shown"))
        if self._problem:
            given = settings_from(options.protocols)
            chosen = {
                k: v for one in plan.protocols for k, v in one.parameters.items() if k in given
            }
            plan = replace(plan, imposed={**chosen, "problem": self._problem})
        return replace(job, plan=plan)


def _varied(options: RunOptions, setting: Setting, parameters: Container[str]) -> RunOptions:
    """Return the options with one combination of `--vary` values applied.

    A varied name fills `{NAME}` in the topology if it occurs there. Otherwise it sets a protocol's
    parameter or an option of the run.
    """
    source, protocols, script = options.topology.topology, options.protocols, options.script
    braced = _BRACES.findall(source or "") if not Path(source or "").exists() else []
    for name in (name for name in braced if name not in setting):
        raise InputError(
            f"{quote(source or '')} has {{{name}}}; give its values with --vary {name}=…"
        )
    for name, value in setting.items():
        rule = OPTIONS.get(name.replace("-", "_"))
        if name in braced:
            source = (source or "").replace(f"{{{name}}}", str(value))
        elif name in _OF_THE_SCRIPT and name not in parameters:
            script = replace(script, **{name: _as_typed(value, int)})
        elif name == "window" and options.trace.trace and name not in parameters:
            options = replace(options, trace=replace(options.trace, window=str(value)))
        elif rule and name not in parameters:
            protocols = protocols.with_rules(**{rule.name: _as_typed(value, rule.values.typed_as)})
        else:
            protocols = replace(
                protocols, settings=[*(protocols.settings or ()), f"{name}={value}"]
            )
    topology = replace(options.topology, topology=source)
    return replace(options, topology=topology, protocols=protocols, script=script)


def _as_typed(value: Any, kind: type) -> Any:
    """Give a value of `--vary` as the command line would read it for an option of this type."""
    if kind is bool:
        return str(value).lower() in ("true", "yes", "1")
    return None if value == "none" else str(value) if kind is str else value
