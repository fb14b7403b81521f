"""How lazy each layer may be: the dissertation's κ and δ, the user's, and the cap on both."""

from __future__ import annotations

import math
from typing import NamedTuple


class Tuning(NamedTuple):
    """A layer puts up with κ changes in a phase, each of which costs less than δ hops."""

    kappa: int
    delta: int

    @property
    def error(self) -> int:
        return self.kappa * (self.delta - 1)

    @property
    def lag(self) -> int:
        """The stages that a token may take to reach the root."""
        return max(1, self.kappa // 2)


EXACT = Tuning(0, 1)
"""With δ = 1 no change costs anything, so none is counted."""


def from_paper(depth: int, inserting: bool, n: int, q: int, epsilon: float) -> Tuning:
    """Theorems 5.3.10 and 5.4.9. Where they recompute or use Even and Shiloach, it is exact."""
    if inserting:
        gamma = epsilon / 4
        lazy = q * depth * gamma**2 > n and depth > 4 * math.sqrt(q / (epsilon * n))
        kappa, delta = (q * depth * gamma**2 / n) ** (1 / 3), (n * depth**2 * gamma / q) ** (1 / 3)
    else:
        lazy = q * depth * epsilon**5 > 32 * n and depth > (q / n) ** (2 / 3)
        kappa, delta = (q * depth / n) ** (1 / 5), (n**2 * depth**3 / q**2) ** (1 / 5)
    # The margin keeps 64^(1/3) from rounding down to 3.
    return Tuning(int(kappa + 1e-9), int(delta + 1e-9)) if lazy else EXACT


def budget(depth: int, epsilon: float) -> int:
    """The error that a layer may add.

    Its own nodes are deeper than depth/2, and the errors of all layers up to it sum to less than
    twice its own. So a quarter of ε·depth keeps the total within ε.
    """
    return int(epsilon * depth / 4)


def capped(wish: Tuning, depth: int, epsilon: float) -> Tuning:
    """Give up κ first: a δ that is too small for the changes ends every phase at once."""
    room = budget(depth, epsilon)
    delta = min(wish.delta, room + 1)
    return Tuning(min(wish.kappa, room // (delta - 1)), delta) if delta > 1 else EXACT


def chosen(
    depth: int, epsilon: float, paper: Tuning, kappa: int | None, delta: int | None
) -> Tuning:
    """Where the user sets only one of κ and δ, the other is as large as the cap allows."""
    if kappa is None and delta is None:
        return capped(paper, depth, epsilon)
    wish = Tuning(kappa or depth, delta or budget(depth, epsilon) // (kappa or 1) + 1)
    return capped(wish, depth, epsilon)
