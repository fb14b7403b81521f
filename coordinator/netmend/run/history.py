"""This module reads an earlier run from its journal, so that it can be resumed or replayed."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from netmend.errors import InputError
from netmend.model.changes import Batch, as_batch, timeline_of
from netmend.model.plan import Plan
from netmend.run.selection import load_protocol, make_plan
from netmend.store.journal import JournalReader
from netmend.store.run_directory import RunDirectory
from netmend_node.loader import Loaded, is_program, split_file_source
from netmend_node.runtime.programs.command import Command
from netmend_node.text import printable


def earlier_run(directory: RunDirectory | None, plan: Plan) -> JournalReader | None:
    """Return the journal to resume from, or None if the run directory has none.

    The journal is refused if it was written for a different plan.
    """
    if directory is None or not JournalReader.exists(directory.path):
        return None
    reader = JournalReader(directory.path)
    reader.require_same(plan)
    return reader


def require_same_opening(journal: JournalReader, opening: Batch) -> None:
    """Refuse to resume a run whose stage 0 had other changes than those in `opening`."""
    for entry in islice(journal.entries(), 1):
        asked = [one for one in entry.injections if not one.real]
        if timeline_of(as_batch(asked)) != timeline_of(opening):
            raise other_changes(journal)


def other_changes(journal: JournalReader) -> InputError:
    where = journal.path.parent
    return InputError(f"{where} holds a run with other changes; choose another --run-dir")


def recorded_plan(journal: JournalReader, protocols: Sequence[str] = ()) -> Plan:
    """Rebuild the plan of the run that a journal records.

    Each source in `protocols` replaces the recorded protocol of the same name, whose file may have
    moved or changed.
    """
    topology, header = journal.topology(), journal.header
    stand_ins = {name_of(source): source for source in protocols}
    with journal.reading(1):
        recorded = header["protocols"]
        _pair_programs(stand_ins, [one["name"] for one in recorded])
        sources = [
            stand_ins.pop(one["name"], "") or _class(one, stand_ins) or _source(one, journal)
            for one in recorded
        ]
        if stand_ins:
            raise InputError(f"the run had no protocol named {', '.join(stand_ins)}")
        plan = make_plan(topology, sources, {}, header["seed"], journal.rules())
        chosen = [
            selected.with_parameters(one["parameters"], plan.n)
            for selected, one in zip(plan.protocols, recorded, strict=True)
        ]
    return replace(plan, protocols=chosen)


def edited_protocols(plan: Plan, journal: JournalReader) -> list[str]:
    """Name the protocols whose code is no longer what the journal's run had."""
    pairs = zip(plan.protocols, journal.header["protocols"], strict=True)
    return [now.name for now, then in pairs if now.loaded.fingerprint != then["fingerprint"]]


def _pair_programs(stand_ins: dict[str, str], names: Sequence[str]) -> None:
    """Pair the programs that the user gave with recorded programs whose command line differs.

    Programs whose names match none are paired in order, and `stand_ins` is updated in place.
    """
    spare = [name for name in stand_ins if is_program(name) and name not in names]
    wanted = [name for name in names if is_program(name) and name not in stand_ins]
    for given, name in zip(spare, wanted, strict=False):
        stand_ins[name] = stand_ins.pop(given)


def _class(recorded: Mapping[str, Any], stand_ins: dict[str, str]) -> Loaded | None:
    """Load a protocol that the run was given as a class, from a stand-in or from its own file."""
    if recorded["source"]:
        return None
    given = next((name for name in stand_ins if name.endswith(f":{recorded['name']}")), None)
    source = stand_ins.pop(given) if given else recorded.get("class", "")
    if not (file := split_file_source(source)) or not (given or file[0].is_file()):
        return None
    return load_protocol(source)._replace(name=recorded["name"], fingerprint="")


def _source(recorded: Mapping[str, Any], journal: JournalReader) -> str:
    source: str = recorded["source"]
    if is_program(source):
        raise InputError(
            "the run used a program, which a journal may not start; if you trust it, "
            f"add -p {printable(shlex.quote(source))}"
        )
    file = split_file_source(source)
    if not source or (file and not file[0].is_file()):
        raise InputError(
            f"the run used the protocol {source or recorded['name']}, which is not here; "
            f"give its file with -p (any copies are in {journal.path.parent / 'protocols'})"
        )
    return source


def name_of(source: str) -> str:
    if is_program(source):
        with suppress(ValueError):
            return Command.of(source).name
    path, class_name = split_file_source(source) or (Path(source), "")
    return f"{path.stem}:{class_name}" if class_name else path.stem
