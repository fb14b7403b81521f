"""This module writes and reads the journal, from which a run can be replayed or resumed.

The first line holds the run's plan, and each later line holds one finished stage, all as JSON. A
stage reaches the disk before anyone is told its result. So a last line that lacks its newline was
never acknowledged, and is dropped.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from netmend.errors import InputError
from netmend.model.changes import KINDS, Change, Injection
from netmend.model.corrections import Correction
from netmend.model.encoded import from_text
from netmend.model.plan import Plan, Selected
from netmend.model.rules import OPTIONS, Rules
from netmend.model.topology import Topology
from netmend.results import StageResult, Witness, recorded_stage
from netmend.store.exports import writing
from netmend_node import __version__
from netmend_node.runtime.link_timing import LONGEST_DELAY, LinkTiming

_WITH_LINK_TIMING = 5
JOURNAL_FORMAT = max(_WITH_LINK_TIMING, *(kind.journal_format for kind in KINDS.values()))
"""Format 2 adds `rules`, `inputs`, `races` and more changes, and format 3 adds `corrections`.
Format 4 adds `saved`, requests, partitions and healing, and format 5 adds `link_timing`.

A journal has the lowest format that can hold it,
so that earlier releases read what they can.
"""
_OPTIONAL = ("races", "corrections", "saved", "wiped")
_START = b'{"format":'
JOURNAL_FILE = "journal.jsonl"
JUDGING_RULES = [one.key for one in OPTIONS.values() if one.only_judges]
"""These options decide no message, so a run may resume with other values of them."""
_DAMAGE = (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError)


class Entry(NamedTuple):
    """An entry is the journal's record of one stage: how to repeat it, and what its result was."""

    command: str | None
    """This is the command that the user gave. It is None for stage 0 and for stages that real
    faults caused."""
    rebuilt: bool
    """This is true if every node started with fresh state, as in stage 0 or after the coordinator
    resumed the run."""
    injections: Sequence[Injection]
    lost: Sequence[int]
    """These nodes are down after the stage only because their process has been lost."""
    result: Mapping[str, Any]
    races: Sequence[Any] = ()
    """In free timing, these records give the order in which the processes really took their
    steps."""
    corrections: Sequence[Correction] = ()
    saved: Mapping[str, str] = {}
    """This holds, by protocol, what the stage added to the stable storage and to the history."""
    wiped: bool = False
    """This is true if all storage and history were erased before the stage."""


def header(plan: Plan) -> dict[str, Any]:
    """Return the first line of a journal, which records the plan of the run."""
    topology, rules = plan.topology, _newer_rules(plan.rules)
    inputs = {"inputs": sorted(topology.inputs.items())} if topology.inputs else {}
    timing = {"link_timing": topology.timing._asdict()} if topology.timing else {}
    return {
        "format": _WITH_LINK_TIMING if timing else 2 if rules or inputs else 1,
        "netmend": __version__,
        "seed": plan.seed,
        "bandwidth": plan.rules.bandwidth_bytes,
        "max_rounds": plan.rules.max_rounds,
        **({"rules": rules} if rules else {}),
        **inputs,
        **timing,
        "protocols": [
            {**selected.setup()._asdict(), "source": selected.loaded.source, **_home_of(selected)}
            for selected in plan.protocols
        ],
        "topology": {
            "source": topology.source,
            "names": list(topology.names),
            "links": list(topology.links),
            "positions": [(node, *position) for node, position in topology.positions.items()],
        },
    }


class JournalWriter:
    def __init__(self, directory: Path, plan: Plan, durable: bool) -> None:
        """Start a new journal, or continue an existing one after its last complete line."""
        self._path, self._durable = directory / JOURNAL_FILE, durable
        with writing(self._path):
            whole = _whole_lines_size(self._path)
            self._file = self._path.open("ab", buffering=0)
            self._file.truncate(whole)
        if not whole:
            self._write(header(plan))

    def append(self, entry: Entry) -> None:
        formats = [_format_for(change) for one in entry.injections for change in one.changes]
        if (
            needed := max(
                [4 if entry.saved or entry.wiped else 3 if entry.corrections else 1, *formats]
            )
        ) > 1:
            self._raise_format(needed)
        record = entry._asdict() | {"injections": list(map(_stored, entry.injections))}
        self._write({key: value for key, value in record.items() if value or key not in _OPTIONAL})

    def close(self) -> None:
        self._file.close()

    def _raise_format(self, version: int) -> None:
        """Overwrite the format number in the journal's first line if it is below `version`."""
        with writing(self._path), self._path.open("r+b") as file:
            if file.read(len(_START) + 2) in [b"%b%d," % (_START, old) for old in range(version)]:
                file.seek(len(_START))
                file.write(b"%d" % version)

    def _write(self, record: Mapping[str, Any]) -> None:
        line = memoryview(json.dumps(record, separators=(",", ":")).encode() + b"\n")
        with writing(self._path):
            while line:
                line = line[self._file.write(line) :]
            if self._durable:
                os.fsync(self._file.fileno())


class JournalReader:
    def __init__(self, directory: Path) -> None:
        self.path = directory if directory.is_file() else directory / JOURNAL_FILE
        first = next(self._records(), None)
        if first is None:
            raise InputError(f"{self.path} is empty")
        self.header = first[1]
        version = self.header.get("format")
        if type(version) is not int or "topology" not in self.header:
            raise InputError(f"{self.path}:1: this is not a netmend journal")
        if version > JOURNAL_FORMAT:
            raise InputError(f"{self.path}:1: journal format {version} needs a newer netmend")

    @staticmethod
    def exists(directory: Path) -> bool:
        return _whole_lines_size(directory / JOURNAL_FILE) > 0

    def topology(self) -> Topology:
        with self.reading(1):
            stored = self.header["topology"]
            names = [str(name) for name in stored["names"]]
            links = [(u, v, weight + 0) for u, v, weight in stored["links"]]
            if not all(0 <= u < v < len(names) for u, v, _ in links):
                raise ValueError("a link has no such node")
            positions = {node: (x, y) for node, x, y in stored["positions"]}
            inputs = {node: str(text) for node, text in self.header.get("inputs", ())}
            if not all(node in range(len(names)) for node in inputs):
                raise ValueError("an input has no such node")
            rules, timing = self.header.get("rules", {}), None
            if rules.get("link_delay") or rules.get("link_loss"):
                timing = _link_timing(self.header["link_timing"], len(names))
            return Topology(stored["source"], names, links, positions, inputs=inputs, timing=timing)

    def rules(self) -> Rules:
        with self.reading(1):
            first = self.header
            oldest = {"bandwidth_bytes": first["bandwidth"], "max_rounds": first["max_rounds"]}
            return Rules.by_key({**first.get("rules", {}), **oldest})

    def require_same(self, plan: Plan) -> None:
        """Refuse to continue a journal with another plan."""
        wanted = _deciding_settings(json.loads(json.dumps(header(plan))), plan)
        with self.reading(1):
            stored = _deciding_settings(self.header, plan)
        for key in {**wanted, **stored}:
            if wanted.get(key) != stored.get(key):
                raise InputError(
                    f"{self.path.parent} holds a run that differs in its {key.replace('_', ' ')}; "
                    "give the same options to resume it, or choose another --run-dir"
                )

    def entries(self) -> Iterator[Entry]:
        records = self._records()
        next(records)
        n = len(self.header["topology"]["names"]) + self.rules().spare
        for number, record in records:
            with self.reading(number):
                entry = Entry(**record)
                injections = [_injection(stored, n) for stored in record["injections"]]
                for name, text in entry.saved.items():
                    _require_saved(name, text, self.header["protocols"], n)
                corrections = list(map(Correction, entry.corrections))
                _require_verdicts(entry.result, [one["name"] for one in self.header["protocols"]])
                if entry.result["stage"] != number - 2 or not entry.result["digest"]:
                    raise ValueError(f"expected stage {number - 2}")
            yield entry._replace(injections=injections, corrections=corrections)

    def results(self) -> Iterator[StageResult]:
        for line, entry in enumerate(self.entries(), 2):
            with self.reading(line):
                result = recorded_stage(entry.result)
            yield result

    @contextmanager
    def reading(self, line: int) -> Iterator[None]:
        """Report an error caused by malformed data in the block as damage at this journal line."""
        try:
            yield
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"{self.path}:{line}: the journal is damaged ({error})") from None

    def _records(self) -> Iterator[tuple[int, dict[str, Any]]]:
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(f"{self.path}: cannot read the journal: {error.strerror}") from None
        with file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return
                with self.reading(number):
                    record = dict(json.loads(line))
                yield number, record


def _home_of(selected: Selected) -> dict[str, str]:
    """Say where `replay` can load a protocol from that was given as a class, if it can.

    A script is left out, because loading the class would run the whole script again.
    """
    protocol = selected.loaded.protocol
    file = getattr(sys.modules.get(protocol.__module__), "__file__", None) or ""
    is_loadable = protocol.__module__ != "__main__" and protocol.__qualname__ == protocol.__name__
    if selected.loaded.source or not (is_loadable and file.endswith(".py")):
        return {}
    return {"class": f"{file}:{protocol.__name__}"}


def _link_timing(stored: Mapping[str, Any], n: int) -> LinkTiming:
    delays = [(u, v, ticks) for u, v, ticks in stored["delays"]]
    losses = [(u, v, loss) for u, v, loss in stored["losses"]]
    places = [(east, north) for east, north in stored["places"]]
    is_sound = (
        all(u in range(n) and v in range(u + 1, n) for u, v, _ in (*delays, *losses))
        and all(type(ticks) is int and 1 <= ticks <= LONGEST_DELAY for *_, ticks in delays)
        and all(0 <= loss <= 1 for *_, loss in losses)
        and all(abs(east) <= 360 and abs(north) <= 90 for east, north in places)
        and (not places or stored["km_per_tick"] > 0)
    )
    if not is_sound:
        raise ValueError("a link's delay or loss makes no sense")
    return LinkTiming(delays, losses, places, stored["km_per_tick"])


def _require_verdicts(result: Mapping[str, Any], protocols: Sequence[str]) -> None:
    """Raise an error if a stage's stored result lacks a part that resuming or replaying needs."""
    for own in (result["protocols"][name] for name in protocols):
        if not all(
            type(own[key]) in (int, bool) for key in ("ok", "checked", "rounds", "messages")
        ):
            raise ValueError("a result is not a number")
        if not own["ok"]:
            Witness(**own["witness"])


def _require_saved(name: str, text: str, protocols: Sequence[Mapping[str, Any]], n: int) -> None:
    by_node, records = from_text(text)
    parts = [*(key for _, writes in by_node for key in writes), *(data for _, data in records)]
    is_whole = all(type(part) is bytes for part in parts) and all(
        node in range(n) for node, _ in (*by_node, *records)
    )
    if not is_whole or all(one["name"] != name for one in protocols):
        raise ValueError("the stable storage makes no sense")


def _format_for(change: Change) -> int:
    """Return the lowest journal format that can hold a change.

    Format 1 cannot hold a change that lists further nodes, as `crash A reaching B` does.
    """
    return max(change.journal_format, 1 if change.nodes == change.subjects else 2)


def _stored(injection: Injection) -> dict[str, Any]:
    changes = [
        (one.verb, one.nodes, one.weight, *([] if one.value is None else [one.value]))
        for one in injection.changes
    ]
    return injection._asdict() | {"changes": changes}


def _change(verb: object, nodes: Sequence[int], *details: Any) -> Change:
    if str(verb) not in KINDS:
        raise ValueError(f"{verb!r} is not a valid Verb")
    return KINDS[str(verb)](tuple(nodes), *details)


def _injection(stored: Mapping[str, Any], n: int) -> Injection:
    changes = [_change(verb, nodes, *details) for verb, nodes, *details in stored["changes"]]
    nodes = [*stored["halted"], *(node for change in changes for node in change.nodes)]
    if not all(node in range(n) for node in nodes):
        raise ValueError("a change has no such node")
    return Injection(int(stored["round"]), changes, stored["real"], stored["halted"])


def _newer_rules(rules: Rules) -> dict[str, Any]:
    """Return the options that journal format 1 has no key for, omitting those at their defaults."""
    usual = Rules(rules.bandwidth_bytes, rules.max_rounds).stored()
    return {key: value for key, value in rules.stored().items() if value != usual[key]}


def _deciding_settings(first_line: Mapping[str, Any], plan: Plan) -> dict[str, Any]:
    """Return the settings in a journal's first line that decide which messages the run sends.

    A protocol parameter that is newer than the journal is taken to have had its default value.
    """
    defaults = {one.name: one.defaults for one in plan.protocols}
    rules, timing = first_line.get("rules", {}), first_line.get("link_timing")
    return {
        "topology": [first_line["topology"][key] for key in ("names", "links")],
        "protocols": [
            (one["name"], one["fingerprint"], defaults.get(one["name"], {}) | one["parameters"])
            for one in first_line["protocols"]
        ],
        "inputs": first_line.get("inputs"),
        **{key: first_line[key] for key in ("seed", "bandwidth", "max_rounds")},
        **{key: value for key, value in rules.items() if key not in JUDGING_RULES},
        **({"links' delays or losses": timing} if timing else {}),
    }


def _whole_lines_size(path: Path) -> int:
    """Return the size in bytes of a file's complete lines, or 0 if there is no such file."""
    if not path.is_file():
        return 0
    with path.open("rb") as file:
        return sum(len(line) for line in file if line.endswith(b"\n"))
