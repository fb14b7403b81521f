"""This module keeps a protocol's latest outputs, and the set of links that they name."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from netmend.model.graph import Link, link_between


class Difference(NamedTuple):
    """This says how one stage changed a protocol's links, and how many outputs it changed."""

    added: list[Link]
    removed: list[Link]
    outputs_changed: int


class Structure:
    """A protocol's structure is the set of links that its nodes' outputs name, such as a tree.

    A link is in the structure if the output of either end lists the other end under `links`. An
    output without such a list names the link to its `parent`.
    """

    def __init__(self, n: int) -> None:
        self.outputs: dict[int, Any] = {}
        self.size = 0
        self.changed: Collection[int] = ()
        """These are the nodes whose output changed in the last stage."""
        self._n = n

    def clear(self) -> None:
        self.outputs, self.size, self.changed = {}, 0, ()

    def links(self) -> set[Link]:
        return {link_between(u, v) for u, out in self.outputs.items() for v in self._claims(u, out)}

    def update(self, fresh: Mapping[int, Any], crashed: Iterable[int]) -> Difference:
        """Store a stage's new outputs, drop those of crashed nodes, and return the difference.

        The time that this takes depends on the outputs given, and not on the size of the network.
        """
        outputs = self.outputs
        gone = {node for node in crashed if node in outputs}
        fresh = {
            node: output
            for node, output in fresh.items()
            if node not in outputs or not are_same(outputs[node], output)
        }
        before = {
            node: self._claims(node, outputs.get(node))
            for node in (*fresh, *gone)
            # Only an output that is a dict can name links.
            if node in outputs or type(fresh[node]) is dict
        }
        outputs.update(fresh)
        self.changed = list(fresh)
        for node in gone:
            del outputs[node]
        added, removed = set(), set()
        for u, old in before.items():
            new = self._claims(u, outputs.get(u))
            for v in new:
                if v not in old and u not in self._claimed(v, before):
                    added.add(link_between(u, v))
            for v in old:
                if v not in new and u not in self._claims(v, outputs.get(v)):
                    removed.add(link_between(u, v))
        self.size += len(added) - len(removed)
        return Difference(sorted(added), sorted(removed), len(fresh))

    def _claimed(self, node: int, before: Mapping[int, Collection[int]]) -> Collection[int]:
        return before[node] if node in before else self._claims(node, self.outputs.get(node))

    def _claims(self, node: int, output: Any) -> Collection[int]:
        return claims_of(node, output, self._n)


def are_same(one: Any, other: Any) -> bool:
    """Return whether two values are equal and have the same types throughout.

    The operator `==` is not enough, because to Python 1 == 1.0 == True.
    """
    if type(one) is not type(other) or one != other:
        return False
    if isinstance(one, dict):
        same_keys = {(key, type(key)) for key in one} == {(key, type(key)) for key in other}
        return same_keys and all(are_same(value, other[key]) for key, value in one.items())
    return not isinstance(one, list) or all(map(are_same, one, other))


def claims_of(node: int, output: Any, n: int) -> Collection[int]:
    """Return the nodes that a node's output lists under `links`, or else names as `parent`."""
    if not isinstance(output, dict):
        return ()
    listed = output.get("links")
    others = listed if isinstance(listed, list) else (output.get("parent"),)
    return {v for v in others if type(v) is int and 0 <= v < n and v != node} or ()
