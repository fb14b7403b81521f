"""This module plots how each figure of a sweep is distributed over the failures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from netmend.lab.sweep import Outcome, figures_of
from netmend.pictures.colours import PALETTE
from netmend.pictures.paper import paper_style, save
from netmend_node.text import printable

_COLUMNS = 3
_DASHES = ("-", "--", "-.", ":")


def draw(path: Path, title: str, outcomes: Sequence[Outcome], labels: Mapping[str, str]) -> None:
    """Draw a panel for each label, with the share of failures that are at or below each value.

    A repair that failed its check has no value, so that protocol's curve ends below 100%.
    """
    names, columns = list(outcomes[0].stage.protocols), min(len(labels), _COLUMNS)
    rows = -(-len(labels) // columns)
    with paper_style():
        figure = Figure((3.2 * columns, 2.3 * rows + 0.7), layout="constrained")
        curves = {}
        for place, (key, label) in enumerate(labels.items()):
            axes = figure.add_subplot(rows, columns, place + 1, xlabel=printable(label))
            for number, name in enumerate(names):
                results = [one.stage.protocols[name] for one in outcomes]
                figures = [figures_of(result) for result in results if result.ok]
                values = sorted(one[key] for one in figures if key in one)
                shares = [count / len(results) for count in range(len(values) + 1)]
                colour, dash = PALETTE[number % len(PALETTE)], _DASHES[number % len(_DASHES)]
                failed = len(results) - len(figures)
                text = f"{name} (FAILED {failed:,} of {len(results):,})" if failed else name
                (curves[printable(text)],) = axes.step(
                    [*values[:1], *values], shares if values else [], dash, c=colour, where="post"
                )
            axes.set(ylim=(0, 1.03), ylabel="" if place % columns else "failures at or below")
            if axes.dataLim.x0 == axes.dataLim.x1:
                axes.set_xlim(axes.dataLim.x0 - 0.1, axes.dataLim.x0 + 1)
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.grid(alpha=0.25)
        figure.legend(curves.values(), curves, loc="outside lower center", ncols=4, frameon=False)
        figure.suptitle(printable(title))
        save(figure, path)
