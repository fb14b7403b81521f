"""This module reads Pajek networks, with the sections `*Edges`, `*Arcs`, `*Edgeslist`, `*Arcslist`
and `*Matrix`."""

from __future__ import annotations

import html
import re
from collections.abc import Hashable
from functools import cached_property
from itertools import pairwise

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import add_counted_nodes, check_promise, statements, whole

_HEADING = re.compile(r"\*\s*+([a-z-]*+)(.*)")
_VERTEX = re.compile(r'(\S++)\s*+(?:"([^"]*+)"|(\S*+))\s*+(\S*+)\s*+(\S*+)')
_WORD = re.compile(r'"[^"]*+"|\S++')
_RELATION = re.compile(r"\d++\s*+:")
_LINKS, _LISTS = ("edges", "arcs"), ("edgeslist", "arcslist")
_TITLES = ("network", "description")
_TABLES = ("partition", "vector", "cluster", "permutation", "hierarchy")
_LETTERS = re.compile(r"[a-z\[]", re.IGNORECASE)


def read(text: str) -> Draft:
    return _Parser(text).network()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._draft = text, Draft()
        self._section = ""
        self._counted = self._first_mode = self._row = 0

    def network(self) -> Draft:
        draft, skipped = self._draft, []
        for number, line in statements(self._text, ("%", "#")):
            if line.startswith("*"):
                section, rest = _HEADING.findall(line.lower())[0]
                if (self._counted or draft.nodes) and section in ("network", "vertices", *_TABLES):
                    draft.notes.append(f"only the first network was read, up to line {number - 1}")
                    break
                self._open(section, rest.split(), number)
            elif self._section in _LINKS or self._section in _LISTS:
                self._links(line, number)
            elif self._section == "vertices":
                self._vertex(line, number)
            elif self._section == "matrix":
                self._matrix_row(line, number)
            elif self._section in ("", "network"):
                raise LineError(number, "expected *Vertices")
            elif self._section != "description":
                skipped.append((self._section, number, line))
        add_counted_nodes(draft, self._counted)
        for section, number, line in skipped:
            if self._may_be_link(line):
                raise LineError(number, f"there is no section *{section}, and it may hold links")
        return draft

    def _may_be_link(self, text: str) -> bool:
        """Return whether a line is a row of whole numbers, or has two vertices side by side."""
        words = (word.strip('"') for word in re.findall(r'"[^"]*+"|[\w.]++', text))
        known = (word in self._names for word in words)
        return bool(re.fullmatch(r"\d++(?:\s++\d++)++", text)) or any(map(all, pairwise(known)))

    @cached_property
    def _names(self) -> set[str]:
        return {
            str(n) for key, (own, _) in self._draft.nodes.items() for n in (key, own.get("label"))
        }

    def _open(self, section: str, counts: list[str], line: int) -> None:
        if section == "vertices":
            self._counted, self._first_mode = (whole(n, line) for n in [*counts, "0", "0"][:2])
            check_promise(self._text, line, self._counted)
        elif section not in ("matrix", *_TITLES, *_LINKS, *_LISTS):
            self._draft.notes.append(
                f"skipped the section *{section} in line {line}, without links"
            )
        self._section, self._row = section, 0

    def _vertex(self, text: str, line: int) -> None:
        key, quoted, bare, x, y = _VERTEX.findall(text)[0]
        label = re.sub(r"&#\d{1,7};", lambda entity: html.unescape(entity[0]), quoted or bare)
        self._draft.nodes[whole(key, line)] = {"label": label, "x": x, "y": y}, line

    def _matrix_row(self, text: str, line: int) -> None:
        first = 0 if 0 in self._draft.nodes else 1
        for column, value in enumerate(text.split(), self._first_mode + first):
            if value.lower().partition("e")[0].strip("+-0."):
                self._draft.link(self._row + first, column, {"weight": value}, line)
        self._row += 1

    def _links(self, text: str, line: int) -> None:
        if ":" in text and (relation := _RELATION.match(text)):
            text = text[relation.end() :]
        words = _WORD.findall(text) if '"' in text else text.split()
        link, end = self._draft.link, self._end
        if self._section in _LISTS:
            for other in words[1:]:
                link(end(words[0], line), end(other, line), line=line)
        elif len(words) > 1:
            # The word after a link's two ends is its weight, unless it already starts a colour or a
            # time.
            own = {"weight": words[2]} if len(words) > 2 and not _LETTERS.match(words[2]) else {}
            link(end(words[0], line), end(words[1], line), own, line)
        else:
            raise LineError(line, "expected A B [WEIGHT]")

    def _end(self, word: str, line: int) -> Hashable:
        if word.isdecimal() and len(word) < 19:
            return int(word)
        if (label := word.strip('"')) in self._by_label:
            return self._by_label[label]
        return whole(word, line)

    @cached_property
    def _by_label(self) -> dict[str, Hashable]:
        return {own["label"]: key for key, (own, _) in reversed(self._draft.nodes.items())}
