"""This module reads GraphML files. It flattens nested graphs, and reads the labels and positions
that the yEd editor writes."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.formats.markup import Element, parse_xml

_HEX_FLOAT = re.compile(r"-?0x[0-9a-f]\.?[0-9a-f]{0,20}p[+-]?\d{1,3}")


def read(text: str) -> Draft:
    root, draft = parse_xml(text, "graphml"), Draft()
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
    for key in root.below("key"):
        name = key.attributes.get("attr.name", key.required("id")).lower()
        names[key.required("id")] = name
        if default := key.child("default"):
            for tag, values in defaults.items():
                if key.attributes.get("for", "all") in (tag, "all"):
                    values[name] = _decimal(default.text)

    def attributes(element: Element) -> dict[str, str]:
        found = dict(defaults[element.tag])
        for data in element.children:
            if data.tag == "data":
                found[names.get(key := data.required("key"), key.lower())] = _decimal(data.text)
                if data.children:
                    found.update(_drawn(data))
        return found

    nodes = list(root.below("node"))
    for node in nodes:
        draft.node(node.required("id"), attributes(node), node.line)
    for edge in root.below("edge"):
        draft.link(edge.required("source"), edge.required("target"), attributes(edge), edge.line)
    if hyperedge := next(root.below("hyperedge"), None):
        raise LineError(hyperedge.line, "a hyperedge is no link; write it as edges")
    groups = (node for node in nodes if "yfiles.foldertype" in node.attributes)
    draft.drop_groups(node.required("id") for node in groups)
    return draft


def _decimal(value: str) -> str:
    """Convert a hexadecimal float to decimal, and leave any other value as it is. graph-tool writes
    floats in hexadecimal so as to lose no precision."""
    return repr(float.fromhex(value)) if _HEX_FLOAT.fullmatch(value) else value


def _drawn(data: Element) -> dict[str, str]:
    found = {}
    if label := next(data.below("NodeLabel"), None):
        found["label"] = label.text
    if geometry := next(data.below("Geometry"), None):
        found.update(geometry.attributes)
    return found
