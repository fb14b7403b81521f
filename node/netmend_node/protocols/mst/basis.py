"""This module has Peleg's pipelined search for a matroid's best basis, and the two matroids that
the repair of `mst` uses (Foerster et al., §7.5 and §7.6).

Invariant  A node passes its subtree's links up, best first, and drops each link that depends on
           those that it has passed. It takes a link only when no child can still send a better one.
Messages   Offer carries the sender's next link, if any, and says whether that is the last.
Bound      The search takes as many rounds as the tree's depth plus the size of a basis.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple, Protocol

from netmend_node import Mail, Weight
from netmend_node.protocols.mst.euler import Link

Rank = tuple[Weight, int, int]
Chord = tuple[int, int]
"""A chord is a link outside the tree, which closes one cycle. It is given by the positions of its
two ends in the tree's Euler tour."""
_FIRST = (-inf, 0, 0)


class Offer(NamedTuple):
    link: Link | None
    last: bool


class Matroid(Protocol):
    def rank(self, link: Link) -> Rank:
        """Return the key by which links are sorted. A link with a lower key is preferred for the
        basis."""

    def admit(self, link: Link) -> bool:
        """Add the link if it is independent of those admitted so far, and return whether it was
        added."""


class Replacements:
    """This graphic matroid selects the lightest links that join trees without closing a cycle."""

    def __init__(self) -> None:
        self._merged_into: dict[int, int] = {}

    def rank(self, link: Link) -> Rank:
        return link[:3]

    def admit(self, link: Link) -> bool:
        one, other = self._find(link[3][0]), self._find(link[4][0])
        if one != other:
            self._merged_into[one] = other
        return one != other

    def _find(self, root: int) -> int:
        merged = self._merged_into
        while root in merged:
            above = merged[root]
            merged[root] = root = merged.get(above, above)
        return root


class Surplus:
    """This dual matroid selects the heaviest links that a tree with extra links can lose while it
    stays connected.

    Each extra link, or chord, closes one cycle. Give each link one bit for every chord whose cycle
    it lies on. Links can be removed together exactly if these vectors are linearly independent over
    GF(2).
    """

    def __init__(self, chords: Sequence[Chord], chord_links: Iterable[Link] = ()) -> None:
        self._chords = chords
        self._own_cycle: dict[Link, int] = {}
        for bit, link in enumerate(chord_links):
            self._own_cycle[link] = 1 << bit
        self._by_top_bit: dict[int, int] = {}

    def rank(self, link: Link) -> Rank:
        return -link[0], -link[1], -link[2]

    def admit(self, link: Link) -> bool:
        if len(self._by_top_bit) == len(self._chords):
            return False
        cycles = self._own_cycle.get(link) or self.cycles(link[3][2], link[4][2])
        while cycles:
            top_bit = cycles.bit_length()
            if top_bit not in self._by_top_bit:
                self._by_top_bit[top_bit] = cycles
                return True
            cycles ^= self._by_top_bit[top_bit]
        return False

    def cycles(self, out: int, back: int) -> int:
        """Return a bit for each chord whose cycle contains the tree link with these two tour steps.

        A tree link lies on a chord's cycle if exactly one end of the chord is below the link.
        """
        down, up = (out, back) if out < back else (back, out)
        cycles = 0
        for bit, (one, other) in enumerate(self._chords):
            if (down < one <= up) != (down < other <= up):
                cycles |= 1 << bit
        return cycles


class Search:
    """This is one node's part in the search for a basis. It merges its links with its
    children's."""

    __slots__ = ("_heap", "_matroid", "_reached")

    def __init__(self, matroid: Matroid, own: Iterable[Link], children: Iterable[int]) -> None:
        self._matroid = matroid
        self._heap: list[tuple[Rank, Link]] = []
        for link in own:
            heappush(self._heap, (matroid.rank(link), link))
        self._reached: dict[int, Rank] = dict.fromkeys(children, _FIRST)
        """This maps each child that has more links to send to the rank of its latest offer."""

    @property
    def finished(self) -> bool:
        return not self._reached

    def advance(self, offers: Mail) -> list[Link]:
        """Take the children's offers, and return the next links of this subtree's basis."""
        heap, reached, matroid = self._heap, self._reached, self._matroid
        for child, offer in offers.items():
            if (link := offer.link) is not None:
                reached[child] = rank = matroid.rank(link)
                heappush(heap, (rank, link))
            if offer.last:
                del reached[child]
        if not heap:
            return []
        safe = min(reached.values()) if reached else (inf, 0, 0)
        found = []
        while heap and heap[0][0] <= safe:
            _, link = heappop(heap)
            if matroid.admit(link):
                found.append(link)
        return found
