"""Scenario files: one stage on each line, all checked before anything runs."""

from __future__ import annotations

from pathlib import Path

from netmend.changes import Batch, Change
from netmend.errors import InputError
from netmend.graph import LiveGraph
from netmend.language import parse_batch
from netmend.plan import Plan
from netmend.textfile import read_text


def read_scenario(path: Path, plan: Plan) -> list[Batch]:
    return parse_scenario(read_text(path), str(path), plan)


def parse_scenario(text: str, source: str, plan: Plan) -> list[Batch]:
    graph, batches = LiveGraph(plan.topology), []
    for number, line in enumerate(text.split("\n"), 1):
        try:
            batch = parse_batch(line, plan.names)
            graph.check(batch)
        except InputError as error:
            raise InputError(f"{source}:{number}: {error}") from None
        for change in batch:
            if isinstance(change, Change):
                graph.apply(change)
        if batch:
            batches.append(batch)
    return batches
