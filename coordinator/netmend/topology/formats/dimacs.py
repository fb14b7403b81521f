"""This module reads DIMACS and PACE graphs. The line that starts with `p` counts the nodes and
links, and each link is a line `a A B`, `e A B` or just `A B`."""

from __future__ import annotations

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.foreign import unread
from netmend.topology.formats import numbered

_NO_GRAPHS = {
    **dict.fromkeys(("cnf", "wcnf", "sat"), "a DIMACS formula"),
    **dict.fromkeys(("hs", "htd", "hgr"), "a PACE hypergraph"),
}


def read(text: str) -> Draft:
    draft, kind, nodes, links, header_line = Draft(), "", 0, 0, 0
    for number, line in numbered.statements(text, ("c", "%", "#")):
        words = line.split()
        match ["e", *words] if words[0].isdigit() and 1 < len(words) < 4 else words:
            case ["a" | "e", a, b, *figures]:
                # The weight is the last number, because a minimum-cost flow file has two capacities
                # before the cost.
                own = {"weight": figures[-1]} if figures else {}
                draft.link(numbered.whole(a, number), numbered.whole(b, number), own, number)
            case ["p", first, *rest] if not header_line:
                kind, counts = ("", [first, *rest]) if first.isdigit() else (first.lower(), rest)
                nodes, links, header_line = *_counts(kind, counts, number), number
                numbered.check_promise(text, number, nodes, links)
            case ["n" | "v" | "d" | "x", *_]:
                pass
            case [_] if kind == "ocr":
                # A PACE `ocr` file may list the nodes in an order that proves its cutwidth. Skip
                # those lines.
                pass
            case _:
                problem = "expected one p KIND NODES LINKS, then a A B WEIGHT, e A B or A B"
                raise LineError(number, problem)
    draft.notes += numbered.shortfall(header_line, links, len(draft.links))
    numbered.add_counted_nodes(draft, nodes)
    return draft


def _counts(kind: str, counts: list[str], line: int) -> tuple[int, int]:
    if kind in _NO_GRAPHS:
        raise unread(_NO_GRAPHS[kind])
    first, second, third = (numbered.whole(word, line) for word in [*counts, "0", "0", "0"][:3])
    # PACE's crossing minimisation format (`ocr`) has a separate count of nodes for each side of its
    # bipartite graph.
    return (first + second, third) if kind == "ocr" else (first, second)
