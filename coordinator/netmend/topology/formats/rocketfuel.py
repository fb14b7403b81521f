"""This module reads Rocketfuel maps (.cch), which have one router and its neighbours on each line.
A router's uid becomes the node's name."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import statements

_ROUTER = re.compile(r"(\d++)\s++@.*?->([^=]*+)")
_OUTSIDER = re.compile(r"-\d++\s")
_NEIGHBOUR = re.compile(r"<(\d++)>")


def read(text: str) -> Draft:
    draft, outside = Draft(), 0
    for number, line in statements(text, ("#",)):
        if router := _ROUTER.match(line):
            uid, neighbours = router.groups()
            draft.node(uid, line=number)
            for other in _NEIGHBOUR.findall(neighbours):
                draft.link(uid, other, line=number)
            outside += neighbours.count("{")
        elif not _OUTSIDER.match(line):
            raise LineError(number, "expected UID @PLACE (DEGREE) -> <UID> <UID> ... =NAME rN")
    draft.declare_ends()
    if outside:
        draft.notes.append(f"links to other providers' routers were left out: {outside:,}")
    return draft
