"""This module reads Graphviz DOT files. Ports are ignored, so `"leaf01":"swp1"` means the node
`leaf01`."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from netmend.errors import LineError
from netmend.topology.builder import check_size
from netmend.topology.draft import Draft, check_nesting
from netmend_node.text import quote

_TOKEN = re.compile(
    r"""(?P<skipped>\s++ | //[^\n]*+ | \#[^\n]*+ | /\*.*?(?:\*/|\Z))
      | "(?P<string>(?:[^"\\]++|\\.)*+)"
      | (?P<word>-?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?(?![\w.]) | (?:[\w.]|[^\x00-\x7f])++)
      | (?P<mark>--|->|.)""",
    re.VERBOSE | re.DOTALL,
)
_ANGLE = re.compile("[<>]")
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")


class _Token(NamedTuple):
    kind: str
    """A token's kind is the keyword or punctuation itself, "id" for a name, or "end" for the end of
    the file."""
    text: str
    line: int


def read(text: str) -> Draft:
    return _Parser(text).graph()


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._draft = Draft()

    def graph(self) -> Draft:
        self._accept("strict")
        self._accept("digraph") or self._expect("graph")
        self._accept("id")
        self._block({}, 1)
        self._accept(";")
        self._expect("end")
        return self._draft

    def _block(self, defaults: dict[str, str], depth: int) -> list[str]:
        """Read statements in braces, and return the nodes that they name."""
        check_nesting(depth, self._expect("{").line)
        named: dict[str, None] = {}
        while not self._accept("}"):
            if self._accept("edge"):
                defaults = {**defaults, **self._attributes()}
            elif self._accept("node") or self._accept("graph"):
                self._attributes()
            elif not self._accept(";"):
                named.update(dict.fromkeys(self._statement(defaults, depth)))
        return list(named)

    def _statement(self, defaults: dict[str, str], depth: int) -> list[str]:
        line, draft = self._next.line, self._draft
        first = self._id() if self._next.kind == "id" else None
        if first is not None and self._accept("="):
            self._id()
            return []
        groups = [self._group(first, defaults, depth)]
        while self._accept("--") or self._accept("->"):
            groups.append(self._group(None, defaults, depth))
        own = self._attributes()
        if len(groups) == 1 and first is not None:
            for key in groups[0]:
                draft.nodes[key] = {**draft.nodes[key][0], **_with_plain_label(own, key)}, line
        for tails, heads in pairwise(groups):
            check_size(0, len(tails) * len(heads))
            for tail in tails:
                for head in heads:
                    draft.link(tail, head, {**defaults, **own} if own else defaults, line)
        return [key for group in groups for key in group]

    def _group(self, first: str | None, defaults: dict[str, str], depth: int) -> list[str]:
        """Read one side of a DOT edge, and return its nodes. A side is a node, several nodes
        separated by commas, or a subgraph."""
        if first is None and self._next.kind != "id":
            if self._accept("subgraph"):
                self._accept("id")
            elif self._next.kind != "{":
                self._expect("id")
            return self._block(defaults, depth + 1)
        keys: list[str] = []
        while True:
            keys.append(key := self._id() if keys or first is None else first)
            self._draft.add_missing([key], self._next.line)
            while self._accept(":"):
                self._id()
            if not self._accept(","):
                return keys

    def _attributes(self) -> dict[str, str]:
        found = {}
        while self._accept("["):
            while not self._accept("]"):
                name = self._id().lower()
                found[name] = self._id() if self._accept("=") else "true"
                self._accept(",") or self._accept(";")
        return found

    def _id(self) -> str:
        parts = [self._expect("id").text]
        while self._accept("+"):
            parts.append(self._expect("id").text)
        return "".join(parts)

    def _accept(self, kind: str) -> _Token | None:
        token = self._next
        if token.kind != kind:
            return None
        self._next = next(self._tokens, token)
        return token

    def _expect(self, kind: str) -> _Token:
        if token := self._accept(kind):
            return token
        wanted = {"id": "a name", "end": "the end of the file"}.get(kind, kind)
        found = "the end of the file" if self._next.kind == "end" else quote(self._next.text[:40])
        raise LineError(self._next.line, f"expected {wanted}, not {found}")


def _with_plain_label(own: dict[str, str], key: str) -> dict[str, str]:
    """Return a node's attributes with its label as plain text on one line. An HTML or record label
    describes a drawing and not a name, so it is dropped."""
    label = own.get("label", "")
    if label.startswith("<") or "record" in own.get("shape", ""):
        return {**own, "label": ""}
    plain = html.unescape(re.sub(r"\\[nlr]", " ", label)).replace("\\N", key)
    return {**own, "label": plain} if label else own


def _tokens(text: str) -> Iterator[_Token]:
    at, line = 0, 1
    while match := _TOKEN.match(text, at):
        start, at = match.span()
        if match.lastgroup == "string":
            yield _Token("id", match["string"].replace("\\\n", "").replace('\\"', '"'), line)
        elif word := match["word"]:
            yield _Token(word.lower() if word.lower() in _KEYWORDS else "id", word, line)
        elif match["mark"] == '"':
            raise LineError(line, "this quote is never closed")
        elif match["mark"] == "<":
            at = _end_of_markup(text, start, line)
            yield _Token("id", text[start:at], line)
        elif mark := match["mark"]:
            yield _Token(mark, mark, line)
        line += text.count("\n", start, at)
    yield _Token("end", "", line)


def _end_of_markup(text: str, start: int, line: int) -> int:
    depth = 0
    for angle in _ANGLE.finditer(text, start):
        depth += 1 if angle[0] == "<" else -1
        if depth == 0:
            return angle.end()
    raise LineError(line, "this < is never closed")
