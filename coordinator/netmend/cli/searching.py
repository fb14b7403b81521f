"""This module holds what `fuzz` and `verify` share: their setup, their result, and the saving of a
failing case with the command that repeats it.
"""

from __future__ import annotations

import json
import os
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from netmend.cli.job import plan_from
from netmend.cli.options import ProtocolOptions
from netmend.display.lines import Line, plain
from netmend.display.screen import Screen
from netmend.errors import InputError
from netmend.lab.fuzz.case import Case, Finding, running
from netmend.lab.fuzz.report import finding_json
from netmend.lab.fuzz.runner import Runner
from netmend.model.plan import Plan
from netmend.model.rules import OPTIONS
from netmend.model.topology import Topology
from netmend.pictures.document import write_replay
from netmend.pictures.recording import Recording
from netmend.results import Witness
from netmend.scenario.inputs import read_inputs
from netmend.store.exports import require_writable, write_files, writing
from netmend.store.journal import Entry
from netmend.store.run_directory import RUNS, fresh_path
from netmend_node.loader import Loaded
from netmend_node.text import printable

SCENARIO_FILE = "scenario.txt"
_NAMED_NODES = 12
_NODE_TIMEOUT_S = 2

Seconds = Annotated[float, Option(metavar="N", help="Search for N seconds.")]
Seed = Annotated[int, Option(metavar="N", help="Seed the search.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Save a failing case here, instead of below .netmend/.")
]
Family = Annotated[
    str | None,
    Option(metavar="FAMILY", help="Stay within ring, tree, clique, path, star or 'grid:2x{n}'."),
]


class SearchResult:
    """`netmend.verify` and `netmend.fuzz` return this result. It is true if it is `ok`, and it
    prints as the command's report.
    """

    ok: bool
    """This is true if nothing failed. For `verify`, the verdict must also be "verified"."""
    witness: Witness | None
    """After a failure, this says how the protocol failed."""
    unreached: Sequence[str]
    """These lines of the protocol's own files never ran, each as "mine.py:41"."""
    data: Mapping[str, Any]
    """This is what the command prints with `--json`."""

    def __init__(
        self, data: Mapping[str, Any], lines: Sequence[Line], witness: Witness | None
    ) -> None:
        self.ok, self.unreached = data["ok"], data["unreached"]
        self.data, self.witness, self._lines = data, witness, lines

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return "\n".join(printable("".join(text for text, _ in line)) for line in self._lines)

    def __repr__(self) -> str:
        # pytest shows only the start of a long repr, so the witness comes first, on one line.
        said = f"FAILED: {self.witness.message}" if self.witness else str(self).partition("\n")[0]
        return f"<{printable(said.removesuffix(':'))}>"


def show(result: SearchResult, as_json: bool) -> None:
    print(json.dumps(result.data)) if as_json else Screen().show(result._lines)


@dataclass(frozen=True)
class Setting:
    """A setting holds the options that `fuzz` and `verify` both take."""

    options: ProtocolOptions
    seconds: float = 60
    seed: int = 0
    out: Path | None = None
    topology: str | None = None
    scheduler: str | None = None
    html: Path | None = None
    loaded: Sequence[Loaded] = ()
    """If this holds protocols, they are searched instead of those that the options name."""
    inputs: Sequence[str] = ()
    """These values, as JSON, are used as inputs if the options name no file of inputs."""
    always_saves: bool = True
    """If this is false, a failing case is saved only if `out` is given."""

    @contextmanager
    def prepared(self) -> Iterator[tuple[Plan, Screen]]:
        """Check the options, and yield the plan that supplies the protocols and settings of every
        case. What the protocols print is discarded meanwhile.
        """
        if not 0 < self.seconds < 10**9:
            limit = f"a positive time below {10**9:,} s"
            raise InputError(f"--seconds takes {limit}, not {self.seconds:g}")
        for name in sorted(self.options.given.keys() & {"link_delay", "link_loss"}):
            problem = "reads a topology, and a search makes its own networks"
            raise InputError(f"{OPTIONS[name].flag} {problem}; give --{name.removeprefix('link_')}")
        if self.options.given.get("measure"):
            raise InputError(
                "fuzz looks only for failures, so it cannot go with --measure; "
                "run, compare and sweep show measures"
            )
        if self.out is not None:
            with writing(self.out):
                self.out.mkdir(parents=True, exist_ok=True)
        require_writable(self.html, [*(self.options.protocols or ()), self.options.inputs])
        # The plan is validated once, on a complete graph, as every protocol accepts that network.
        nodes = range(_NAMED_NODES)
        links = [(u, v, 1) for u, v in combinations(nodes, 2)]
        network = Topology("fuzz", list(map(str, nodes)), links, weights="drawn for each case")
        options, screen = replace(self._with_timeout(), inputs=None), Screen()
        try:
            with Path(os.devnull).open("w") as silence, redirect_stdout(silence):
                yield plan_from(network, options, self.seed, loaded=self.loaded), screen
        finally:
            screen.clear_progress()

    def input_values(self) -> list[str]:
        if file := self.options.inputs:
            return sorted(set(read_inputs(file, None, None, Screen().notice).values()))
        return sorted(set(self.inputs))

    def write_page(self, case: Case, template: Plan, runner: Runner, screen: Screen) -> None:
        if self.html:
            said = runner.afresh(partial(_write_page, self.html, case), template)
            screen.aside([plain(said, "dim")])

    def folder(self, prefix: str) -> Path | None:
        """Return the folder for a failing case, or None if the case is not to be saved."""
        if self.out or not self.always_saves:
            return self.out
        with writing(RUNS):
            return fresh_path(prefix)

    def save(self, finding: Finding, folder: Path | None) -> dict[str, Any]:
        """Write the files of a failing case, and return its JSON with the command to repeat it."""
        if folder is None:
            return finding_json(finding) | {"out": None, "command": None}
        case, topology, scenario = finding.case, folder / "topology.edges", folder / SCENARIO_FILE
        contents = {topology: case.edge_list(), scenario: case.scenario()}
        words = ["netmend", "run", str(topology), "--scenario", str(scenario)]
        if case.inputs:
            contents[folder / "inputs.json"] = case.inputs_json()
            words += ["--inputs", str(folder / "inputs.json")]
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        write_files(contents)
        sources = self.options.protocols or list(map(_source_of, self.loaded))
        words += (word for source in sources for word in ("-p", source))
        words += self._options_for(finding).words()
        if case.seed:
            words.append(f"--seed={case.seed}")
        command = shlex.join(words) if all(sources) else None
        return finding_json(finding) | {"out": str(folder), "command": command}

    def _with_timeout(self) -> ProtocolOptions:
        given = self.options.given.get("node_timeout", _NODE_TIMEOUT_S)
        return self.options.with_rules(node_timeout=given)

    def _options_for(self, finding: Finding) -> ProtocolOptions:
        options = self._with_timeout() if finding.witness.kind == "timeout" else self.options
        names = {one.key: name for name, one in OPTIONS.items()}
        rules = {names[key]: value for key, value in finding.case.rules.items()}
        return options.with_rules(**{"spare": 0, **asdict(finding.case.timing), **as_typed(rules)})


def as_typed(rules: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values of options as a user would type them."""
    if "bandwidth" not in rules:
        return dict(rules)
    size = rules["bandwidth"]
    return {**rules, "bandwidth": "unlimited" if size is None else str(size)}


def _source_of(loaded: Loaded) -> str:
    """Return what `-p` takes to load a class, or "" if it is not at the top level of a file."""
    protocol = loaded.protocol
    file = getattr(sys.modules.get(protocol.__module__), "__file__", None)
    return f"{file}:{protocol.__name__}" if file and "." not in protocol.__qualname__ else ""


def _write_page(path: Path, case: Case, template: Plan) -> str:
    with running(case, template) as coordinator:
        recording, entries = Recording(coordinator), list[Entry]()
        coordinator.watchers.entries.append(entries.append)
        coordinator.start((), case.opening)
        for batch in case.batches:
            coordinator.apply(batch)
    return write_replay(path, recording, lambda: entries)
