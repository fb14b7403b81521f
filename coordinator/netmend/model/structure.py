"""One protocol's latest outputs, and the links that they pick out of the network."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from netmend.model.graph import Link, link_between


class Difference(NamedTuple):
    added: list[Link]
    removed: list[Link]
    outputs_changed: int


class Structure:
    """A link is in the structure if either end lists it under `links`, or else as `parent`."""

    def __init__(self, n: int) -> None:
        self.outputs: dict[int, Any] = {}
        self.size = 0
        self.changed: Collection[int] = ()
        """The nodes whose output the last stage changed."""
        self._n = n

    def clear(self) -> None:
        self.outputs, self.size, self.changed = {}, 0, ()

    def links(self) -> set[Link]:
        return {link_between(u, v) for u, out in self.outputs.items() for v in self._claims(u, out)}

    def update(self, fresh: Mapping[int, Any], crashed: Iterable[int]) -> Difference:
        """Take in a stage's outputs, in time that depends on them alone and not on n."""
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
            if node in outputs or type(fresh[node]) is dict  # Only a dict can hold links.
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
    """Whether two plain values are equal and of the same types. To Python, 1 == 1.0 == True."""
    if type(one) is not type(other) or one != other:
        return False
    if isinstance(one, dict):
        same_keys = {(key, type(key)) for key in one} == {(key, type(key)) for key in other}
        return same_keys and all(are_same(value, other[key]) for key, value in one.items())
    return not isinstance(one, list) or all(map(are_same, one, other))


def claims_of(node: int, output: Any, n: int) -> Collection[int]:
    """The nodes to which an output has a link."""
    if not isinstance(output, dict):
        return ()
    listed = output.get("links")
    others = listed if isinstance(listed, list) else (output.get("parent"),)
    return {v for v in others if type(v) is int and 0 <= v < n and v != node} or ()
