"""This module chooses κ and δ, which say how many changes a layer of `bfs-lazy` tolerates between
rebuilds.

The values come from the dissertation or from the user, and are capped to keep the error within ε.
"""

from __future__ import annotations

import math
from typing import NamedTuple


class Tuning(NamedTuple):
    """A layer tolerates κ changes between rebuilds, each of which adds less than δ hops of
    error."""

    kappa: int
    delta: int

    @property
    def error(self) -> int:
        return self.kappa * (self.delta - 1)

    @property
    def lag(self) -> int:
        """The report of a change may take this many stages to reach the root."""
        return max(1, self.kappa // 2)


EXACT = Tuning(0, 1)
"""This tuning keeps a layer exact. With δ = 1 no tolerated change adds error, so none is
counted."""


def from_paper(depth: int, inserting: bool, n: int, q: int, epsilon: float) -> Tuning:
    """Return κ and δ from Theorems 5.3.10 and 5.4.9 of Krinninger's dissertation.

    Where those theorems recompute the tree or use Even and Shiloach's algorithm, return `EXACT`.
    """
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
    """Return the error, in hops, that a layer of this depth may add to a distance.

    The nodes that take their parents from the layer are deeper than depth/2, and the errors of all
    layers up to it sum to less than twice its own. So a quarter of ε·depth keeps the total within
    ε.
    """
    return int(epsilon * depth / 4)


def capped(wish: Tuning, depth: int, epsilon: float) -> Tuning:
    """Reduce κ and δ until the layer's error fits its budget.

    κ is reduced first, because a δ that is too small for the changes would force a rebuild every
    time.
    """
    room = budget(depth, epsilon)
    delta = min(wish.delta, room + 1)
    return Tuning(min(wish.kappa, room // (delta - 1)), delta) if delta > 1 else EXACT


def chosen(
    depth: int, epsilon: float, paper: Tuning, kappa: int | None, delta: int | None
) -> Tuning:
    """Return a layer's κ and δ. If the user sets only one, the other is as large as the cap
    allows."""
    if kappa is None and delta is None:
        return capped(paper, depth, epsilon)
    wish = Tuning(kappa or depth, delta or budget(depth, epsilon) // (kappa or 1) + 1)
    return capped(wish, depth, epsilon)
