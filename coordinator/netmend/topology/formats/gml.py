"""This module reads GML files. It also accepts what real files have against the standard: repeated
links, repeated or missing labels, and UTF-8."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from typing import Any

from netmend.errors import InputError, LineError
from netmend.topology.draft import Draft, check_nesting
from netmend.topology.textfile import is_decoded, recoded
from netmend_node.text import quote

_TOKEN = re.compile(r'(\n)|#[^\n]*+|("[^"]*+"?|[\[\]]|[^\s\[\]"]++)')
_ENTITY = re.compile(r"&#?\w{1,32};")
_Entry = tuple[str, Any, int]
"""A GML entry has a lower-case key, a value and a line number. The value is text or a list of
entries."""


def read(text: str) -> Draft:
    if not is_decoded(text):
        # The GML standard prescribes Latin-1, and cp1252 is an extension of that.
        text = recoded(text, "cp1252")
    graphs = [value for key, value, _ in _parse(text) if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise InputError(f"expected one graph [ ... ], not {len(graphs)}")
    draft = Draft()
    for key, entries, line in graphs[0]:
        if key not in ("node", "edge") or not isinstance(entries, list):
            continue
        own = {name: value for name, value, _ in entries if isinstance(value, str)}
        try:
            if key == "edge":
                draft.link(own.pop("source"), own.pop("target"), own, line)
            else:
                draft.node(own["id"], {**_graphics(entries), **own}, line)
        except KeyError as missing:
            raise LineError(line, f"this {key} has no {missing.args[0]}") from None
    draft.drop_groups(key for key, (own, _) in draft.nodes.items() if own.get("isgroup") == "1")
    return draft


def _graphics(entries: list[_Entry]) -> dict[str, Any]:
    lists = (value for key, value, _ in entries if key == "graphics" and isinstance(value, list))
    return {key: value for key, value, _ in next(lists, ()) if key in ("x", "y")}


def _parse(text: str) -> list[_Entry]:
    path: list[tuple[list[_Entry], int]] = [([], 0)]
    tokens = _tokens(text)
    for key, line in tokens:
        if key == "]" and len(path) > 1:
            path.pop()
            continue
        value, _ = next(tokens, ("]", line))
        if key[0] in '"[]' or value == "]":
            raise LineError(line, f"expected a key and its value, not {quote(key[:40])}")
        if value == "[":
            check_nesting(len(path), line)
            inner: list[_Entry] = []
            path[-1][0].append((key.lower(), inner, line))
            path.append((inner, line))
        else:
            plain = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            path[-1][0].append((key.lower(), plain, line))
    if len(path) > 1:
        raise LineError(path[-1][1], "this [ is never closed; is the file cut short?")
    return path[0][0]


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        if match[1]:
            line += 1
        elif token := match[2]:
            if token[0] == '"' and (len(token) == 1 or token[-1] != '"'):
                raise LineError(line, "this quote is never closed")
            yield token, line
            line += token.count("\n")
