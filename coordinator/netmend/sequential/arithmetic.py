"""Decides whether a structure may add its weights as doubles, or must add them as fractions.

Doubles are quicker, and their rounding is harmless while a sum is short enough to notice every
weight. Beyond that, 10**16 + 1 plus 0.5 is 10**16, so a node would lie above its own parent.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from netmend.sequential.levels import Length

_DOUBLE_RANGE = 2**52
"""A double that is this many times a weight may lose the weight when the two are added."""


class Arithmetic:
    """It is told every weight that a structure is given. Once it is exact, it stays so."""

    def __init__(self, node_count: int) -> None:
        self.is_exact = False
        self._most_edges = max(1, node_count - 1)
        self._heaviest: Length = 0
        self._safe_sum = math.inf
        """A double below this notices each weight so far."""

    def admit(self, weights: Iterable[Length]) -> bool:
        """Return whether these weights are the first to call for fractions."""
        was_exact = self.is_exact
        for weight in filter(None, weights):
            grain = weight if isinstance(weight, float) else 1
            self._safe_sum = min(self._safe_sum, grain * _DOUBLE_RANGE)
            self._heaviest = max(self._heaviest, weight)
        self.is_exact = self._most_edges * self._heaviest >= self._safe_sum
        return self.is_exact and not was_exact

    def length(self, weight: Length) -> Length:
        """A weight as the structure adds it."""
        return Fraction(weight) if self.is_exact and isinstance(weight, float) else weight

    def answer(self, length: Length) -> float:
        """A sum as callers get it: a fraction only where a double would lose too much."""
        answer: float = length
        if type(length) is not Fraction:
            return answer
        if length < self._safe_sum or float(length) == length:
            return float(length)
        return length.numerator if length.denominator == 1 else answer
