"""This module reads links that are written with arrows, dashes or brackets, such as `a -> b` or
`(a, b)`. People paste such lists from notes, programs and Markdown."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from netmend.errors import InputError
from netmend.topology.formats.cells.numbers import is_number

_ARROW = re.compile(r"<?[-=]{1,3}>|<-{1,3}|--++|[→←↔⟶⇒⇔—]|(?<=\s)[-–](?=\s)")
_DASH = re.compile(r"(\w[\w.]*+)[-–:](\w[\w.]*+)(?:[\s:,=]++(\d[\d.]*+))?")
_TRAILING_WEIGHT = re.compile(
    r"(?P<mark>[\s:,=(\[]) ?(?:[a-z]+ ?[=:] ?)?(?P<weight>-?\d[\d.]*(?:e[+-]?\d+)?)[)\]]?$"
)
QUOTED = r"""(?<!\w)'[^']*+'|"[^"]*+\""""
_GROUP = re.compile(
    rf"[\s,;]*+[(\[{{]((?:{QUOTED}|\([^()]*+\)|\{{[^{{}}]*+\}}|[^()\[\]{{}}])*+)[)\]}}]"
)
_ITEM = re.compile(rf"{QUOTED}|np\.\w++\([^()]*+\)|\([^()]*+\)|\{{[^{{}}]*+\}}|[^\s,;]++")
_LIST_START = re.compile(r"\s*+(?:\w++ ?= ?)?(?:\w++\()?[\[{]\s*+(?=[(\[{]|$)")
_NUMPY = re.compile(r"np\.\w++\(([^()]*+)\)")


class Decoration(NamedTuple):
    """A notation for links other than plain cells, such as arrows or brackets."""

    name: str
    rows: Callable[[str], list[list[str]]]
    """This function splits a line of text into the cells of each link on it."""


def decoration_of(lines: Sequence[str]) -> Decoration | None:
    """Return the notation, brackets or arrows, that these lines use for links. Return None if most
    lines are plain cells."""
    lines = [line.strip() for line in lines]
    if lines and all(map(_are_tuples, lines)) and not all(map(_is_link_of_tuples, lines)):
        return Decoration("links in brackets", _tuples)
    arrows = [line for line in lines if _has_arrow(line)]
    others = sum(len(re.split(r"[\s,;|]", line)) > 1 and not _has_arrow(line) for line in lines)
    if len(arrows) > others:
        tails = [_ARROW.split(line)[0].strip() for line in arrows]
        numbered = any(" " in tail and tail.split()[-1].isdigit() for tail in tails)
        return Decoration("links with arrows or dashes", partial(_arrow, set(tails), numbered))
    return None


def dashed(lines: Sequence[str]) -> list[list[str]]:
    """Split lines such as `a-b` into cells. Return an empty list unless every line has that form.
    The caller must still decide whether they are links or hyphenated names."""
    matches = [match for line in lines if (match := _DASH.fullmatch(line.strip()))]
    return [list(filter(None, one.groups())) for one in matches if len(matches) == len(lines)]


def unwrapped(text: str) -> str:
    """Replace each number that NumPy printed as `np.float64(1.5)` by the plain number."""
    return _NUMPY.sub(r"\1", text)


def unquoted(word: str) -> str:
    return word[1:-1] if re.fullmatch(QUOTED, word) else word


def _dash(line: str) -> list[list[str]]:
    if rows := dashed([line]):
        return rows
    raise InputError("expected A-B, like the other rows")


DASHES = Decoration("links with dashes", _dash)


def _has_arrow(line: str) -> bool:
    """Return whether an arrow or dash joins two nodes on this line. In `sw--1 core`,
    `Oslo - West,Bern` and `"a -> b" c`, the arrow is only part of a name."""
    bare = re.sub(QUOTED, "name", line.partition(" #")[0])
    arrow = _ARROW.search(bare)
    if not arrow or not arrow.start() or arrow.end() == len(bare):
        return False
    tail, head = bare[: arrow.start()], bare[arrow.end() :]
    if re.search(r"[,;|\t]", tail.strip()):
        return False
    name = _TRAILING_WEIGHT.sub("", head).strip(" :;,")
    if not (tail[-1].isspace() and head[0].isspace()):
        return not re.search(r"[\s,;|]", tail + name)
    return len(arrow[0]) > 1 or arrow[0] not in "-–—" or not re.search(r"[,;|\t]", name.strip())


def _arrow(tails: set[str], numbered: bool, line: str) -> list[list[str]]:
    """Split a line such as `a -> b` into cells.

    The text after the arrow may be a name with spaces, a name and a weight, or several names.
    `tails` holds the names that stand before an arrow in the file. `numbered` says that names end
    in numbers, as `Room 1` does.
    """
    line = line.partition(" #")[0].strip().rstrip(";,")
    masked = re.sub(QUOTED, lambda name: "_" * len(name[0]), line)
    arrows = list(_ARROW.finditer(masked))
    if len(arrows) > 1:
        raise InputError("this row has several arrows or dashes; write one link on a line")
    if not arrows:
        if " " in masked and not any(" " in tail for tail in tails):
            raise InputError("this row has no arrow, where the others do; start a title with #")
        return [[unquoted(line)]]
    tail, head = unquoted(line[: arrows[0].start()].strip()), line[arrows[0].end() :].strip()
    weight = _TRAILING_WEIGHT.search(head)
    if weight and weight.start() and not (numbered and _ends_name(head, weight)):
        name = head[: weight.start()].strip(" \t:,=")
        items = _ITEM.findall(name)
        if len(items) < 2 or not is_number(items[0]):
            return [[tail, unquoted(name), weight["weight"]]]
    head = re.sub(r" ?\[\w+ ?=.*", "", head)
    heads = _ITEM.findall(head.strip("[]{}"))
    if "," in re.sub(QUOTED, "", head) or all(one in tails or is_number(one) for one in heads):
        return [[tail, *map(unquoted, heads)]]
    return [[tail, unquoted(head)]]


def _ends_name(head: str, weight: re.Match[str]) -> bool:
    """Return whether the last number belongs to the node's name, and so is not a weight. That is
    true of the 2 in `Room 2`, but not of the 5 in `Room 2 5` or `Room: 5`."""
    before = head[: weight.start()]
    return weight["mark"].isspace() and not re.search(r"[\d:,=]\s*$", before)


def _are_tuples(line: str) -> bool:
    groups = _groups(line)
    return groups is not None and not any(map(_is_not_a_tuple, groups))


def _is_link_of_tuples(line: str) -> bool:
    """Return whether the line is one link between two nodes with names such as `(0, 1)`, as in
    networkx's grids."""
    return re.fullmatch(r"\([^()]*+\)[\s,;]*+\([^()]*+\)", line) is not None


def _groups(line: str) -> list[str] | None:
    """Return the text inside each pair of brackets on a line such as `[(a, b), (b, c)]`. Return
    None if the line holds anything besides such a list."""
    start = _LIST_START.match(line)
    inner, groups, place = line[start.end() if start else 0 :], [], 0
    while group := _GROUP.match(inner, place):
        groups.append(group[1])
        place = group.end()
    return None if inner[place:].strip(" \t,;])}") else groups


def _is_not_a_tuple(group: str) -> bool:
    items = _ITEM.findall(group)
    return len(items) < 2 or items[1] == ":" or items[0].endswith(":")


def _tuples(line: str) -> list[list[str]]:
    groups = _groups(line)
    if groups is None:
        raise InputError("expected (A, B), like the other rows")
    rows = filter(None, map(_ITEM.findall, groups))
    return [[unquoted(unwrapped(item)) for item in row] for row in rows]
