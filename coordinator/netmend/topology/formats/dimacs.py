"""DIMACS: `p` counts the nodes, and `a` or `e` lines are links."""

from __future__ import annotations

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import node_key, statements, whole


def read(text: str) -> Draft:
    draft = Draft()
    for number, line in statements(text, ("c",)):
        match line.split():
            case ["p", _, nodes, *_]:
                draft.number_nodes(whole(nodes, number))
            case ["a" | "e", a, b, *figures]:
                # A minimum-cost flow has two capacities before the cost.
                own = {"weight": figures[-1]} if figures else {}
                draft.link(node_key(a, number), node_key(b, number), own, number)
            case ["n" | "v" | "d" | "x", *_]:
                pass
            case _:
                raise LineError(number, "expected p KIND NODES LINKS, a A B WEIGHT or e A B")
    draft.declare_ends()
    return draft
