"""This module reads scenario files, which have one stage on each line. It checks the whole file
before anything runs."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from netmend.errors import InputError, LineError
from netmend.model.changes import Batch, changes_in
from netmend.model.graph import LiveGraph
from netmend.model.plan import Plan
from netmend.scenario.language import parse_batch, parse_opening
from netmend.topology.code_pages import CODE_PAGES
from netmend.topology.textfile import is_decoded, placed, read_text, recoded, require_decoded


class Scenario(NamedTuple):
    opening: Batch
    """These changes apply in stage 0. They come from the scenario's `start` line."""
    batches: list[Batch]


def read_scenario(path: Path, plan: Plan, encoding: str | None = None) -> Scenario:
    """Read and check a scenario file. A file that is not UTF-8 is decoded with the code page in
    which its node names match those of the network."""
    text = read_text(path)
    if not is_decoded(text):
        readings = []
        for code_page in [encoding] if encoding else CODE_PAGES:
            with suppress(InputError, LookupError):
                readings.append(parse_scenario(recoded(text, code_page), str(path), plan))
        if readings and all(reading == readings[0] for reading in readings):
            return readings[0]
        text = read_text(path, encoding)
    return parse_scenario(text, str(path), plan)


def parse_scenario(text: str, source: str, plan: Plan) -> Scenario:
    # The spare ids leave room for every node that the scenario could add with `join`.
    graph = LiveGraph(plan.topology, spare=len(text))
    batches: list[Batch] = []
    opening: Batch | None = None
    with placed(source):
        for number, line in enumerate(text.split("\n"), 1):
            try:
                is_first = not batches and opening is None
                batch, is_opening = _checked(line, plan, graph, is_first)
            except InputError as error:
                hint = "; start a title with #" if "no command" in str(error) else ""
                raise LineError(number, f"{error}{'' if batches else hint}") from None
            for change in changes_in(batch):
                graph.apply(change)
            if is_opening:
                opening = batch
            elif batch:
                batches.append(batch)
    return Scenario(opening or (), batches)


def _checked(line: str, plan: Plan, graph: LiveGraph, is_first: bool) -> tuple[Batch, bool]:
    """Parse and check one line of a scenario. Return its changes, and whether it is the `start`
    line."""
    try:
        opening = parse_opening(line, graph.directory) if is_first else None
        batch = parse_batch(line, graph.directory) if opening is None else opening
    except InputError:
        require_decoded(line.partition(" #")[0])
        raise
    plan.check(batch, graph)
    return batch, opening is not None
