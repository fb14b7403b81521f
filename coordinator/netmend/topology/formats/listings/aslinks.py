"""This module reads CAIDA's AS links files. A line that starts with `D` is a direct link. One that
starts with `I` crosses hops of no known autonomous system, and is left out."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import statements

_SIGNATURE = re.compile(
    r"(?:\s++|#.*+|[TM]\s++\d.*+)*+[DI][ \t]++\d[\d_,]*+[ \t]++\d[\d_,]*+[ \t]++\d"
)


def fits(text: str, suffixes: set[str]) -> bool:
    return _SIGNATURE.match(text) is not None


def read(text: str) -> Draft:
    draft, indirect = Draft(), 0
    for number, line in statements(text, ("#",)):
        match line.split():
            case ["D", a, b, *_]:
                draft.link(a, b, line=number)
            case ["I", *_]:
                indirect += 1
            case ["T" | "M", *_]:
                pass
            case _:
                raise LineError(number, "expected D FROM TO, or a line of I, T or M")
    if indirect:
        draft.notes.append(f"left out indirect links: {indirect:,}")
    draft.declare_ends()
    return draft
