"""This module reads the Trivial Graph Format (TGF). It has a line `ID LABEL` for each node, then a
line `#`, and then a line `A B LABEL` for each link."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import statements

_DIVIDER = re.compile(r"\n#[ \t]*+(?:\n|\Z)")
_NUMBER = re.compile(r"\d++(?:\.\d++)?")


def fits(text: str, suffixes: set[str]) -> bool:
    """Return whether the text is TGF. An edge list may also have a line with only `#`, so unless
    the file ends in `.tgf`, the rows above that line must declare the ids that the links use."""
    divider = _DIVIDER.search(text) if "#" in text else None
    if divider is None or text.lstrip().startswith("#"):
        return False
    if ".tgf" in suffixes:
        return True
    nodes = [line.split(maxsplit=1) for _, line in statements(text[: divider.start()], ())]
    ids, labels = {node[0] for node in nodes}, {node[1].split()[0] for node in nodes if node[1:]}
    if len(ids) < len(nodes) or not labels or not labels.isdisjoint(ids):
        return False
    links = [line.split()[:2] for _, line in statements(text[divider.end() :], ())]
    is_numbered = all(map(str.isdigit, ids)) and not all(map(str.isdigit, labels))
    return (
        is_numbered and bool(links) and all(len(ends) == 2 and ids >= set(ends) for ends in links)
    )


def read(text: str) -> Draft:
    draft, in_links = Draft(), False
    for number, line in statements(text, ()):
        if line.startswith("#"):
            in_links = True
        elif not in_links:
            key, *label = line.split(maxsplit=1)
            draft.node(key, {"label": "".join(label).strip('"')}, number)
        elif len(words := line.split(maxsplit=2)) > 1:
            label = words[2:]
            own = {"weight": label[0]} if label and _NUMBER.fullmatch(label[0]) else {}
            draft.link(words[0], words[1], own, number)
        else:
            raise LineError(number, "expected A B [LABEL]")
    return draft
