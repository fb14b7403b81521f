"""`spanner-uniform` is Elkin's spanner for nodes that do not know n (§4 of his paper).

It differs from `spanner` only in how nodes draw their radii. A radius is at least j with
probability sparsity^-j, and has no upper limit. A node has as many levels as the labels that reach
it need.

Invariant  The invariant is that of `spanner`. If R is the largest radius in a component, the
           stretch there is 2R + 1. R is about log n / log sparsity.
Messages   The messages are those of `spanner`.
Bound      The network is quiet R + 2 rounds after the last change,
           and the spanner has O(n · sparsity · R) links.
"""

from __future__ import annotations

import math
from typing import Any

from netmend_node import parameter
from netmend_node.protocols.spanner import Spanner
from netmend_node.protocols.stage import Limits, Stage
from netmend_node.protocols.weight_classes import limits_by_levels

_ODDS = 10**6
"""The odds are this many to one against any node drawing a larger radius than the bounds allow
for."""


class SpannerUniform(Spanner):
    """Keeps Elkin's spanner without knowing n. The stretch follows from the nodes' random radii."""

    __slots__ = ()

    problem = "uniform-spanner"
    stretch: Any = None
    sparsity = parameter(
        4.0, "one node in so many draws a longer radius, from 1.5", valid=lambda q: q >= 1.5
    )

    def __init__(self) -> None:
        self.rank = 0
        while self.random.random() * self.sparsity < 1:
            self.rank += 1
        del self.random
        self.parts = {} if self.weighted else {0: self.new_part()}

    def output(self) -> dict[str, Any]:
        return {**super().output(), "radius": self.rank}

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        levels = 1 + math.ceil(math.log(stage.n * _ODDS, cls.sparsity))
        return limits_by_levels(cls, stage, levels, stage.n * cls.sparsity * levels)
