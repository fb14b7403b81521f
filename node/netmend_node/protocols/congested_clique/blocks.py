"""This module multiplies a sparse matrix Δ by any matrix B, block by block. It takes the place of
Theorem 9.2 of Foerster et al.

Node v has row v of both matrices, and gets row v of the product. The rows of Δ are split into a
groups, its columns into b groups, and the columns of B into n/(ab) groups. Each node multiplies one
pair of blocks.

Messages   Counts lets the nodes number the entries of each block of Δ. Factor carries an entry of Δ
           or B to a relay, and then to every node that needs it. Term carries an entry of a block
           product to a relay, which adds such entries up for the owner of the row.
Bound      With ρ entries of Δ for each node, the steps take about b, ρ/(ab), a and b rounds, which
           is O(ρ^⅓ + 1) at a = b = ρ^⅓. All nodes shuffle the indices in the same way, so that the
           blocks of Δ are about equally full. If they are not, the schedule just gets longer.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import product
from random import Random
from typing import NamedTuple

from netmend_node.protocols.congested_clique.schedule import Heard, Load, Scheduled, Steps

Row = Mapping[int, int]
MODULUS = 2**61 - 1
"""All matrix entries are summed modulo this prime, so that an entry always fits in a message."""
_MOST_INNER_GROUPS = 12
"""The sparse matrix has at most this many groups of columns, so that their counts fit in 64
bytes."""


class Counts(NamedTuple):
    by_inner_group: tuple[int, ...]


class Factor(NamedTuple):
    is_sparse: bool
    row: int
    column: int
    value: int


class Term(NamedTuple):
    row: int
    column: int
    value: int


BLOCK_MESSAGES = (Load, Counts, Factor, Term)


class Cut(NamedTuple):
    """A cut splits the sparse matrix into `a` by `b` blocks, and the other one into `b` by `c`
    blocks.

    Rows and columns are given by their positions in the shuffled order of the nodes.
    """

    n: int
    a: int
    b: int

    @property
    def c(self) -> int:
        return self.n // (self.a * self.b)

    @property
    def sizes(self) -> tuple[int, int, int]:
        """These are the sizes of a group of rows, a group of inner indices, and a group of
        columns."""
        return -(-self.n // self.a), -(-self.n // self.b), -(-self.n // self.c)

    def rounds(self, largest_block: int) -> tuple[int, int, int]:
        """Return the rounds that the three longer steps of a block multiplication take.

        Factors go to their relays, then on to the multiplying nodes, and then terms go to their
        relays.
        """
        (rows, inner, columns), n = self.sizes, self.n
        to_multipliers = -(-largest_block // n) + -(-inner * columns // n)
        return self.b + 1, to_multipliers, -(-rows * columns // n)

    def multiplier(self, i: int, k: int, j: int) -> int:
        return (i * self.b + k) * self.c + j

    def relay(self, row: int, column: int) -> int:
        """Return the node that relays a matrix entry. Each entry of a row gets a different relay,
        and the entries of a block are spread evenly."""
        return (row * self.sizes[2] + column) % self.n


@lru_cache(maxsize=64)
def best_cut(n: int, entries: int) -> Cut:
    inner_groups = range(1, min(n, _MOST_INNER_GROUPS) + 1)
    cuts = (Cut(n, a, b) for b in inner_groups for a in range(1, n // b + 1))
    return min(cuts, key=lambda cut: sum(cut.rounds(-(-entries // (cut.a * cut.b)))))


def product_cost(n: int, entries: int) -> tuple[int, int]:
    """Return the most rounds and messages of a product whose sparse matrix has this many entries.

    The bound holds unless a block has more than twice its share of the entries, plus 2n.
    """
    cut = best_cut(n, entries)
    rounds = sum(cut.rounds(2 * entries // (cut.a * cut.b) + 2 * n)) + 2
    return rounds, rounds * n * n


class Multiplier(Scheduled):
    """This base class lets a protocol multiply and transpose matrices of which each node has one
    row."""

    def _multiply(self, sparse: Row, dense: Row, entries: int) -> Steps[dict[int, int]]:
        """Multiply two matrices, given this node's row of each, and return its row of the product.

        `entries` is the number of entries in the whole sparse matrix. `dense` may be empty if this
        node's column of the sparse matrix is empty.
        """
        if not entries:
            return {}
        nodes = self._live_nodes()
        Random(self.round).shuffle(nodes)
        place = {node: number for number, node in enumerate(nodes)}
        cut, own = best_cut(len(nodes), entries), place[self.id]
        rows, inner, _ = cut.sizes
        groups = Counter(place[column] // inner for column in sparse)
        if sparse:
            self._tell_all(Counts(tuple(groups[k] for k in range(cut.b))))
        blocks, numbers = Counter[tuple[int, int]](), [0] * cut.b
        for owner, counts in (yield 1):
            for k, count in enumerate(counts.by_inner_group):
                blocks[place[owner] // rows, k] += count
                numbers[k] += count * (own // rows * rows <= place[owner] < own)
        to_relays, to_multipliers, to_adders = cut.rounds(max(blocks.values()))

        for column, value in sparse.items():
            k = place[column] // inner
            relay = (numbers[k] + cut.multiplier(own // rows, k, 0)) % cut.n
            numbers[k] += 1
            self._post_to(nodes[relay], Factor(True, own, place[column], value))
        for column, value in dense.items():
            factor = Factor(False, own, place[column], value)
            self._post_to(nodes[cut.relay(own, place[column])], factor)
        for _, factor in (yield to_relays):
            for multiplier in _needing(factor, cut, blocks):
                self._post_to(nodes[multiplier], factor)
        for term in _terms((yield to_multipliers)):
            self._post_to(nodes[cut.relay(term.row, term.column)], term)
        for term in _summed(term for _, term in (yield to_adders)):
            self._post_to(nodes[term.row], term)
        return {nodes[term.column]: term.value for _, term in (yield 1)}

    def _transpose(self, row: Row) -> Steps[dict[int, int]]:
        for column, value in row.items():
            self._post_to(column, Term(column, self.id, value))
        return {term.column: term.value for _, term in (yield 1)}


def _needing(factor: Factor, cut: Cut, blocks: Mapping[tuple[int, int], int]) -> Iterator[int]:
    rows, inner, columns = cut.sizes
    if factor.is_sparse:
        i, k = factor.row // rows, factor.column // inner
        return (cut.multiplier(i, k, j) for j in range(cut.c))
    k, j = factor.row // inner, factor.column // columns
    return (cut.multiplier(i, k, j) for i in range(cut.a) if blocks[i, k])


def _terms(heard: Heard) -> list[Term]:
    sparse: dict[int, list[Factor]] = defaultdict(list)
    dense: dict[int, list[Factor]] = defaultdict(list)
    for _, factor in heard:
        (sparse[factor.column] if factor.is_sparse else dense[factor.row]).append(factor)
    pairs = (pair for k, own in sparse.items() for pair in product(own, dense[k]))
    return _summed((one.row, other.column, one.value * other.value) for one, other in pairs)


def _summed(terms: Iterable[tuple[int, int, int]]) -> list[Term]:
    sums: dict[tuple[int, int], int] = defaultdict(int)
    for row, column, value in terms:
        sums[row, column] += value
    return [Term(*place, value % MODULUS) for place, value in sums.items() if value % MODULUS]
