"""One protocol's figures over all seeds, and how far they can be trusted."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from statistics import fmean, stdev
from typing import NamedTuple

from netmend.display.lines import rounded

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
"""Only outside lock step, like the totals."""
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
    """How far a protocol's figures can be trusted, from most to least."""

    OK = "ok"
    PARTLY_CHECKED = "partly checked"
    UNCHECKED = "unchecked"
    FAILED = "failed"

    @property
    def mark(self) -> str:
        return "FAILED" if self is Verdict.FAILED else self.value


class Trial(NamedTuple):
    """One protocol with one seed. A figure that does not apply is left out."""

    figures: Mapping[str, float]
    checked: Sequence[bool]
    """For each stage, whether a checker judged it."""
    failure: str | None = None
    warnings: Sequence[str] = ()


class Spread(NamedTuple):
    mean: float
    deviation: float


class Summary:
    """One protocol over all seeds."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        keys = dict.fromkeys(key for one in trials for key in one.figures)
        found = {  # A counter that did not count is 0.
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
    """The label of each figure: the usual ones, and whichever others these have."""
    found = sorted({key for one in summaries for key in one.spreads} - FIGURES.keys())
    timed = {key: label for key, label in TIMED_FIGURES.items() if key in found}
    totals = {key: label for key, label in TOTALS.items() if key in found}
    others = {key: _label_of(key) for key in found if key not in timed | totals}
    return FIGURES | timed | others | totals


def shown_figures(summaries: Iterable[Summary]) -> dict[str, str]:
    """Those of `figures_of` that tables and plots set side by side.

    Outside lock step that leaves out rounds: one protocol's round is a tick, while another's is a
    synchronizer's, which may take thousands of ticks.
    """
    labels = figures_of(summaries)
    if "build_ticks" not in labels:
        return labels
    first = {key: (labels | TIMED_FIGURES | TOTALS)[key] for key in _SHOWN_IF_TIMED}
    rest = {key: label for key, label in labels.items() if key not in _IN_ROUNDS}
    return first | rest | _OWN_FIGURES


def with_ticks(trial: Trial) -> Trial:
    """With all the figures of a timed run. In lock step a tick is a round, and no layer runs."""
    figures = dict(trial.figures)
    for prefix in ("build_", ""):
        if f"{prefix}rounds" in figures:
            figures.setdefault(f"{prefix}ticks", figures[f"{prefix}rounds"])
            overhead = figures.setdefault(f"{prefix}overhead_messages", 0)
            figures[f"{prefix}total_messages"] = figures[f"{prefix}messages"] + overhead
    return trial._replace(figures=figures)


def is_usual(key: str) -> bool:
    """Whether a figure is neither a protocol's counter nor its bound."""
    return key in FIGURES or key in TIMED_FIGURES or key in TOTALS


def _label_of(key: str) -> str:
    kind, _, name = key.removeprefix("build_").partition("_")
    what = f"bound on {name}" if kind == "bound" else name.replace("_", " ")
    return what + (
        " to build" if key.startswith("build_") else "" if name == "size" else " per change"
    )


def by_trust(summaries: Mapping[str, Summary]) -> dict[str, Summary]:
    """Those that passed come first, and those that failed last. Costs play no part."""
    names = sorted(summaries, key=lambda name: list(Verdict).index(summaries[name].verdict))
    return {name: summaries[name] for name in names}


def figure_text(number: float) -> str:
    return rounded(number) if number < _LONGEST_IN_FULL else f"{number:.3g}"
