"""This module reads the output of the BRITE topology generator: a table of nodes, and then a table
of links."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import check_promise, shortfall, statements, whole

_HEADING = re.compile(r"(nodes|edges)\s*+:\s*+(?:\(\s*+(\d++))?", re.IGNORECASE)
_LINK_FIGURES = ("length", "delay", "bandwidth")


def read(text: str) -> Draft:
    draft, section = Draft(), ""
    counts = {"nodes": (0, 0), "edges": (0, 0)}
    for number, line in statements(text, ("#", "Topology", "Model")):
        if heading := _HEADING.match(line):
            section = heading[1].lower()
            counts[section] = number, whole(heading[2] or "0", number)
            check_promise(text, number, counts["nodes"][1], counts["edges"][1])
            continue
        match section, line.split():
            case "nodes", [node, x, y, *_]:
                draft.node(whole(node, number), {"x": x, "y": y}, number)
            case "edges", [_, a, b, *figures]:
                own = dict(zip(_LINK_FIGURES, figures, strict=False))
                draft.link(whole(a, number), whole(b, number), own, number)
            case _:
                forms = {"nodes": "ID X Y ...", "edges": "ID FROM TO LENGTH DELAY BANDWIDTH ..."}
                raise LineError(number, f"expected {forms.get(section, 'Nodes: ( COUNT )')}")
    if section != "edges":
        raise LineError(0, "the section Edges: is missing; is the file cut short?")
    draft.notes += shortfall(*counts["nodes"], len(draft.nodes), "nodes")
    draft.notes += shortfall(*counts["edges"], len(draft.links))
    return draft
