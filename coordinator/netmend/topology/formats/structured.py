"""This module recognises the file formats that have a signature, such as GraphML and DOT, and finds
the module that reads each."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable
from typing import NamedTuple

from netmend.topology.draft import Draft
from netmend.topology.foreign import XML_ROOT, refuse_text
from netmend.topology.formats import inet
from netmend.topology.textfile import suffixes_of


class _Format(NamedTuple):
    module: str
    signature: str
    """A text is in this format if this regular expression matches at its start."""
    suffixes: tuple[str, ...] = ()
    hint: str = r"^\s*+[<{\[*]|[\[{:]\s*$"
    """A file with one of the format's suffixes needs no signature if any of its lines matches this
    pattern."""
    fits: Callable[[str], bool] = bool
    """This function checks the whole text, for a format whose signature could match by chance."""


_REMARKS = r"(?:\s++|[#%][^\n]*+|//[^\n]*+|/\*.*?\*/)*+"
_ANY_LINE = r"(?:[^\n]*+\n)*?"
_DIMACS_REMARKS = r"(?:\s++|c(?!\S)[^\n]*+|[#%][^\n]*+)*+"
_TWO_COUNTS = r"\d{1,18}+[ \t]++\d{1,18}+"

STRUCTURED = {
    "graphml": _Format("graphml", XML_ROOT + r"graphml\b", (".graphml", ".xml")),
    "gexf": _Format("gexf", XML_ROOT + r"gexf\b", (".gexf",)),
    "json": _Format(
        "nodelink",
        r"""\s*+(?:(?:\[\s*+)?\{\s*+(?:["}]|(?:'[^']*+'|\d++)\s*+:)|\[\s*+\[\s*+(?:"|[\d.]++,))""",
        (".json", ".jsonl", ".cyjs", ".gns3"),
    ),
    "sndlib": _Format(
        "sndlib", rf"\s*+\?SNDlib|{XML_ROOT}network[\s>]|{_REMARKS}(?:META|NODES)\s*+\("
    ),
    "mtx": _Format(
        "matrix_market",
        r"\s*+%++\s*+MatrixMarket",
        (".mtx",),
        r"\A(?:\s++|%.*+)*+(\d++)[ \t]++\1[ \t]++\d++[ \t]*+$",
    ),
    "pajek": _Format(
        "pajek",
        rf"{_REMARKS}(?:\*[a-z]{_ANY_LINE}(?=\*vertices \d))?"
        r"\*\s?(?:vertices|network|description|(?:edges|arcs)(?:list)?(?=[ \t]*+\n))(?![a-z])",
        (".net", ".paj"),
    ),
    "dot": _Format(
        "dot",
        _REMARKS + r'(?:strict\s++)?(?:di)?graph\b\s*+(?:"[^"]*+"|[^\s{\[]*+)' + _REMARKS + r"\{",
        (".dot", ".gv"),
    ),
    "gml": _Format("gml", _ANY_LINE + r"[ \t]*+(?:graph|node)\s*+\[(?=\s|\w+\s)", (".gml",)),
    "dimacs": _Format(
        "dimacs",
        rf"{_DIMACS_REMARKS}p[ \t]++(?:[a-z]++[ \t]++\d++[ \t]++\d"
        rf"|{_TWO_COUNTS}{_DIMACS_REMARKS}(?:(?:[ae][ \t]++{_TWO_COUNTS}[^\n]*+\s*+){{2}}"
        rf"|e[ \t]++{_TWO_COUNTS}\s*+\Z))",
        (".col", ".clq", ".dimacs", ".gr"),
        rf"^(?:p|e|a[ \t]++\d++)[ \t]++{_TWO_COUNTS}[ \t]*+$",
    ),
    "rocketfuel": _Format(
        "rocketfuel",
        _REMARKS + r"(?:-\d++[ \t]++=[^\n]*+\s++)*+\d++[ \t]++@[^\n(]*+\(\d++\)[^\n]*?->",
        (".cch",),
        r"^-?\d++[ \t]++[@=]",
    ),
    "brite": _Format(
        "brite", _REMARKS + r"Topology:\s*+\(\s*+\d++\s*+Nodes", (".brite",), r"^Nodes:"
    ),
    "inet": _Format(
        "inet", rf"(?:\s++|#[^\n]*+)*+{_TWO_COUNTS}[ \t]*+\n\s*+[01][ \t]", fits=inet.fits
    ),
    "containerlab": _Format(
        "containerlab",
        _ANY_LINE + r"topology:[ \t]*+[\n#{&]",
        (".yml", ".yaml"),
        r"^\s*+[<{\[*]|[\[{:]\s*$|^\s*+- |^---|^\w++: [^\s\[]",
    ),
}
_HEAD_CHARS = 2**16


def read_structured(format: str, text: str) -> Draft:
    draft: Draft = importlib.import_module(f"{__package__}.{STRUCTURED[format].module}").read(text)
    return draft


def structured_format(text: str, source: str) -> str | None:
    """Return the name of the format that the text's signature or the file's suffix shows.

    Return None if the text should go to the readers of listings and tables. Raise an error for a
    known format that netmend does not read.
    """
    head = text[:_HEAD_CHARS]
    for name, format in STRUCTURED.items():
        if re.match(format.signature, head, re.IGNORECASE | re.DOTALL) and format.fits(text):
            return name
    refuse_text(head, source)
    # A damaged file may have lost its signature. Guess its format from weaker signs, so that it
    # gets that reader's error and is not misread as an edge list.
    if re.match(r"\s*+<[?!]", head):
        return "graphml"
    suffixes = suffixes_of(source)
    for name, format in STRUCTURED.items():
        if suffixes & set(format.suffixes) and re.search(format.hint, head, re.MULTILINE):
            return name
    return None
