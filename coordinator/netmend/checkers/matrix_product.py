"""This module checks that each node's `row` is its row of the matrix product S·T mod 2⁶¹ − 1.

The weights of the links encode the entries of both matrices.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from netmend.checkers.fields import Outputs, field_of, setting
from netmend.checkers.witness import Node, Violation

_MODULUS = 2**61 - 1


def check(graph: nx.Graph, outputs: Outputs, parameters: Mapping[str, Any]) -> None:
    n, base = parameters["n"], setting(parameters, "base", 0)
    s, t = (np.zeros((n, n), dtype=object) for _ in range(2))
    for *ends, weight in graph.edges(data="weight"):
        u, v, whole = min(ends), max(ends), int(weight)
        digits = [whole // base**place % base if base else whole for place in range(4)]
        s[u, v], s[v, u], t[u, v], t[v, u] = digits
    product = s.dot(t) % _MODULUS
    for node in graph:
        row = field_of(outputs, node, "row")
        if not isinstance(row, list) or len(row) != n:
            raise Violation(Node(node), f"gives {row!r:.80} as 'row', which is not {n} numbers")
        for column, (said, truth) in enumerate(zip(row, product[node], strict=True)):
            if said != truth:
                parts = f"has {said!r:.80} in the column of", Node(column), f", which is {truth}"
                raise Violation(Node(node), *parts)
