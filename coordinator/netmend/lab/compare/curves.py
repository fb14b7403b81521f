"""This module plots each cost against the first name given to `--vary`. A curve shows the mean, its
standard deviation, the fitted exponent and the protocol's bound.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator

from netmend.lab.compare.points import Point, Series, series_of
from netmend.lab.compare.summary import figure_text, shown_figures
from netmend.pictures.colours import PALETTE
from netmend.pictures.paper import paper_style, save
from netmend_node.text import printable

_COLUMNS, _TIMED_COLUMNS = 3, 4
_MARKERS = "osD^vPX*"
_LEFT_OUT = ("bytes", "swapped", "stretch")


def draw(path: Path, title: str, points: Sequence[Point]) -> None:
    every, (name, *_) = series_of(points), points[0].vary
    labels = shown_figures(one for series in every for one in series.summaries)
    keys = [
        key
        for key in labels
        if "bound_" not in key and key not in _LEFT_OUT and any(one.along(key) for one in every)
    ] or [next(key for key in ("rounds", "ticks") if key in labels)]
    most_columns = _TIMED_COLUMNS if "ticks" in labels else _COLUMNS
    columns = 2 if len(keys) == 4 else min(len(keys), most_columns)
    rows = -(-len(keys) // columns)
    with paper_style():
        figure = Figure((3.3 * columns, 2.6 * rows + 0.8), layout="constrained")
        for place, key in enumerate(keys, 1):
            axes = figure.add_subplot(rows, columns, place, xlabel=printable(name))
            axes.set_title(printable(labels[key]))
            _draw_panel(axes, key, every)
        handles = [Line2D([], [], **_style(number, one)) for number, one in enumerate(every)]
        texts = list(map(_legend_text, every))
        if any("bound_" in key for key in labels):
            handles.append(Line2D([], [], color="grey", linestyle=":"))
            texts.append("its own bound")
        figure.legend(handles, texts, loc="outside lower center", ncols=columns + 1, frameon=False)
        figure.suptitle(printable(title))
        save(figure, path)


def _draw_panel(axes: Axes, key: str, every: Sequence[Series]) -> None:
    xs = list(dict.fromkeys(x for series in every for x in series.xs))
    is_numeric = not any(isinstance(x, str) for x in xs)
    place = {x: float(x) if is_numeric else number for number, x in enumerate(xs)}
    bound = f"build_bound_{key[6:]}" if key.startswith("build_") else f"bound_{key}"
    means = []
    for number, series in enumerate(every):
        style, pairs = _style(number, series), sorted(series.along(key), key=lambda p: place[p[0]])
        own = [one.spreads[key] for _, one in pairs]
        at, ys = [place[x] for x, _ in pairs], [spread.mean for spread in own]
        bars = axes.errorbar(at, ys, [spread.deviation for spread in own], capsize=2, **style)
        if (exponent := series.exponent(key)) is not None:
            bars.set_label(f"slope {exponent:.2f}")
        limits = sorted((place[x], one.spreads[bound].mean) for x, one in series.along(bound))
        axes.plot([x for x, _ in limits], [y for _, y in limits], ":", color=style["color"])
        means += ys
    if is_numeric and min(place.values()) > 0 and means and min(means) > 0:
        axes.set(xscale="log", yscale="log")
        axes.xaxis.set_minor_locator(NullLocator())
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axes.yaxis.set_major_formatter(lambda value, _: figure_text(value))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xticks(list(place.values()), [printable(str(x)) for x in xs])
    axes.grid(alpha=0.25)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize="small")


def _style(number: int, series: Series) -> dict[str, Any]:
    """Return a curve's colour and marker. The marker is hollow unless every stage was checked."""
    colour, marker = PALETTE[number % len(PALETTE)], _MARKERS[number % len(_MARKERS)]
    fill = colour if all(one.checked for one in series.summaries) else "w"
    return {"color": colour, "marker": marker, "markersize": 4, "mfc": fill}


def _legend_text(series: Series) -> str:
    failed = [str(x) for x, one in zip(series.xs, series.summaries, strict=True) if not one.ok]
    unchecked = "" if all(one.checked for one in series.summaries) else " (unchecked)"
    return printable(series.label + (f" (FAILED at {', '.join(failed)})" if failed else unchecked))
