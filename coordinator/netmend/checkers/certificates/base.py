"""This module defines the interface of a certificate, and helpers with which one reads outputs."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, Protocol

from netmend.model.graph import Link, LiveGraph

Outputs = Mapping[int, Any]
_SHORT_LIST = 6


class Inconclusive(Exception):
    """A certificate raises this if it cannot prove the outputs right, and is then discarded."""


class Certificate(Protocol):
    def mend(
        self, outputs: Outputs, nodes: Collection[int], links: Collection[Link] | None
    ) -> None:
        """Update the certificate for the changed nodes and links, or raise `Inconclusive`.

        If `links` is None, the certificate is being built for the first time.
        """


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
    """Return the neighbours that an output lists under `key`, in a form that is quick to search.

    Raise `Inconclusive` unless they are distinct and their links are live.
    """
    if type(output) is not dict or type(listed := output.get(key)) is not list:
        raise Inconclusive
    wired, crashed = graph.wired[node], graph.crashed
    for other in listed:
        if type(other) is not int or other not in wired or other in crashed:
            raise Inconclusive
    require(len(distinct := set(listed)) == len(listed))
    return distinct if len(listed) > _SHORT_LIST else listed


def agree(listed: dict[int, Collection[int]], node: int, before: Collection[int]) -> None:
    """Require that both ends or neither list each link that `node` lists now or listed `before`.

    A node that has crashed lists no links.
    """
    own = listed.get(node, ())
    for other in (*own, *before):
        if (other in own) != (node in listed.get(other, ())):
            raise Inconclusive
