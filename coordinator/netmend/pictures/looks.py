"""Reduces a node's output to what a picture shows: its values, parent, links and next hops."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from netmend.model.structure import claims_of
from netmend_node.runtime.logs import describe_output
from netmend_node.text import named_output, printable, quote

Value = int | float | str | None
"""A value in a picture is text, None, or a number that JavaScript can hold."""
WHOLE = "output"
"""An output that is not a dict is shown as a single value under this key."""
NEXT_HOPS = "next_hops"
_TEXT_CHARS = 400
_MOST_KEYS = 24
_LARGEST_NUMBER = 2**53


class Look(NamedTuple):
    """Holds what a picture shows of a node's output: its values, parent, links and next hops."""

    values: dict[str, Value]
    parent: int | None
    links: Sequence[int]
    next_hops: Mapping[Any, Any] | None = None
    """This is the node's routing table as it gave it, or None if its output has none."""

    def hops_towards(self, destinations: Iterable[int], n: int) -> dict[int, int]:
        """Return the next hop towards each of the destinations, where that is one of n nodes."""
        hops = ((one, (self.next_hops or {}).get(one)) for one in destinations)
        return {one: hop for one, hop in hops if type(hop) is int and 0 <= hop < n}

    def towards(self, destinations: Iterable[int], n: int) -> Look:
        """Return this look with only the valid next hops towards these destinations."""
        if self.next_hops is None:
            return self
        return self._replace(next_hops=self.hops_towards(destinations, n))


def look_of(node: int, output: Any, node_fields: Collection[str], names: Sequence[str]) -> Look:
    if not isinstance(output, dict):
        return Look({} if output is None else {WHOLE: _value(output, False, names)}, None, ())
    values = {
        cut(str(key)): _value(output[key], key in node_fields, names)
        for key in list(output)[:_MOST_KEYS]
    }
    parent, n = output.get("parent"), len(names)
    is_node = _is_node(parent, names) and parent != node
    table = output[NEXT_HOPS] if isinstance(output.get(NEXT_HOPS), dict) else None
    return Look(values, parent if is_node else None, sorted(claims_of(node, output, n)), table)


def cut(text: str, chars: int = _TEXT_CHARS) -> str:
    """Return the text in printable form, shortened with an ellipsis if it is too long."""
    return printable(text if len(text) <= chars else f"{text[:chars]}…")


def _is_node(value: Any, names: Sequence[str]) -> bool:
    return type(value) is int and 0 <= value < len(names)


def _value(value: Any, holds_nodes: bool, names: Sequence[str]) -> Value:
    if holds_nodes and _is_node(value, names):
        return cut(names[value])
    if value is None or (type(value) in (int, float) and abs(value) <= _LARGEST_NUMBER):
        return value  # type: ignore[no-any-return]
    if isinstance(value, str | bool):
        return cut(str(value))
    if holds_nodes and type(value) is list and all(_is_node(one, names) for one in value):
        return cut(f"[{' '.join([quote(names[node]) for node in value[:_TEXT_CHARS]])}]")
    named = named_output({WHOLE: value}, [WHOLE] if holds_nodes else [], names)
    return cut(describe_output(named).removeprefix(f"{WHOLE} "))
