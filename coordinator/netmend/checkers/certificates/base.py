"""What a certificate is, and how one reads an output."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, Protocol

from netmend.model.graph import Link, LiveGraph

Outputs = Mapping[int, Any]
_SHORT_LIST = 6


class Inconclusive(Exception):
    """The outputs may be wrong. The certificate is then of no more use."""


class Certificate(Protocol):
    def mend(
        self, outputs: Outputs, nodes: Collection[int], links: Collection[Link] | None
    ) -> None:
        """Take in what has changed, or raise `Inconclusive`. Without `links`, everything is new."""


def require(condition: object) -> None:
    if not condition:
        raise Inconclusive


def number_in(output: Any, key: str) -> int | None:
    if type(output) is dict and key in output:
        number = output[key]
        if number is None or type(number) is int:
            return number
    raise Inconclusive


def neighbours_in(graph: LiveGraph, node: int, output: Any, key: str) -> Collection[int]:
    """Distinct neighbours over live links, in a form that is quick to search."""
    if type(output) is not dict or type(listed := output.get(key)) is not list:
        raise Inconclusive
    wired, crashed = graph.wired[node], graph.crashed
    for other in listed:
        if type(other) is not int or other not in wired or other in crashed:
            raise Inconclusive
    require(len(distinct := set(listed)) == len(listed))
    return distinct if len(listed) > _SHORT_LIST else listed


def agree(listed: dict[int, Collection[int]], node: int, before: Collection[int]) -> None:
    """Both ends list a link, or neither does. A node that has crashed lists none."""
    own = listed.get(node, ())
    for other in (*own, *before):
        if (other in own) != (node in listed.get(other, ())):
            raise Inconclusive
