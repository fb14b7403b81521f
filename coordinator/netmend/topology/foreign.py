"""This module recognises the file formats that netmend does not read. It refuses each by name, so
that none is misread as a table of links."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from netmend.errors import InputError
from netmend_node.text import quote

_EXPORT = "export the network as GraphML, or its links as CSV"
_UNPACK = "unpack it first"
_WRITE = "list its links in a text file, A B on each line"
_NETWORKX = "load it in Python, and give Network the graph or save that with networkx.write_graphml"
_MATRIX = "save the matrix as Matrix Market, as scipy.io.mmwrite does"
_CSV = "save the table as CSV"
OTHER_YAML = "YAML of another kind than containerlab's", "save it as JSON, with nodes and links"

_BINARY = (
    (rb"\x80[\x02-\x05][\x95c}\](]|ccopy_reg\n|\([dl]p0\n", "a Python pickle", _NETWORKX),
    (rb"\x93NUMPY", "a NumPy array", _MATRIX),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _MATRIX),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"PAR1\x15", "a Parquet table", _CSV),
    (rb"ARROW1\0|FEA1\0", "an Arrow or Feather table", _CSV),
    (rb"SQLite format 3\0", "an SQLite database", _CSV),
    (rb"RD[AXB][23]\n|X\n\0\0\0", "R data", _EXPORT),
    (rb"\xe2\x9b\xbe gt", "graph-tool's binary format", "save the graph as GraphML"),
    (rb"%PDF-\d", "a PDF document", _WRITE),
    (rb"%!PS-Adobe", "a PostScript document", _WRITE),
    (rb"\{\\rtf1", "an RTF document", "save it as plain text"),
    (rb"\x89PNG\r\n", "a PNG image", _WRITE),
    (rb"\xff\xd8\xff[\xc0-\xfe]", "a JPEG image", _WRITE),
    (rb"GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0\0\0\0", "an image", _WRITE),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n...\0", "a packet capture", _WRITE),
    (rb"\x28\xb5\x2f\xfd", "packed with zstd", _UNPACK),
    (rb"\x04\x22\x4d\x18", "packed with LZ4", _UNPACK),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb".{257}ustar[\0 ][0 ]", "a tar archive", _UNPACK),
    (rb"PK\x03\x04|PK\x05\x06", "a zip archive", "unpack it, or save the sheet as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an Office document", "save its table as CSV"),
)
_PARTS = (
    (r"visio/.*|VisioDocument", "a Visio drawing", _WRITE),
    (r"word/.*|WordDocument", "a Word document", _CSV),
    (r"ppt/.*|PowerPoint Document", "a PowerPoint presentation", _WRITE),
    (r"EncryptedPackage", "an Office document with a password", "save it without one"),
    (r".*\.npy", "a NumPy or SciPy .npz archive", _MATRIX),
    (r"Index/.*\.iwa", "an Apple Numbers or Pages document", "export it as CSV or .xlsx"),
    (r"Project_xml|Workspace_\d+_xml", "a Gephi project", "export the graph as GEXF"),
    (r"CytoscapeSession.*", "a Cytoscape session", "export the network as .cyjs or GraphML"),
    (r"project\.gns3", "a portable GNS3 project", "unpack it, and give project.gns3"),
    (r"content\.xml", "an OpenDocument text or drawing", _WRITE),
)
_XML_ROOTS = {
    "html": ("a web page", "download the raw file"),
    "table": ("an HTML table", _CSV),
    "mxfile": ("a draw.io diagram", _WRITE),
    "mxgraphmodel": ("a draw.io diagram", _WRITE),
    "visiodocument": ("a Visio drawing", _WRITE),
    "svg": ("an SVG image", _WRITE),
    "workbook": ("an Excel 2003 XML workbook", "save it as .xlsx"),
    "graph": ("XGMML, or GraphML without its <graphml>", _EXPORT),
    "gxl": ("GXL", "convert it to DOT, as Graphviz's gxl2gv does"),
    "osm": ("an OpenStreetMap extract", "make GraphML of it, as OSMnx does"),
    "kml": ("a KML map", _WRITE),
}
_TEXT = (
    (r"\A>>(?:di)?graph6<<|\A>>sparse6<<|\A[:&][?-~]{2,}\n?\Z", "graph6 or sparse6", _NETWORKX),
    (r"\Aversion https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    (r"^p aux sp co \d", "DIMACS coordinates", "give the .gr file, which has the links"),
    (r"^s td \d++ \d++ \d++$", "a PACE tree decomposition", "give the .gr file of its graph"),
    (r"\A(?:.*+\n){2}[RCP][SUHZR]A {11}[ \d]{56}", "a Harwell-Boeing matrix", _MATRIX),
    (r"\A%YAML|^[\w-]++:[ \t]*+\n(?: *+- | ++[\w-]++:(?:\n| \{))", *OTHER_YAML),
)
_LISTING_HEAD_CHARS = 2**14
_START = r"\A(?:\s++|[#%].*+)*+"

_LISTINGS = {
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
XML_ROOT = r"\s*+(?:<[?!](?:--.*?--|[^>]*+)>\s*+)*+<(?:\w+:)?"
"""This pattern matches the start of an XML document, up to the name of its root element."""


def refuse_binary(data: bytes) -> None:
    for signature, what, advice in _BINARY:
        if re.match(signature, data, re.DOTALL):
            raise unread(what, advice)


def refuse_container(parts: Sequence[str]) -> None:
    """Raise an error if the parts of a zip archive or Office file show a format that netmend does
    not read. Many formats share these containers, and differ only in the names of their parts."""
    for signature, what, advice in _PARTS:
        if any(re.fullmatch(signature, part) for part in parts):
            raise unread(what, advice)


def refuse_text(head: str, source: str) -> None:
    if re.match(r"\s*+<(?:!doctype\s++)?html\b", head, re.IGNORECASE):
        raise unread(*_XML_ROOTS["html"])
    root = re.match(XML_ROOT + r"([\w.-]++)[\s>/]", head, re.DOTALL)
    if root and re.search(r"<\?xml|</\w|\s/>|\"/>", head):
        other = f"XML with the root {quote(f'<{root[1][:40]}>')}", _EXPORT
        raise unread(*_XML_ROOTS.get(root[1].lower(), other))
    for signature, what, advice in _TEXT:
        if re.search(signature, head, re.MULTILINE):
            raise unread(what, advice)
    lines = head.split("\n")[:20]
    named = Path(source).suffix.lower() in (".g6", ".s6", ".d6")
    if lines[0] and all(_is_graph6(line, named) for line in lines if line):
        raise unread("graph6 or sparse6", _NETWORKX)


def refuse_listing(text: str, suffixes: set[str]) -> None:
    for name, signature in _LISTINGS.items():
        if re.search(signature, text[:_LISTING_HEAD_CHARS], re.MULTILINE):
            raise unread(name)
    # An LGL file writes `# NODE` above each node's neighbours. Read as a table, those lines would
    # be comments, and the neighbours would be isolated nodes.
    if ".lgl" in suffixes and text.startswith("# "):
        raise unread("an LGL file")


def unread(what: str, advice: str = _WRITE) -> InputError:
    """Return the error that names a format which netmend does not read, with advice."""
    return InputError(f"this is {what}, which netmend does not read; {advice}")


def _is_graph6(line: str, named: bool) -> bool:
    """Return whether a line is in the graph6 format. Its first character gives the number of nodes,
    and each other character encodes six pairs of nodes. `named` says that the file has a graph6
    suffix."""
    if not re.fullmatch(r"[:&]?[?-~]++", line):
        return False
    nodes = ord(line[0]) - ord("?")
    fits = len(line) == 1 + (nodes * (nodes - 1) // 2 + 5) // 6 or line.startswith("~?")
    return named or (fits and not re.fullmatch("[A-Z][a-z]*|[A-Z]+", line))
