"""This module writes the results of `compare` as a table, as JSON and as CSV."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from netmend.display.lines import Line, plain, table_lines
from netmend.lab.compare.points import Point, Series, series_of
from netmend.lab.compare.summary import (
    FIGURES,
    TIMED_FIGURES,
    TOTALS,
    Summary,
    Verdict,
    by_trust,
    figure_text,
    figures_of,
    is_usual,
    shown_figures,
)
from netmend.model.measures import is_measure
from netmend.store.exports import write_csv

Summaries = Mapping[str, Summary]
_MOST_COLUMNS = 6
_IN_A_ROW = ("build_rounds", "build_messages", "rounds", "messages", "size")
_IN_A_TIMED_ROW = (*TIMED_FIGURES, *TOTALS, "size")


def table(points: Sequence[Point], check: str) -> list[Line]:
    """Return the comparison as a table with a column for each protocol.

    If there are many protocols, or `--vary` is used, each protocol gets rows instead.
    """
    every = [one for point in points for one in point.summaries.values()]
    labels, (vary, summaries) = shown_figures(every), points[0]
    if not vary and len(summaries) <= _MOST_COLUMNS:
        summaries = by_trust(summaries)
        body = [
            [label, *(_cell(one, key) for one in summaries.values())]
            for key, label in labels.items()
        ]
        verdicts = ["verdict", *(one.verdict.mark for one in summaries.values())]
        return [*table_lines(["", *summaries], [verdicts, *body]), *_footnotes(points, check)]
    usual = _IN_A_TIMED_ROW if "ticks" in labels else _IN_A_ROW
    wanted = [key for key in labels if key in usual or is_measure(key) or (vary and _is_extra(key))]
    keys = [key for key in wanted if any(key in one.spreads for one in every)]
    rows = [
        [name, *map(str, point.vary.values()), one.verdict.mark, *(_cell(one, key) for key in keys)]
        for point in points
        for name, one in by_trust(point.summaries).items()
    ]
    for series in series_of(points):
        exponents = ["–" if (x := series.exponent(key)) is None else f"{x:.2f}" for key in keys]
        if set(exponents) - {"–"}:
            held = map(str, series.held.values())
            rows.append([series.protocol, "exponent", *held, "", *exponents])
    # Each heading is split over two lines, to keep the columns narrow.
    halves = [_halves(labels[key]) for key in keys]
    above = ["", *[""] * len(vary), "", *(first for first, _ in halves)]
    below = ["", *vary, "verdict", *(second for _, second in halves)]
    first, second, *rest = table_lines(above, [below, *rows])
    return [first, plain(second[0][0], "cyan"), *rest, *_footnotes(points, check)]


def troubles(points: Sequence[Point], seeds: Sequence[int]) -> list[Line]:
    """Return a line for each distinct warning, and for each protocol's first failure."""
    warnings: dict[str, None] = {}
    failures: dict[str, str] = {}
    for vary, summaries in points:
        where = "".join(f" and {name}={value}" for name, value in vary.items())
        for name, summary in summaries.items():
            for seed, one in zip(seeds, summary.trials, strict=True):
                warnings.update(dict.fromkeys(f"warning: {name} {text}" for text in one.warnings))
                if one.failure and one.failure.startswith("stage"):
                    failures.setdefault(name, f"with --seed {seed}{where} in {one.failure}")
                elif one.failure:
                    failures.setdefault(name, f"as {one.failure}")
    lines = [plain(text, "yellow") for text in warnings]
    return lines + [plain(f"{name} FAILED {text}", "red") for name, text in failures.items()]


def as_json(points: Sequence[Point], seeds: Sequence[int], version: int) -> dict[str, Any]:
    def one_point(summaries: Summaries) -> dict[str, Any]:
        protocols = {name: _in_full(one) for name, one in summaries.items()}
        return {**heading(list(summaries.values())), "protocols": protocols}

    def heading(every: Sequence[Summary]) -> dict[str, Any]:
        ok, checked = all(one.ok for one in every), all(one.checked for one in every)
        return {"format": version, "ok": ok, "checked": checked, "seeds": list(seeds)}

    if not points[0].vary:
        return one_point(points[0].summaries)
    return {
        **heading([one for point in points for one in point.summaries.values()]),
        "points": [{"vary": vary, **one_point(summaries)} for vary, summaries in points],
        "exponents": list(map(_exponents, series_of(points))),
    }


def write_table(path: Path, points: Sequence[Point]) -> None:
    labels = figures_of(one for point in points for one in point.summaries.values())
    figures = [name for key in labels for name in (key, f"{key}_deviation")]
    usual = 2 * len(FIGURES)
    columns = ["protocol", "ok", *figures[:usual], "checked", "verdict", *figures[usual:]]
    headings = {name: f"vary_{name}" if name in columns else name for name in points[0].vary}
    records = (
        {
            **{headings[key]: value for key, value in vary.items()},
            "protocol": name,
            **_record(summary),
            **{f"{key}_deviation": spread.deviation for key, spread in summary.spreads.items()},
        }
        for vary, summaries in points
        for name, summary in summaries.items()
    )
    write_csv(path, [*headings.values(), *columns], records)


def _is_extra(key: str) -> bool:
    """Return whether a metric is a protocol's counter, or its bound on rounds per change.

    A table in a terminal has no room for the other bounds.
    """
    return not is_usual(key) and ("bound_" not in key or key == "bound_rounds")


def _cell(summary: Summary, key: str) -> str:
    if not summary.ok or key not in summary.spreads:
        return "–"
    mean, deviation = map(figure_text, summary.spreads[key])
    text = f"{mean} ± {deviation}" if len(summary.trials) > 1 else mean
    return text if summary.checked else f"({text})"


def _halves(label: str) -> tuple[str, str]:
    """Split a column's label into the two lines of its heading."""
    for joint in (" per ", " to ", " in ", " on ", " at ", " × "):
        first, found, rest = label.rpartition(joint)
        if found:
            return first, joint.lstrip() + rest
    return "", label


def _footnotes(points: Sequence[Point], check: str) -> Iterator[Line]:
    verdicts = ((name, one.verdict) for _, own in points for name, one in by_trust(own).items())
    for name, verdict in dict.fromkeys(verdicts):
        if verdict is Verdict.FAILED:
            yield plain(f"{name} FAILED, so only --csv and --json give its figures", "red")
        elif verdict is Verdict.PARTLY_CHECKED:
            yield plain(f"{name} is unchecked but for its last stage: --check {check}", "yellow")
        elif verdict is Verdict.UNCHECKED:
            reason = "--check off" if check == "off" else "it has no checker"
            yield plain(f"{name} is unchecked, and may be wrong: {reason}", "yellow")


def _in_full(summary: Summary) -> dict[str, Any]:
    trials = [
        {**one.figures, "error": one.failure, "checked": all(one.checked)} for one in summary.trials
    ]
    deviations = {key: spread.deviation for key, spread in summary.spreads.items()}
    return {**_record(summary), "deviations": deviations, "trials": trials}


def _exponents(series: Series) -> dict[str, Any]:
    fitted = {key: series.exponent(key) for key in figures_of(series.summaries)}
    return {"protocol": series.protocol, "held": series.held, **fitted}


def _record(summary: Summary) -> dict[str, object]:
    means = {key: spread.mean for key, spread in summary.spreads.items()}
    marks = {"ok": summary.ok, "checked": summary.checked, "verdict": summary.verdict}
    return {**marks, **dict.fromkeys(FIGURES), **means}
