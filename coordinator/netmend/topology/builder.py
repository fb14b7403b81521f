"""This module builds a simple graph from the nodes and links that a source lists. It counts the
parallel links that it merges and the self-loops that it drops."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from netmend.errors import InputError
from netmend.model.topology import Topology
from netmend.topology.textfile import require_decoded
from netmend_node import Weight
from netmend_node.text import quote

MAX_NODES = 5_000_000
MAX_LINKS = 10_000_000


class Builder:
    """Collects nodes and links into a `Topology`.

    Of several links between the same two nodes, in either direction, the lightest is kept.
    Self-loops are dropped, and every node is kept. The errors name no place, so the calling reader
    adds the file and line.
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.positions: dict[int, tuple[float, float]] = {}
        self._ids: dict[str, int] = {}
        self._links: dict[tuple[int, int], Weight] = {}
        self._parallel_merged = self._self_loops = 0
        for name in names:
            self.node(name)

    def node(self, name: str) -> int:
        """Return the id of the node with this name, and add the node if it is new. Ids count up
        from 0 in order of first appearance."""
        node = self._ids.get(name)
        if node is None:
            if not (name and name.isascii()):
                _check_name(name)
            node = self._ids[name] = len(self._ids)
            if node >= MAX_NODES:
                check_size(node + 1, 0)
        return node

    def link(self, u: int, v: int, weight: Weight = 1) -> None:
        ends, links = (u, v) if u < v else (v, u), self._links
        if u == v:
            self._self_loops += 1
        elif ends in links:
            self._parallel_merged += 1
            links[ends] = min(links[ends], weight)
        else:
            links[ends] = weight
            if len(links) > MAX_LINKS:
                check_size(0, len(links))

    def build(self, source: str, weights: str, notes: Sequence[str] = ()) -> Topology:
        if not self._ids:
            raise InputError("the network has no nodes")
        return Topology(
            source,
            list(self._ids),
            [(u, v, weight) for (u, v), weight in self._links.items()],
            self.positions,
            weights,
            self._parallel_merged,
            self._self_loops,
            tuple(notes),
        )


def check_size(nodes: float, links: float) -> None:
    for what, count, most in (("nodes", nodes, MAX_NODES), ("links", links, MAX_LINKS)):
        if count > most:
            raise InputError(f"that makes {count:,.0f} {what}, and the limit is {most:,}")


def unique_names(labels: Sequence[str]) -> list[str]:
    """Make node labels unique. The first node with a label keeps it. Later ones get the suffix
    `~2`, `~3` and so on, skipping any name that is already taken."""
    taken = set(labels)
    copies: Counter[str] = Counter()
    names = []
    for label in labels:
        name = label
        copies[label] += 1
        if copies[label] > 1:
            while (name := f"{label}~{copies[label]}") in taken:
                copies[label] += 1
            taken.add(name)
        names.append(name)
    return names


def _check_name(name: str) -> None:
    if not name:
        raise InputError("a node's name cannot be empty")
    require_decoded(name)
    try:
        name.encode()
    except UnicodeEncodeError:
        raise InputError(f"the name {quote(name)} is not valid Unicode") from None
