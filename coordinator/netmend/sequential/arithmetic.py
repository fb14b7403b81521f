"""This module decides whether a data structure may add edge weights as floats, or must use
fractions.

Floats are quicker, and their rounding is harmless as long as adding any weight still changes a sum.
With larger sums that fails: 10**16 + 1 plus 0.5 gives 10**16, so a node of a shortest-path tree
would seem closer to the root than its own parent.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from netmend.sequential.levels import Length

_DOUBLE_RANGE = 2**52
"""Adding a weight to a float that is this many times larger may leave the float unchanged."""


class Arithmetic:
    """Watches every weight that a data structure receives, and decides when sums need exact
    fractions. Once `is_exact` is true, it stays true."""

    def __init__(self, node_count: int) -> None:
        self.is_exact = False
        self._most_edges = max(1, node_count - 1)
        self._heaviest: Length = 0
        self._safe_sum = math.inf
        """A float sum below this limit still changes when any of the weights seen so far is
        added."""

    def admit(self, weights: Iterable[Length]) -> bool:
        """Record new weights, and return whether they force the switch from floats to fractions."""
        was_exact = self.is_exact
        for weight in filter(None, weights):
            grain = weight if isinstance(weight, float) else 1
            self._safe_sum = min(self._safe_sum, grain * _DOUBLE_RANGE)
            self._heaviest = max(self._heaviest, weight)
        self.is_exact = self._most_edges * self._heaviest >= self._safe_sum
        return self.is_exact and not was_exact

    def length(self, weight: Length) -> Length:
        """Return a weight in the type in which it is added: a float becomes a fraction once sums
        must be exact."""
        return Fraction(weight) if self.is_exact and isinstance(weight, float) else weight

    def answer(self, length: Length) -> float:
        """Convert a sum of weights for the caller. A fraction becomes a float, unless that would
        lose too much precision."""
        answer: float = length
        if type(length) is not Fraction:
            return answer
        if length < self._safe_sum or float(length) == length:
            return float(length)
        return length.numerator if length.denominator == 1 else answer
