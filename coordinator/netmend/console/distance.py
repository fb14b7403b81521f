"""The console's `distance A B` command shows the true distance between two nodes, beside the
distance through each protocol's structure.
"""

from __future__ import annotations

import sys
from decimal import Context, Decimal
from typing import Any

import networkx as nx

from netmend.display.lines import Line, table_lines
from netmend.errors import InputError
from netmend.model.graph import restricted
from netmend.model.weights import Ruler
from netmend.run.coordinator import Coordinator
from netmend.sequential import EvenShiloachTree
from netmend_node.text import quote


def distances(coordinator: Coordinator, a: str, b: str) -> tuple[dict[str, Any], list[Line]]:
    u, v = map(coordinator.graph.directory.id_of, (a, b))
    for node in coordinator.graph.crashed.intersection((u, v)):
        raise InputError(f"{quote(coordinator.names[node])} has crashed")
    if coordinator.stage is not None:
        raise InputError("the structures are being repaired; continue finishes that")
    graph = coordinator.graph.view()
    through = {
        name: _lengths(restricted(graph, structure.links()), u, v)
        for name, structure in coordinator.structures.items()
        if structure.size or not graph.size()
    }
    true = _lengths(graph, u, v)
    rows = [
        [name, *(_cell(own[key], true[key]) for key in true)]
        for name, own in (("network", true), *through.items())
    ]
    return {"ok": True, "distance": true, "through": through}, table_lines(["", *true], rows)


def _lengths(graph: nx.Graph, u: int, v: int) -> dict[str, float | None]:
    """Return the fewest hops and the least weight from u to v, which may be on different paths."""
    path = EvenShiloachTree(graph, u).path(v)
    if path is None:
        return {"hops": None, "weight": None}
    ruler = Ruler(weight for _, _, weight in graph.edges(data="weight"))
    length = ruler.value(nx.dijkstra_path_length(graph, u, v, ruler.length))
    # A length that is too large for a float is rounded to a whole number.
    is_whole = length.denominator == 1 or length > sys.float_info.max
    return {"hops": len(path) - 1, "weight": round(length) if is_whole else float(length)}


def _cell(length: float | None, true: float | None) -> str:
    if length is None:
        return "no path"
    if not true or length == true:
        return _figure(length)
    ratio = Decimal(length) / Decimal(true)
    return f"{_figure(length)} ({ratio:{'.2f' if ratio < 10**10 else '.3g'}}×)"


def _figure(length: float) -> str:
    """Format a length with ten significant digits, or in full if it is an integer below 10**21."""
    if isinstance(length, float):
        return f"{length:,.10g}"
    return f"{length:,}" if length < 10**21 else f"{Context(prec=10).normalize(length):g}"
