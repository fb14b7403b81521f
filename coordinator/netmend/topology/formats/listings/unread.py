"""This module recognises line-based formats that netmend does not read. It refuses each by name, so
that none is misread as a table of links."""

from __future__ import annotations

import re

from netmend.topology.foreign import unread

_HEAD_CHARS = 2**14
_START = r"\A(?:\s++|[#%].*+)*+"

_SIGNATURES = {
    "igraph's print of a graph": rf"{_START}(?:IGRAPH \S|(?:\+ .*+\n)*+ *+\[1\] ++\w++ *+-[->])",
    "a TNTP network": r"^<NUMBER OF (?:NODES|ZONES)>",
    "a REPETITA topology": rf"{_START}NODES \d++\s++label x y",
    "a GT-ITM graph": rf"{_START}GRAPH \(#nodes",
    "a NetDraw VNA file": rf"{_START}(?i:\*(?:node|tie) data)",
    "a Network Workbench file": rf"{_START}(?i:\*nodes\b.*+\s++id\*int)",
    "CAIDA's ITDK": rf"{_START}(?:link L|node N)\d++: ",
    "a Python program": r"^ *+\w++\.add_?(?:Link|edge)\(",
    "Mininet's print of a network": r"^\S++ ++(?:lo: ++)?\w++-eth\d++:\w++-eth\d",
    "Cypher or SQL": r"^(?i:(?:CREATE|MERGE|MATCH) \(\w*+[:)]|INSERT INTO \S|CREATE TABLE \S)",
    "RDF": r"^(?:@prefix \S|<\w++:\S*+ <\w++:.* \.$)",
    "a router's configuration": r"^interface \S.*+\n ++(?:ip|ipv6|description|no|switchport) ",
}


def refuse_unread(text: str, suffixes: set[str]) -> None:
    for name, signature in _SIGNATURES.items():
        if re.search(signature, text[:_HEAD_CHARS], re.MULTILINE):
            raise unread(name)
    # An LGL file writes `# NODE` above each node's neighbours. Read as a table, those lines would
    # be comments, and the neighbours would be isolated nodes.
    if ".lgl" in suffixes and text.startswith("# "):
        raise unread("an LGL file")
