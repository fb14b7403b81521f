"""These functions read outputs and settings for the checkers, and raise `Violation` on bad ones.

A field must be well formed, may name only live links, and must agree with the link's other end.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from netmend.checkers.witness import Node, Violation

if TYPE_CHECKING:
    import networkx as nx

Outputs = Mapping[int, Any]
T = TypeVar("T", bool, int, float)


def setting(parameters: Mapping[str, Any], name: str, default: T) -> T:
    """Return a protocol's parameter or plain attribute, which must have the default's type."""
    value = parameters.get(name, default)
    if type(value) is not type(default) and (type(value), type(default)) != (int, float):
        kind = {bool: "True or False", int: "a whole number"}.get(type(default), "a number")
        raise Violation(f"its attribute `{name}` must be {kind}, not {value!r:.80}")
    if not abs(value) <= sys.float_info.max:
        raise Violation(f"its attribute `{name}` must be finite, not {value!r:.80}")
    return type(default)(value)


def field_of(outputs: Outputs, node: int, key: str) -> Any:
    output = outputs.get(node)
    if not isinstance(output, dict) or key not in output:
        raise Violation(Node(node), f"has no {key!r} in its output, which is {output!r:.80}")
    return output[key]


def require_value(outputs: Outputs, node: int, key: str, truth: int) -> None:
    if (said := field_of(outputs, node, key)) != truth:
        raise Violation(Node(node), f"reports {said!r:.80} as {key!r}, which is {truth}")


def neighbours_in(graph: nx.Graph, outputs: Outputs, node: int, key: str) -> set[int]:
    """Return the neighbours that a node's output lists under `key`. None may appear twice."""
    listed = field_of(outputs, node, key)
    if not isinstance(listed, list):
        raise Violation(Node(node), f"gives {listed!r:.80} as {key!r}, which is not a list")
    for other in listed:
        require_link(graph, node, other, key)
    distinct = set(listed)
    if len(distinct) < len(listed):
        raise Violation(Node(node), f"lists a neighbour twice in {key!r}")
    return distinct


def parents(graph: nx.Graph, outputs: Outputs) -> dict[int, int | None]:
    parent_of = {node: field_of(outputs, node, "parent") for node in graph}
    for node, parent in parent_of.items():
        if parent is not None:
            require_link(graph, node, parent, "parent")
    return parent_of


def agreed_links(graph: nx.Graph, outputs: Outputs) -> dict[int, set[int]]:
    """Return each node's `links`, after checking that both ends of every link list it."""
    links = {node: neighbours_in(graph, outputs, node, "links") for node in graph}
    for node, others in links.items():
        for other in others:
            if node not in links[other]:
                raise Violation(Node(node), "uses", [node, other], ", but", Node(other), "does not")
    return links


def require_link(graph: nx.Graph, node: int, other: Any, key: str) -> None:
    if type(other) is not int:
        raise Violation(Node(node), f"has {other!r:.80} in {key!r}, which is not a node id")
    if not graph.has_edge(node, other):
        raise Violation(
            Node(node), f"uses as {key!r} the link", [node, other], ", which is not live"
        )
