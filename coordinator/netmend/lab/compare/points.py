"""This module expands `--vary` into every combination of values, and fits how the metrics grow with
the first varied name.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from statistics import StatisticsError, linear_regression
from typing import NamedTuple

from netmend.errors import InputError
from netmend.lab.compare.summary import Summary
from netmend_node.text import quote

Value = int | float | str
Setting = Mapping[str, Value]
_MOST_POINTS = 10_000


class Point(NamedTuple):
    """A point holds one combination of `--vary` values, and each protocol's results for it."""

    vary: Setting
    summaries: Mapping[str, Summary]


class Series(NamedTuple):
    """A series holds one protocol's results for each value of the first name given to `--vary`,
    while the other varied names keep the values in `held`.
    """

    protocol: str
    held: Setting
    xs: list[Value]
    summaries: list[Summary]

    @property
    def label(self) -> str:
        return ", ".join([self.protocol, *(f"{name}={x}" for name, x in self.held.items())])

    def along(self, key: str) -> list[tuple[Value, Summary]]:
        """Return each varied value at which the protocol passed and has this metric, with its
        summary.
        """
        pairs = zip(self.xs, self.summaries, strict=True)
        return [(x, one) for x, one in pairs if one.ok and key in one.spreads]

    def exponent(self, key: str) -> float | None:
        """Return the slope of the metric's least-squares line on log-log axes, or None if none
        fits.
        """
        means = [(x, one.spreads[key].mean) for x, one in self.along(key)]
        logs = [
            (math.log(x), math.log(y)) for x, y in means if not isinstance(x, str) and x > 0 < y
        ]
        with suppress(StatisticsError):
            return round(linear_regression([x for x, _ in logs], [y for _, y in logs]).slope, 3) + 0
        return None


def settings_of(options: Sequence[str]) -> list[Setting]:
    """Return every combination of the values in `--vary` options such as `n=8,16,32`.

    If no option is given, the result is a single empty combination.
    """
    values: dict[str, list[Value]] = {}
    for option in options:
        name, _, listed = (part.strip() for part in option.partition("="))
        words = [word.strip() for word in listed.split(",")]
        if not (name and all(words)):
            raise InputError(f"--vary takes NAME=A,B,C, not {quote(option)}")
        if name in values:
            raise InputError(f"--vary names {quote(name)} twice; give all its values at once")
        values[name] = list(dict.fromkeys(map(_value_of, words)))
    if (count := math.prod(map(len, values.values()))) > _MOST_POINTS:
        raise InputError(f"that makes {count:,} combinations, and the limit is {_MOST_POINTS:,}")
    return [dict(zip(values, own, strict=True)) for own in product(*values.values())]


def series_of(points: Sequence[Point]) -> list[Series]:
    found: dict[tuple[object, ...], Series] = {}
    for vary, summaries in points:
        if not vary:
            continue
        (_, x), *held = vary.items()
        for name, summary in summaries.items():
            series = found.setdefault((name, *held), Series(name, dict(held), [], []))
            series.xs.append(x)
            series.summaries.append(summary)
    return list(found.values())


def _value_of(word: str) -> Value:
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := kind(word)):
                return number
    return word
