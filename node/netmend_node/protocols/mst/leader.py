"""The leader of an MST repair decides the cuts and joins, in an order that every node follows.

Each order names its link by the labels that hold once the orders before it are carried out. So a
node applies an order on arrival and forgets it, and only the leader keeps the batch.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import IntEnum
from math import inf
from typing import Any, NamedTuple

from netmend_node.protocols.mst.euler import Link, Place, cut, join

_CHORDS_PER_ORDER = 5
"""One order lists at most this many chords (new links outside the tree), to fit in 64 bytes."""


class Verb(IntEnum):
    NOTHING = 0
    CUT = 1
    JOIN = 2
    NOTE_CHORDS = 3


class Then(IntEnum):
    """This says what a node does after it has carried out an order of the repair's leader."""

    WAIT = 0
    FIND_REPLACEMENTS = 1
    FIND_SURPLUS = 2
    REST = 3


class Order(NamedTuple):
    verb: Verb
    subject: Any
    then: Then = Then.WAIT


class Leader:
    """The leader plans an MST repair. Its public methods take reported links and return orders to
    send."""

    def __init__(self) -> None:
        self.spare: list[Link] = []
        """These are the new and the lighter links that are not in the tree, with up-to-date
        labels."""
        self._orders: list[Order] = []

    def begin(self, changed: Iterable[Link]) -> list[Order]:
        """Order the cut of the tree links that failed or got heavier, which are reported with
        infinite weight."""
        links = sorted(set(changed))
        self.spare = [link for link in links if link[0] != inf]
        broken = links[len(self.spare) :]
        if not broken:
            return self.reconnect([])
        self._cut(broken)
        return self._issue(Then.FIND_REPLACEMENTS)

    def reconnect(self, replacements: list[Link]) -> list[Order]:
        """Order the joins that make the component one tree. The new links left over become its
        chords."""
        self._join(replacements)
        chords = [(link[3][2], link[4][2]) for link in self.spare]
        for first in range(0, len(chords), _CHORDS_PER_ORDER):
            self._orders.append(Order(Verb.NOTE_CHORDS, chords[first : first + _CHORDS_PER_ORDER]))
        return self._issue(Then.FIND_SURPLUS if chords else Then.REST)

    def exchange(self, surplus: list[Link]) -> list[Order]:
        """Order the cut of the tree links in `surplus`, and the join of the new links that are not
        in it."""
        chords, unwanted = set(self.spare), set(surplus)
        self.spare = sorted(chords - unwanted)
        self._cut(sorted(unwanted - chords))
        self._join([])
        return self._issue(Then.REST)

    def _cut(self, links: list[Link]) -> None:
        while links:
            link = links.pop()
            self._orders.append(Order(Verb.CUT, link))
            links, self.spare = _moved(links, cut, link), _moved(self.spare, cut, link)

    def _join(self, first: list[Link]) -> None:
        """Order the join of these links and then of the spare ones, unless both ends are in one
        tree."""
        links, self.spare = (first + self.spare)[::-1], []
        while links:
            link = links.pop()
            if link[3][0] == link[4][0]:
                self.spare.append(link)
                continue
            self._orders.append(Order(Verb.JOIN, link))
            links, self.spare = _moved(links, join, link), _moved(self.spare, join, link)

    def _issue(self, then: Then) -> list[Order]:
        *orders, last = self._orders or [Order(Verb.NOTHING, None)]
        self._orders = []
        return [*orders, last._replace(then=then)]


def _moved(links: list[Link], move: Callable[[Place, Link], Place], by: Link) -> list[Link]:
    return [(weight, u, v, move(at_u, by), move(at_v, by)) for weight, u, v, at_u, at_v in links]
