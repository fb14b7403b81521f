"""This module reads GEXF files, as Gephi writes them. A dynamic graph is read with every link that
it ever has."""

from __future__ import annotations

from netmend.topology.draft import Draft, lowered
from netmend.topology.formats.markup import Element, parse_xml

_STRUCTURE = ("id", "source", "target")


def read(text: str) -> Draft:
    root, draft = parse_xml(text, "gexf"), Draft()
    titles: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {}
    for group in root.below("attributes"):
        tag = group.attributes.get("class", "node")
        for attribute in group.children:
            key = attribute.required("id")
            titles[tag, key] = title = attribute.attributes.get("title", key).lower()
            if default := attribute.child("default"):
                defaults.setdefault(tag, {})[title] = default.text

    def attributes(element: Element) -> dict[str, str]:
        own = {key: value for key, value in element.attributes.items() if key not in _STRUCTURE}
        found = {**defaults.get(element.tag, {}), **lowered(own)}
        if position := element.child("position"):
            found.update(position.attributes)
        if values := element.child("attvalues"):
            for value in values.children:
                key = value.attributes.get("for") or value.required("id")
                found[titles.get((element.tag, key), key.lower())] = value.required("value")
        return found

    for node in root.below("node"):
        draft.node(node.required("id"), attributes(node), node.line)
    for edge in root.below("edge"):
        draft.link(edge.required("source"), edge.required("target"), attributes(edge), edge.line)
    return draft
