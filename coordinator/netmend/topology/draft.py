"""This module holds the nodes and links as a file describes them, and makes a topology of them.

Every format with attributes fills a `Draft`, so names, positions and weights follow the same rules
in all of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import chain
from operator import itemgetter
from typing import Any

from netmend.errors import InputError, LineError, suggestion
from netmend.model.topology import Topology
from netmend.model.weights import WEIGHT_NAMES, link_weight
from netmend.topology.builder import MAX_LINKS, MAX_NODES, Builder, check_size, unique_names
from netmend_node.text import name_list, quote

Attributes = Mapping[str, Any]
"""The attributes of a node or a link map lower-case names to values."""
Position = tuple[float, float]
_Weighing = tuple[Callable[[int, int, Attributes], Any], str]
"""This pairs a function that returns a link's weight with a phrase that tells the user where the
weights come from."""

MAX_NESTING = 100
_EARTH_RADIUS_KM = 6371.0088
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
        builder = Builder()
        names = unique_names([_label(key, own) for key, (own, _) in self.nodes.items()])
        places = [_place(attributes) for attributes, _ in self.nodes.values()]
        weigh, origin = self._weighing(weight, places)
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
        return builder.build(source, origin, self.notes)

    def _weighing(self, asked: str | None, places: list[Position | None]) -> _Weighing:
        wanted = [asked.lower()] if asked else WEIGHT_NAMES
        attributes = [own for _, _, own, _ in self.links]
        keys = set[str]().union(*attributes)
        for name in (name for name in wanted if name in keys):
            lacking = sum(not _given(own.get(name)) for own in attributes)
            if lacking < len(attributes):
                return _by_attribute(name, lacking)
        located = [place for place in places if place]
        if asked in (None, "geo") and len(located) == len(places):
            return lambda u, v, _: _arc_km(located[u], located[v]), "great-circle distance in km"
        if asked in (None, "unit"):
            return lambda u, v, _: 1, "unit"
        if asked == "geo":
            raise InputError(f"{len(places) - len(located):,} nodes have no latitude and longitude")
        present = {key for own in attributes for key in own if _given(own[key])}
        choices = [*sorted(present), "unit", "geo"]
        hint = suggestion(wanted[0], choices) or f"; --weight takes {name_list(choices, 20)}"
        raise InputError(f"no link has an attribute {quote(wanted[0])}{hint}")


def lowered(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key).lower(): value for key, value in attributes.items()}


def check_nesting(depth: int, line: int) -> None:
    if depth > MAX_NESTING:
        raise LineError(line, f"this nests deeper than the limit of {MAX_NESTING} levels")


def _by_attribute(name: str, lacking: int) -> _Weighing:
    if not lacking:
        return lambda u, v, own: link_weight(own[name]), f"the attribute {name}"
    return (
        lambda u, v, own: link_weight(own[name]) if _given(own.get(name)) else 1,
        f"the attribute {name}, or 1 on the {lacking:,} without it",
    )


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


def _arc_km(a: Position, b: Position) -> float:
    """Return the great-circle distance in km. It is rounded to 10 m, so that differences in
    floating-point arithmetic between platforms cannot change a weight in a message."""
    (lon_a, lat_a), (lon_b, lat_b) = map(math.radians, a), map(math.radians, b)
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    half_chord = math.sqrt(min(1, math.sin((lat_b - lat_a) / 2) ** 2 + across))
    return link_weight(round(2 * _EARTH_RADIUS_KM * math.asin(half_chord), 2))
