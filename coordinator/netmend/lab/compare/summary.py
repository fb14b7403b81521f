"""This module sums up a protocol's figures over all seeds, and says whether they were checked.

A figure here is a metric, that is, a measured quantity, such as the rounds per change.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from statistics import fmean, stdev
from typing import NamedTuple

from netmend.display.lines import rounded
from netmend.model.measures import is_measure, measure_label, shown_measures

FIGURES = {
    "build_rounds": "rounds to build",
    "build_messages": "messages to build",
    "rounds": "rounds per change",
    "messages": "messages per change",
    "bytes": "bytes per change",
    "swapped": "links swapped per change",
    "size": "links in the structure",
    "stretch": "measured stretch",
}
TIMED_FIGURES = {
    "build_ticks": "ticks to build",
    "build_overhead_messages": "layers' messages to build",
    "ticks": "ticks per change",
    "overhead_messages": "layers' messages per change",
}
"""The figures on ticks and layers, like those in `TOTALS`, exist only outside lock step."""
TOTALS = {
    "build_total_messages": "all messages to build",
    "total_messages": "all messages per change",
}
_SHOWN_IF_TIMED = (
    *("build_ticks", "build_total_messages", "build_messages", "build_overhead_messages"),
    *("ticks", "total_messages", "messages", "overhead_messages"),
)
_OWN_FIGURES = {
    "build_messages": "own messages to build",
    "messages": "own messages per change",
    "bytes": "own bytes per change",
}
_IN_ROUNDS = ("build_rounds", "rounds", "build_bound_rounds", "bound_rounds")
_LONGEST_IN_FULL = 10**12


class Verdict(StrEnum):
    """A verdict says how far a protocol's figures can be trusted. The most trusted comes first."""

    OK = "ok"
    PARTLY_CHECKED = "partly checked"
    UNCHECKED = "unchecked"
    FAILED = "failed"

    @property
    def mark(self) -> str:
        return "FAILED" if self is Verdict.FAILED else self.value


class Trial(NamedTuple):
    """A trial holds the results of one protocol with one seed. Figures that do not apply are
    absent.
    """

    figures: Mapping[str, float]
    checked: Sequence[bool]
    """This list says for each stage whether a checker judged it."""
    failure: str | None = None
    warnings: Sequence[str] = ()


class Spread(NamedTuple):
    mean: float
    deviation: float


class Summary:
    """A summary holds one protocol's trials, and each figure's mean and deviation over the
    seeds.
    """

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        keys = dict.fromkeys(key for one in trials for key in one.figures)
        found = {  # A protocol's counter that is missing from a trial counts as 0 in that trial.
            key: [t.figures.get(key, 0) for t in trials if key in t.figures or "counter_" in key]
            for key in keys
        }
        self.spreads = {
            key: Spread(fmean(values), stdev(values) if len(values) > 1 else 0.0)
            for key, values in found.items()
        }
        self.ok = not any(one.failure for one in trials)
        self.checked = all(all(one.checked) for one in trials)

    @property
    def verdict(self) -> Verdict:
        if not self.ok:
            return Verdict.FAILED
        if self.checked:
            return Verdict.OK
        some = any(any(one.checked) for one in self.trials)
        return Verdict.PARTLY_CHECKED if some else Verdict.UNCHECKED


def figures_of(summaries: Iterable[Summary]) -> dict[str, str]:
    """Map each standard figure, and every other figure that these summaries have, to its label."""
    keys = dict.fromkeys(key for one in summaries for key in one.spreads)
    measures = {key: measure_label(key) for key in keys if is_measure(key)}
    found = sorted(keys - FIGURES.keys() - measures.keys())
    timed = {key: label for key, label in TIMED_FIGURES.items() if key in found}
    totals = {key: label for key, label in TOTALS.items() if key in found}
    others = {key: _label_of(key) for key in found if key not in timed | totals}
    return FIGURES | timed | others | totals | measures


def shown_figures(summaries: Iterable[Summary]) -> dict[str, str]:
    """Return the figures that tables and plots show side by side, with their labels.

    Outside lock step, rounds are left out because they cannot be compared. One protocol's round is
    a tick, while another's is a round of its synchronizer, which may take thousands of ticks.
    """
    labels = figures_of(summaries)
    measures = shown_measures(labels)
    labels = {key: text for key, text in labels.items() if key in measures or not is_measure(key)}
    if "build_ticks" not in labels:
        return labels
    first = {key: (labels | TIMED_FIGURES | TOTALS)[key] for key in _SHOWN_IF_TIMED}
    rest = {key: label for key, label in labels.items() if key not in _IN_ROUNDS}
    return first | rest | _OWN_FIGURES


def with_ticks(trial: Trial) -> Trial:
    """Return the trial with the figures on ticks and total messages filled in.

    For a trial in lock step, a tick is a round and the layers send no messages.
    """
    figures = dict(trial.figures)
    for prefix in ("build_", ""):
        if f"{prefix}rounds" in figures:
            figures.setdefault(f"{prefix}ticks", figures[f"{prefix}rounds"])
            overhead = figures.setdefault(f"{prefix}overhead_messages", 0)
            figures[f"{prefix}total_messages"] = figures[f"{prefix}messages"] + overhead
    return trial._replace(figures=figures)


def is_usual(key: str) -> bool:
    """Return whether a figure is a standard one, and not a protocol's own counter or bound."""
    return key in FIGURES or key in TIMED_FIGURES or key in TOTALS or is_measure(key)


def _label_of(key: str) -> str:
    kind, _, name = key.removeprefix("build_").partition("_")
    what = f"bound on {name}" if kind == "bound" else name.replace("_", " ")
    return what + (
        " to build" if key.startswith("build_") else "" if name == "size" else " per change"
    )


def by_trust(summaries: Mapping[str, Summary]) -> dict[str, Summary]:
    """Sort the summaries by verdict alone, with protocols that passed first and failed ones
    last.
    """
    names = sorted(summaries, key=lambda name: list(Verdict).index(summaries[name].verdict))
    return {name: summaries[name] for name in names}


def figure_text(number: float) -> str:
    return rounded(number) if number < _LONGEST_IN_FULL else f"{number:.3g}"
