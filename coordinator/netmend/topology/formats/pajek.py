"""Pajek networks: `*Edges`, `*Arcs`, their `list` forms, and `*Matrix`."""

from __future__ import annotations

import html
import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import node_key, statements, whole
from netmend_node.text import quote

_VERTEX = re.compile(r'(\S++)\s*+(?:"([^"]*+)"|(\S*+))\s*+(\S*+)\s*+(\S*+)')
_LINKS, _LISTS = ("edges", "arcs"), ("edgeslist", "arcslist")
_TABLES = ("partition", "vector", "cluster", "permutation", "hierarchy")
_LETTERS = re.compile(r"[a-z\[]", re.IGNORECASE)


def read(text: str) -> Draft:
    draft, section, row, first_mode = Draft(), "", 0, 0
    for number, line in statements(text, ("%", "#")):
        if line.startswith("*"):
            section, *counts = line[1:].lower().split() or [""]
            if draft.nodes and section in ("network", *_TABLES):
                draft.notes.append(f"only the first network was read, up to line {number - 1}")
                break
            if section == "vertices":
                sizes = [whole(count, number) for count in counts[:2]] + [0, 0]
                draft.number_nodes(sizes[0])
                first_mode = sizes[1]
            elif section not in ("network", "matrix", *_LINKS, *_LISTS):
                raise LineError(number, f"there is no section {quote(f'*{section}')}")
            row = 0
        elif section == "vertices":
            key, quoted, bare, x, y = _VERTEX.findall(line)[0]
            own = {"label": re.sub(r"&#\d{1,7};", _character, quoted or bare), "x": x, "y": y}
            draft.nodes[node_key(key, number)] = own, number
        elif section == "matrix":
            row += 1
            for column, value in enumerate(line.split(), first_mode + 1):
                if value.strip("0."):
                    draft.link(str(row), str(column), {"weight": value}, number)
        else:
            _read_links(draft, section, line.split(), number)
    draft.declare_ends()
    return draft


def _read_links(draft: Draft, section: str, words: list[str], line: int) -> None:
    if section in _LISTS:
        for other in words[1:]:
            draft.link(node_key(words[0], line), node_key(other, line), line=line)
    elif section in _LINKS and len(words) > 1:
        # After the ends come a weight, or at once a colour or a time.
        own = {"weight": words[2]} if len(words) > 2 and not _LETTERS.match(words[2]) else {}
        draft.link(node_key(words[0], line), node_key(words[1], line), own, line)
    else:
        raise LineError(
            line, "expected A B [WEIGHT]" if section in _LINKS else "expected *Vertices"
        )


def _character(entity: re.Match[str]) -> str:
    return html.unescape(entity[0])
