"""This module reads SNDlib networks, in their native format or in XML. Traffic demands look like
links in these files, and are ignored."""

from __future__ import annotations

import re

from netmend.errors import LineError
from netmend.topology.draft import Draft
from netmend.topology.foreign import unread
from netmend.topology.formats.markup import Element, parse_xml

_SECTION = re.compile(r"([A-Z_]++)\s*+\(")
_LINK_FIGURES = ("capacity", "capacity_cost", "routing_cost", "setup_cost")


def read(text: str) -> Draft:
    return _read_xml(text) if text.lstrip().startswith("<") else _read_native(text)


def _read_native(text: str) -> Draft:
    draft, section, opened = Draft(), "", 0
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("#")[0].strip()
        if heading := _SECTION.fullmatch(line):
            section, opened = heading[1], number
        elif line == ")":
            section = ""
        elif line and section in ("NODES", "LINKS"):
            match section, line.replace("(", " ( ").replace(")", " ) ").split():
                case "NODES", [name] | [name, "(", ")"]:
                    draft.node(name, line=number)
                case "NODES", [name, "(", x, y, ")"]:
                    draft.node(name, {"lon": x.rstrip(","), "lat": y, "x": x, "y": y}, number)
                case "LINKS", [_, "(", a, b, ")", *figures]:
                    draft.link(a, b, dict(zip(_LINK_FIGURES, figures, strict=False)), number)
                case _:
                    form = "NAME ( X Y )" if section == "NODES" else "NAME ( A B ) ..."
                    raise LineError(number, f"expected {form} in the section {section}")
    if section in ("NODES", "LINKS"):
        raise LineError(opened, f"the section {section} is never closed")
    return _without_false_geography(draft)


def _read_xml(text: str) -> Draft:
    root, draft = parse_xml(text, "network"), Draft()
    first_link = next(root.below("link"), None)
    if not any(root.below("nodes")) or (first_link and not _text(first_link, "source")):
        raise unread("XML with the root <network> that is not SNDlib's")
    for nodes in root.below("nodes"):
        on_earth = nodes.attributes.get("coordinatesType") != "pixel"
        for node in nodes.below("node"):
            x, y = _text(node, "x"), _text(node, "y")
            place = {"lon": x, "lat": y} if on_earth else {}
            draft.node(node.required("id"), {"x": x, "y": y, **place}, node.line)
    for link in root.below("link"):
        module = link.child("preInstalledModule") or Element("", {}, 0)
        figures = [_text(module, "capacity"), _text(module, "cost")]
        figures += [_text(link, "routingCost"), _text(link, "setupCost")]
        attributes = dict(zip(_LINK_FIGURES, figures, strict=True))
        draft.link(_text(link, "source"), _text(link, "target"), attributes, link.line)
    return _without_false_geography(draft)


def _text(element: Element, tag: str) -> str:
    return next((found.text for found in element.below(tag)), "")


def _without_false_geography(draft: Draft) -> Draft:
    """Drop all longitudes and latitudes if any node's coordinates are out of range. Some SNDlib
    networks give pixels where degrees belong."""
    try:
        points = [(float(own["x"]), float(own["y"])) for own, _ in draft.nodes.values() if own]
    except ValueError:
        return draft
    if any(abs(x) > 180 or abs(y) > 90 for x, y in points):
        for key, (own, line) in draft.nodes.items():
            draft.nodes[key] = {"x": own.get("x"), "y": own.get("y")}, line
    return draft
