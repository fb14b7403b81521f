"""`matrix-product` keeps the product P = S·T of two changing matrices (Foerster et al., Theorem
9.3).

A link's weight gives its ends' entries in both matrices, so a node knows its row and its column of
each. The diagonals are 0.

Invariant  A node holds its row of P. P grows by ΔS·(T after) + (S before)·ΔT, which does the work
           of the paper's three products in two. The second product is computed transposed.
Bound      A stage with α changes takes O((α/n)^⅓ + 1) rounds, and a node stores O(n) numbers
           between stages. After a crash or a recovery the product is computed anew.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from netmend_node import Changes, parameter
from netmend_node.protocols.congested_clique.blocks import (
    BLOCK_MESSAGES,
    MODULUS,
    Multiplier,
    Row,
    product_cost,
)
from netmend_node.protocols.congested_clique.schedule import Load, Steps
from netmend_node.protocols.congested_clique.state import changes_and_nodes
from netmend_node.protocols.stage import Limits, Stage, when_changes_wait


class _Lines(NamedTuple):
    """These are one node's row and column in each of the two matrices S and T."""

    s_row: Row
    s_column: Row
    t_row: Row
    t_column: Row


class MatrixProduct(Multiplier):
    """Keeps the product of two matrices whose entries are the weights of a complete graph."""

    problem = "matrix-product"
    messages = BLOCK_MESSAGES
    base = parameter(
        0,
        "0 if a weight is its ends' entries in both matrices; else from 2, if it is four digits",
        valid=lambda base: base == 0 or base >= 2,
    )

    def __init__(self) -> None:
        super().__init__()
        self.lines = _Lines({}, {}, {}, {})
        self.row: Counter[int] = Counter()

    def output(self) -> dict[str, list[int]]:
        return {"row": [self.row[column] % MODULUS for column in range(self.n)]}

    @classmethod
    def bounds(cls, stage: Stage) -> Limits:
        alpha, nodes = changes_and_nodes(stage)
        rounds, messages = product_cost(nodes, 2 * alpha)
        return when_changes_wait(stage, 2 * rounds + 2, 2 * messages + 2 * nodes**2)

    def _update(self, changes: Changes) -> Steps[None]:
        if changes.lost or changes.gained:
            self.lines, self.row = _Lines({}, {}, {}, {}), Counter()
        before, self.lines = self.lines, self._read_lines()
        change = _Lines(*map(_difference, self.lines, before))
        if change.s_row or change.t_column:
            self._tell_all(Load((len(change.s_row), len(change.t_column))))
        loads = [load.changes for _, load in (yield 1)]
        in_s, in_t = (sum(load[which] for load in loads) for which in (0, 1))
        dense = self.lines.t_row if change.s_column else {}
        self.row.update((yield from self._multiply(change.s_row, dense, in_s)))
        if in_t:
            dense = before.s_column if change.t_row else {}
            column = yield from self._multiply(change.t_column, dense, in_t)
            self.row.update((yield from self._transpose(column)))

    def _read_lines(self) -> _Lines:
        lines: list[dict[int, int]] = [{}, {}, {}, {}]
        for other, weight in self.links.items():
            for number, line in enumerate(lines):
                place = number ^ (self.id > other)
                entry = int(weight) // self.base**place % self.base if self.base else int(weight)
                if entry % MODULUS:
                    line[other] = entry % MODULUS
        return _Lines(*lines)


def _difference(after: Row, before: Row) -> Row:
    differences = (
        (key, after.get(key, 0) - before.get(key, 0)) for key in sorted({*after, *before})
    )
    return {key: value for key, value in differences if value}
