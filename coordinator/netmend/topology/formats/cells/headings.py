"""This module interprets a table's headings, and finds the pairs of them that may name a link's two
ends."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from fractions import Fraction
from functools import lru_cache
from itertools import permutations, product
from typing import NamedTuple

from netmend.topology.formats.cells import vocabulary as known
from netmend.topology.formats.cells.numbers import is_number

Words = tuple[str, ...]

MOST_COLUMNS = 60
"""Only this many columns are examined automatically. A later column is used only if an option names
it."""
_MOST_CHARS = 80
_KINDS = {*known.NODES, *known.PLACES, *known.FILLERS}
_PAIRS = known.DIRECTIONS | known.ROLES | known.MARKS
SIDES = {side for pair in _PAIRS for side in pair}
_MEANINGFUL = {
    *(*known.WEIGHTS, *known.MEASURES, *known.TIMES, *known.DURATIONS, *known.STATES),
    *(*known.DETAILS, *known.SERIALS, *known.LINKS, *known.NEIGHBOURS, "year"),
}
_NO_NODES = {*known.DETAILS, *known.TIMES, *known.WEIGHTS, *known.MEASURES, *known.UNITS_S}
_LONG_SIDES = "|".join(side for side in sorted(SIDES) if len(side) > 1)
_GLUED = re.compile(
    rf"({_LONG_SIDES})?"
    r"(node|vertex|router|site|device|host|city|station|switch|endpoint|port|time|date|id|name)"
    rf"({_LONG_SIDES}|[abz])?(id|name)?"
)
_WORD = re.compile(r"\d+|[^\W\d_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


class Firmness(IntEnum):
    """How sure it is that two cells are column headings, and not the names of two nodes."""

    FAINT = 1
    """The cells could well be node names, like `r1` and `r2`, or `a` and `b`."""
    PLAUSIBLE = 2
    """The cells may be headings or node names, like `Router A` and `Router B`, or `parent` and
    `child`."""
    FIRM = 3
    """The cells are almost certainly headings, like `source` and `target`."""


class Pair(NamedTuple):
    """Two columns whose headings name the two sides of one thing, such as `Router A` and
    `Router B`. `thing` holds the words that say what it is, here `router`."""

    a: int
    b: int
    thing: Words
    firmness: Firmness
    is_directed: bool = False
    """This is true if the two headings differ by words of direction, such as `from` and `to`."""


@lru_cache(4096)
def words(heading: str) -> Words:
    """Split a heading into lower-case words, so that `FromNodeId`, `from_node_id` and
    `From node ID (text)` all give the same result."""
    text = _HUMP.sub(" ", re.sub(r"(?<=\S)\s*[(\[].*", "", heading[:_MOST_CHARS]))
    found: list[str] = []
    for word in _WORD.findall(known.folded(text)):
        glued = _GLUED.fullmatch(word)
        found += filter(None, glued.groups()) if glued else [word]
    return tuple(found)


def says(heading: str, vocabulary: Sequence[str]) -> bool:
    """Return whether any word of the heading is in the vocabulary."""
    return any(word in vocabulary for word in words(heading))


def is_heading(cell: str) -> bool:
    """Return whether all words of the cell are common in column headings. Single letters such as
    `w`, and cells such as `id1`, do not count, because they are just as common in node names."""
    own = words(cell)
    usual = all(word in _MEANINGFUL or word in _KINDS or word in known.UNITS_S for word in own)
    return usual and any(len(word) > 1 for word in own)


def names_a_role(cell: str) -> bool:
    """Return whether the cell starts with a word for a weight, a time or a start."""
    own = words(cell)
    return bool(own) and own[0] in (*known.WEIGHTS, *known.TIMES, "start", "begin")


def unit_s(heading: str) -> int | Fraction | None:
    """Return the number of seconds in the time unit that a heading such as `time_ms` or
    `Duration (min)` names, or None if it names none."""
    own = (*words(heading), *words(heading.partition("(")[2]))
    return next((known.UNITS_S[word] for word in own if word in known.UNITS_S), None)


def pairs_in(cells: Sequence[str]) -> list[Pair]:
    """Return the pairs of columns that may hold a link's two ends, judging by their headings
    alone."""
    return [pair for pair in twins_in(cells) if _NO_NODES.isdisjoint(pair.thing)]


def twins_in(cells: Sequence[str]) -> list[Pair]:
    """Return the pairs of headings that name the two sides of anything, whether it is a node, a
    port or a time."""
    headings = [() if is_number(cell) else words(cell) for cell in cells[:MOST_COLUMNS]]
    sided = [(column, own) for column, own in enumerate(headings) if not SIDES.isdisjoint(own)]
    alike, unlike = [], []
    for (a, near), (b, far) in permutations(sided, 2):
        for sides, thing, other_thing in _differences(near, far):
            is_directed, both = sides in known.DIRECTIONS, thing or other_thing
            pair = Pair(a, b, both, _firmness(sides, both), is_directed)
            # Headings that differ in direction need not match exactly: `source` pairs with
            # `target_id`. But `a` does not pair with `router b`.
            is_loose = is_directed and {*thing, *other_thing} <= _KINDS
            if thing == other_thing or (is_loose and not (thing and other_thing)):
                alike.append(pair)
            elif is_loose:
                unlike.append(pair)
    # Headings about different things, such as `src_host` and `dst_switch`, form a pair only if
    # neither has a better match.
    matched = {column for pair in alike if pair.is_directed for column in (pair.a, pair.b)}
    unlike = [pair for pair in unlike if matched.isdisjoint((pair.a, pair.b))]
    # Columns that already form a pair, such as `start` and `stop` or `parent` and `child`, are
    # marked as taken. Otherwise `stop` could count as a node, and `parent` as its neighbour.
    taken = {column for pair in alike if not pair.thing for column in (pair.a, pair.b)}
    return [*alike, *unlike, *_with_neighbours(headings, taken)]


def firmness(cells: Sequence[str]) -> Firmness | None:
    """Return how sure it is that these cells are a header, or None if no two of them name a link's
    ends. A third heading such as `weight` makes any pair certain, so `a b weight` is a header."""
    pairs = pairs_in(cells)
    roles = {column for column, cell in enumerate(cells[:MOST_COLUMNS]) if names_a_role(cell)}
    if any(roles - {pair.a, pair.b} for pair in pairs):
        return Firmness.FIRM
    return max((pair.firmness for pair in pairs), default=None)


def _differences(near: Words, far: Words) -> Iterator[tuple[tuple[str, str], Words, Words]]:
    """Yield each pair of opposite words in two headings, such as `from` and `to`, together with the
    remaining words of each heading."""
    for (i, side), (j, other) in product(enumerate(near), enumerate(far)):
        if (side, other) in _PAIRS:
            yield (side, other), near[:i] + near[i + 1 :], far[:j] + far[j + 1 :]


def _firmness(sides: tuple[str, str], thing: Words) -> Firmness:
    if not _KINDS.issuperset(thing):
        return Firmness.FAINT if sides in known.MARKS else Firmness.PLAUSIBLE
    if sides in known.DIRECTIONS or thing in (("node",), ("vertex",), ("id",), ("endpoint",)):
        return Firmness.FIRM
    return Firmness.PLAUSIBLE if thing or sides in known.ROLES else Firmness.FAINT


def _with_neighbours(headings: list[Words], taken: set[int]) -> Iterator[Pair]:
    """Yield the pairs of headings in which one names a node and the other its neighbour, such as
    `Device` and `Peer Device`, or `hostname` and `neighbor`."""
    near = [
        (column, own)
        for column, own in enumerate(headings)
        if column not in taken
        if own and _KINDS.issuperset(own) and set(own).isdisjoint(known.NEIGHBOURS)
    ]
    for b, far in enumerate(headings):
        thing = tuple(word for word in far if word not in (*known.NEIGHBOURS, "to"))
        if b in taken and all(a > b for a, _ in near):
            continue
        if near and not set(far).isdisjoint(known.NEIGHBOURS) and _KINDS.issuperset(thing):
            # Prefer a matching column to the left of the neighbour's. In `user_id,friend_id,id`,
            # the last column only numbers the links.
            before = [(a, own) for a, own in near if a < b and thing and own[-1] == thing[-1]]
            a, own = max(before or near, key=lambda n: (n[1] == thing, n[1][0] in known.NODES))
            yield Pair(a, b, own, Firmness.PLAUSIBLE)
