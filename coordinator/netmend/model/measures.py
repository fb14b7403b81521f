"""This module names the figures of `--measure` as columns, for tables and plots."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from netmend.model.durations import SECONDS_IN, duration_of
from netmend.results import ProtocolResult

_COLUMN = re.compile(
    rf"(?:settled|(?!counter_|build_counter_)(.*)_(peak|total))(?:_({'|'.join(SECONDS_IN)}))?",
    re.DOTALL,
)


def flat_measures(result: ProtocolResult) -> dict[str, float]:
    """Return each figure of a result's measures under the name of its column, as `loops_peak`.

    With `--tick`, each figure that counts ticks has a twin in the tick's unit, as `settled_ms`.
    """
    flat, tick = dict[str, float](), duration_of(result.tick)
    for name, measure in result.measures.items():
        if isinstance(measure, Mapping):
            flat[f"{name}_peak"], name, measure = measure["peak"], f"{name}_total", measure["total"]
        flat[name] = measure
        if tick:
            flat[f"{name}_{tick.unit}"] = tick.times(measure)
    return flat


def is_measure(column: str) -> bool:
    return _COLUMN.fullmatch(column) is not None


def shown_measures(columns: Iterable[str]) -> dict[str, str]:
    """Map the measures among these columns to their labels. A twin in a unit replaces its ticks."""
    found = {column: match for column in columns if (match := _COLUMN.fullmatch(column))}
    replaced = {column.rpartition("_")[0] for column, match in found.items() if match[3]}
    return {column: measure_label(column) for column in found if column not in replaced}


def measure_label(column: str) -> str:
    match = _COLUMN.fullmatch(column)
    assert match is not None
    name, part, unit = (match[1] or "").replace("_", " "), match[2], match[3] or "ticks"
    if part is None:
        return f"{unit} to settle"
    return f"{name} at peak" if part == "peak" else f"{name} × {unit}"
