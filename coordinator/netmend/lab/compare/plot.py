"""This module draws a comparison as bars, with a panel for each metric and a row for each protocol.

Bars invite a ranking, so only the protocols with the best verdict get bars. The bars are hollow
unless that verdict is `ok`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from netmend.lab.compare.summary import Summary, Verdict, figure_text, is_usual, shown_figures
from netmend.pictures.colours import PALETTE
from netmend.pictures.paper import paper_style, save
from netmend_node.text import printable

_COLUMNS = 4


def draw(path: Path, title: str, summaries: Mapping[str, Summary]) -> None:
    titles = shown_figures(summaries.values())
    found = {key for one in summaries.values() for key in one.spreads}
    keys = [key for key in titles if key in found and is_usual(key)] or ["rounds"]
    lines = -(-len(keys) // _COLUMNS)
    labels = [_label(name, one) for name, one in summaries.items()]
    with paper_style():
        height = lines * (0.9 + 0.3 * len(labels)) + 0.4
        figure = Figure((11, height), layout="constrained")
        for place, key in enumerate(keys):
            axes = figure.add_subplot(
                lines, min(len(keys), _COLUMNS), place + 1, title=printable(titles[key])
            )
            _draw_rows(axes, key, list(summaries.values()))
            axes.set_yticks(range(len(labels)), [""] * len(labels) if place % _COLUMNS else labels)
            axes.set(ylim=(len(labels) - 0.5, -0.5), xticks=[], xmargin=0.25)
            axes.set_xlim(left=0)
            axes.spines[["top", "right", "bottom"]].set_visible(False)
        figure.suptitle(printable(title))
        save(figure, path)


def _label(name: str, summary: Summary) -> str:
    return printable(name if summary.verdict is Verdict.OK else f"{name} ({summary.verdict.mark})")


def _draw_rows(axes: Axes, key: str, summaries: Sequence[Summary]) -> None:
    best = min((one.verdict for one in summaries), key=list(Verdict).index)
    for row, summary in enumerate(summaries):
        if not summary.ok:
            _note(axes, row, summary.verdict.mark, "firebrick")
        elif spread := summary.spreads.get(key):
            text = figure_text(spread.mean)
            if summary.verdict is not best:
                _note(axes, row, f"{summary.verdict.mark} ({text})", "grey")
                continue
            colour, solid = PALETTE[row % len(PALETTE)], summary.checked
            bar = axes.barh(row, spread.mean, xerr=spread.deviation, color=colour)
            bar[0].set(fill=solid, edgecolor=colour, hatch=None if solid else "//")
            axes.bar_label(bar, [text if solid else f"({text})"], padding=3)


def _note(axes: Axes, row: int, text: str, colour: str) -> None:
    """Write a note in the middle of a row, where nobody takes it for the label of a short bar."""
    across = axes.get_yaxis_transform()
    axes.text(0.5, row, text, transform=across, color=colour, ha="center", va="center")
