"""This module reads GDF, the format of GUESS and Gephi. It has a table of nodes below `nodedef>`,
and a table of links below `edgedef>`."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.cells.line import requoted, tried
from netmend.topology.formats.numbered import statements

_DEFINITION = re.compile(r"\s*+(node|edge)def>", re.IGNORECASE)


def fits(text: str, suffixes: set[str]) -> bool:
    return _DEFINITION.match(text) is not None


def read(text: str) -> Draft:
    draft, section = Draft(), ""
    headings: list[str] = []
    for number, line in statements(text, ("#",)):
        if definition := _DEFINITION.match(line):
            # Each heading is followed by a type such as DECIMAL(5,2), whose comma must not split
            # the columns.
            columns = re.sub(r"\([^()]*+\)", "", line[definition.end() :].lower()).split(",")
            section, headings = definition[1].lower(), ["".join(c.split()[:1]) for c in columns]
            continue
        cells = tried(requoted(line, ","), ",") or [""]
        own = dict(zip(headings, cells, strict=False))
        if section == "node":
            draft.node(cells[0], own, number)
        elif section == "edge" and len(cells) > 1:
            draft.link(own.get("node1", cells[0]), own.get("node2", cells[1]), own, number)
        else:
            raise LineError(number, "expected NODE1,NODE2" if section else "expected nodedef>")
    draft.declare_ends()
    return draft
