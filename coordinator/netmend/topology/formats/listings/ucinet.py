"""This module reads UCINET's DL format with one set of nodes. The data may be a full matrix, a list
of links or lists of neighbours."""

from __future__ import annotations

import re

from netmend.errors import InputError, LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import check_promise, statements, whole

_SIGNATURE = re.compile(r"\s*+dl[\s,]++(?:n[rcm]?|format)\b", re.IGNORECASE)
_DATA = re.compile(r"\bdata\s*+:", re.IGNORECASE)
_LABELS = re.compile(r"\blabels\s*+:", re.IGNORECASE)
_OTHER_FORM = re.compile(r"\bn[rc]\b|\bnm[\s=]++(?!1\b)|\bdiagonal[\s=]++absent")
_EMBEDDED = re.compile(r"\blabels\s++embedded:?", re.IGNORECASE)
_FORMS = {"fm": "fullmatrix", "el1": "edgelist1", "nl1": "nodelist1"}
_WORD = re.compile(r'"([^"]*+)"|([^\s,]++)')

_Rows = list[tuple[int, list[str]]]


def fits(text: str, suffixes: set[str]) -> bool:
    return bool(_SIGNATURE.match(text) and _DATA.search(text))


def read(text: str) -> Draft:
    head, *body = _DATA.split(text, maxsplit=1)
    settings, *labels = _LABELS.split(head)
    form, size, above = *_settings(settings.lower()), head.count("\n")
    check_promise(text, 1, size)
    if not body:
        raise InputError("expected data: above the links")
    rows = [(above + number, _words(line)) for number, line in statements(body[0], ("!",))]
    names = _words(_EMBEDDED.sub("", "".join(labels[-1:])))
    draft, by_name = Draft(), "embedded" in head.lower()
    if form == "fullmatrix":
        (names, rows), by_name = _matrix(rows, size, names, by_name), False
    for number, name in enumerate(names, 1):
        draft.node(name if by_name else str(number), {"label": name})
    if not by_name:
        draft.add_missing(map(str, range(1, size + 1)))
    for line, words in filter(lambda row: row[1], rows):
        ends = words if form == "nodelist1" else words[:2]
        a, *others = ends if by_name else [str(whole(word, line)) for word in ends]
        draft.add_missing((a, *others), line)
        for other in others:
            draft.link(a, other, {"weight": "".join(words[len(ends) :][:1])}, line)
    return draft


def _settings(text: str) -> tuple[str, int]:
    """Return the data format and the number of nodes that a DL header states."""
    size = re.search(r"\bn[\s=]++(\d{1,18})", text)
    named = re.search(r"\bformat[\s=]++(\w++)", text)
    form = _FORMS.get(named[1], named[1]) if named else "fullmatrix"
    if form not in _FORMS.values() or _OTHER_FORM.search(text):
        raise InputError("of UCINET's DL, netmend reads one fullmatrix, edgelist1 or nodelist1")
    if size is None:
        raise LineError(1, "expected dl n=NODES")
    return form, int(size[1])


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _matrix(rows: _Rows, size: int, names: list[str], is_embedded: bool) -> tuple[list[str], _Rows]:
    """Read a DL matrix, and return the node names and the nonzero entries as rows of links. A row
    of the matrix may continue over several lines."""
    cells = [(line, word) for line, words in rows for word in words]
    if len(cells) != size * (size + 2 * is_embedded):
        line = rows[-1][0] if rows else 0
        raise LineError(line, f"the data has {len(cells):,} cells, for {size:,} nodes")
    if is_embedded:
        names = [word for _, word in cells[:size]]
        cells = [cell for place, cell in enumerate(cells[size:]) if place % (size + 1)]
    links = [
        (line, [str(place // size + 1), str(place % size + 1), word])
        for place, (line, word) in enumerate(cells)
        if word.strip("0.")
    ]
    return names, links
