"""This module reads lengths of time, such as "12 ms", and shows ticks in the unit of `--tick`."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

SECONDS_IN = {
    "ns": Fraction(1, 10**9),
    **dict.fromkeys(("us", "µs", "μs"), Fraction(1, 10**6)),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
}
_DURATION = re.compile(r"([0-9]{1,20}\.?[0-9]{0,20}|\.[0-9]{1,20}) *(\w+)")


class Duration(NamedTuple):
    amount: Fraction
    unit: str

    @property
    def seconds(self) -> Fraction:
        return self.amount * SECONDS_IN[self.unit]

    def times(self, ticks: float) -> float:
        """Return how long so many ticks of this length last, in this duration's unit."""
        return float(self.amount * Fraction(ticks))


def duration_of(text: str | None) -> Duration | None:
    """Return the duration that a text such as "0.5 ms" gives, or None if it gives none."""
    match = _DURATION.fullmatch((text or "").strip())
    return Duration(Fraction(match[1]), match[2]) if match and match[2] in SECONDS_IN else None
