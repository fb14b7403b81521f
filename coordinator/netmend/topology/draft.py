"""This module holds the nodes and links as a file describes them, and makes a topology of them.

Every format with attributes fills a `Draft`, so names, positions and weights follow the same rules
in all of them.
"""

from __future__ import annotations

import math
import shlex
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from operator import itemgetter
from typing import Any

from netmend.errors import InputError, LineError, suggestion
from netmend.model.topology import LinkColumn, Topology
from netmend.model.units import Quantities
from netmend.model.weights import WEIGHT_NAMES, as_weight
from netmend.topology.builder import MAX_LINKS, MAX_NODES, Builder, check_size, unique_names
from netmend_node.runtime.link_timing import arc_km
from netmend_node.text import name_list, printable, quote

Attributes = Mapping[str, Any]
"""The attributes of a node or a link map lower-case names to values."""
Position = tuple[float, float]
_Weighing = tuple[Callable[[int, int, Attributes], Any], str]
"""This pairs a function that returns a link's weight with a phrase that tells the user where the
weights come from."""

MAX_NESTING = 100
_NONE: Attributes = {}


class Draft:
    """The nodes and links of a file with their attributes, before names and weights are chosen.

    Nodes are identified by the keys that the file uses. A line number is 0 where the parser cannot
    tell it.
    """

    def __init__(self) -> None:
        self.nodes: dict[Hashable, tuple[Attributes, int]] = {}
        self.links: list[tuple[Hashable, Hashable, Attributes, int]] = []
        self.notes: list[str] = []

    def node(self, key: Hashable, attributes: Attributes = _NONE, line: int = 0) -> None:
        if key in self.nodes:
            raise LineError(line, f"the node {quote(str(key))} is declared twice")
        self.nodes[key] = attributes, line
        if len(self.nodes) > MAX_NODES:
            check_size(len(self.nodes), 0)

    def link(self, a: Hashable, b: Hashable, attributes: Attributes = _NONE, line: int = 0) -> None:
        self.links.append((a, b, attributes, line))
        # Twice the limit is allowed here, because many files list each link in both directions.
        if len(self.links) > 2 * MAX_LINKS:
            check_size(0, len(self.links))

    def add_missing(self, keys: Iterable[Hashable], line: int = 0) -> None:
        """Add a node without attributes for each of these keys that has no node yet."""
        for key in keys:
            if key not in self.nodes:
                self.node(key, line=line)

    def ends(self) -> dict[Hashable, None]:
        """Return the keys of the nodes at which links end, in order of first appearance."""
        return dict.fromkeys(chain.from_iterable(map(itemgetter(0, 1), self.links)))

    def declare_ends(self) -> None:
        """Add every node that a link names but the file does not declare. A count of nodes in a
        header may be too small, for example."""
        for a, b, _, line in self.links:
            self.add_missing((a, b), line)

    def drop_groups(self, keys: Iterable[Hashable]) -> None:
        """Drop the nodes with these keys, unless a link ends at them. Graph editors store a box
        around a group of nodes as if it were a node."""
        groups = self.nodes.keys() & keys
        if groups := groups and groups - self.ends().keys():
            self.nodes = {key: node for key, node in self.nodes.items() if key not in groups}
            self.notes.append(f"groups of nodes are no nodes, and were left out: {len(groups):,}")

    def topology(self, source: str, weight: str | None = None) -> Topology:
        ids = {key: node for node, key in enumerate(self.nodes)}
        builder, names, quantities = Builder(), self._names(), Quantities()
        places = [_place(attributes) for attributes, _ in self.nodes.values()]
        weigh, origin = self._weighing(weight, places, quantities)
        on_earth = any(places)
        for node, (attributes, line) in enumerate(self.nodes.values()):
            try:
                builder.node(names[node])
            except InputError as error:
                raise LineError(line, str(error)) from None
            if position := places[node] if on_earth else _point(attributes):
                builder.positions[node] = position
        for a, b, attributes, line in self.links:
            if a not in ids or b not in ids:
                unknown = quote(str(b if a in ids else a))
                raise LineError(line, f"a link ends at {unknown}, which is no node")
            u, v = ids[a], ids[b]
            try:
                builder.link(u, v, 1 if u == v else weigh(u, v, attributes))
            except InputError as error:
                ends = f"{quote(names[u])} and {quote(names[v])}"
                raise LineError(line, f"the link between {ends}: {error}") from None
        topology = builder.build(source, quantities.described(origin), self.notes)
        return replace(topology, link_column=self.column)

    def column(self, asked: str) -> LinkColumn:
        """Return the links' values of an attribute, or their lengths for `geo`."""
        ids, name = {key: node for node, key in enumerate(self.nodes)}, asked.lower()
        links = [(ids[a], ids[b], own, line) for a, b, own, line in self.links if a != b]
        if cells := [(u, v, own[name], at) for u, v, own, at in links if _given(own.get(name))]:
            return LinkColumn(asked, cells)
        if name != "geo":
            present = sorted(
                {key for _, _, own, _ in self.links for key in own if _given(own[key])}
            )
            hint = suggestion(name, present) or f"; they have {name_list(present, 20) or 'none'}"
            raise InputError(f"no link has an attribute {quote(name)}{hint}")
        places = self._located([_place(own) for own, _ in self.nodes.values()])
        arcs = [(u, v, arc_km(places[u], places[v]), line) for u, v, _, line in links]
        return LinkColumn(name, arcs, "km", places)

    def _names(self) -> list[str]:
        return unique_names([_label(key, own) for key, (own, _) in self.nodes.items()])

    def _weighing(
        self, asked: str | None, places: list[Position | None], quantities: Quantities
    ) -> _Weighing:
        wanted = [asked.lower()] if asked else WEIGHT_NAMES
        attributes = [own for _, _, own, _ in self.links]
        keys = set[str]().union(*attributes)
        for name in (name for name in wanted if name in keys):
            lacking = sum(not _given(own.get(name)) for own in attributes)
            if lacking < len(attributes):
                return _by_attribute(name, lacking, quantities.weight)
        if asked == "geo" or (asked is None and all(places)):
            at = self._located(places)
            return lambda u, v, _: as_weight(arc_km(at[u], at[v])), "great-circle distance in km"
        if asked in (None, "unit"):
            return lambda u, v, _: 1, "unit"
        usable = [
            *filter(self._can_weigh, sorted(keys)[:20]),
            "unit",
            *(["geo"] if all(places) else []),
        ]
        options = " or ".join(f"(--weight {shlex.quote(printable(name))})" for name in usable)
        hint = suggestion(wanted[0], [*sorted(keys), "unit", "geo"])
        raise InputError(f"no link has an attribute {quote(wanted[0])}{hint or ';'} give {options}")

    def _can_weigh(self, name: str) -> bool:
        values = (own[name] for _, _, own, _ in self.links if _given(own.get(name)))
        with suppress(InputError):
            return bool(list(map(Quantities().weight, values)))
        return False

    def _located(self, places: list[Position | None]) -> list[Position]:
        if not all(places):
            lost = [name for name, at in zip(self._names(), places, strict=True) if not at]
            count = f"{len(lost):,} nodes have" if len(lost) > 1 else "1 node has"
            raise InputError(f"{count} no latitude and longitude: {name_list(lost, 20)}")
        return [place for place in places if place]


def lowered(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in attributes.items()}


def check_nesting(depth: int, line: int) -> None:
    if depth > MAX_NESTING:
        raise LineError(line, f"this nests deeper than the limit of {MAX_NESTING} levels")


def _by_attribute(name: str, lacking: int, weigh: Callable[[object], Any]) -> _Weighing:
    origin = f"the attribute {name}" + (f", or 1 on the {lacking:,} without it" if lacking else "")
    return lambda u, v, own: weigh(own[name]) if not lacking or _given(own.get(name)) else 1, origin


def _given(value: object) -> bool:
    return not (value is None or (isinstance(value, str) and not value.strip()))


def _label(key: Hashable, attributes: Attributes) -> str:
    for label in (attributes.get("label"), attributes.get("name")):
        if isinstance(label, str | int | float) and (text := str(label).strip()):
            return text
    return str(key) or "unnamed"


def _place(attributes: Attributes) -> Position | None:
    """Return a node's longitude and latitude, if its attributes give valid ones."""
    for east, north in (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat")):
        if north in attributes and (pair := _pair((attributes.get(east), attributes[north]))):
            return pair if abs(pair[0]) <= 360 and abs(pair[1]) <= 90 else None
    return None


def _point(attributes: Attributes) -> Position | None:
    """Return a node's position in a drawing, if its attributes give one."""
    if "pos" in attributes:
        return _pair(attributes["pos"])
    return _pair((attributes["x"], attributes.get("y"))) if "x" in attributes else None


def _pair(given: Any) -> Position | None:
    """Parse a pair of coordinates, or return None. Positions only help to draw the network, so a
    value that is not a position is no error."""
    try:
        x, y = map(float, given.rstrip("!").split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError, OverflowError):
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None
