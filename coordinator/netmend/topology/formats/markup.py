"""This module parses XML into a tree of elements that know their line numbers. It drops namespaces,
and refuses deep nesting and entity declarations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.entities import name2codepoint
from xml.parsers import expat

from netmend.errors import InputError, LineError
from netmend.topology.draft import check_nesting
from netmend.topology.textfile import is_decoded, require_decoded
from netmend_node.text import quote

_HTML_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)(\w++);")


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Element] = field(default_factory=list)
    text: str = ""

    def below(self, tag: str) -> Iterator[Element]:
        """Yield every descendant element with this tag, in the order of the file."""
        waiting = self.children[::-1]
        while waiting:
            element = waiting.pop()
            if element.tag == tag:
                yield element
            waiting += reversed(element.children)

    def child(self, tag: str) -> Element | None:
        return next((child for child in self.children if child.tag == tag), None)

    def required(self, attribute: str) -> str:
        if attribute not in self.attributes:
            raise LineError(self.line, f"<{self.tag}> has no {attribute}")
        return self.attributes[attribute]


def parse_xml(text: str, root_tag: str) -> Element:
    parser = expat.ParserCreate()
    path, texts = [Element("", {}, 0)], list[list[str]]([[]])

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        check_nesting(len(path), element.line)
        path[-1].children.append(element)
        path.append(element)
        texts.append([])

    def end(_tag: str) -> None:
        path.pop().text = "".join(texts.pop()).strip()

    def refuse(*_: object) -> None:
        problem = "the file declares XML entities or defaults, which can expand without limit"
        raise LineError(parser.CurrentLineNumber, problem)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda data: texts[-1].append(data)
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    parser.buffer_text = True
    _require_decoded_lines(text)
    try:
        parser.Parse(_HTML_ENTITY.sub(_numeric, text.lstrip()), True)
    except expat.ExpatError as error:
        raise LineError(error.lineno, f"bad XML: {expat.ErrorString(error.code)}") from None
    (root,) = path[0].children
    if root.tag != root_tag:
        raise LineError(root.line, f"expected <{root_tag}>, not {quote(f'<{root.tag}>')}")
    return root


def _numeric(entity: re.Match[str]) -> str:
    """Replace an HTML entity such as `&eacute;` by its numeric form. XML does not define these
    entities, but people write them."""
    return f"&#{name2codepoint[entity[1]]};" if entity[1] in name2codepoint else entity[0]


def _require_decoded_lines(text: str) -> None:
    if is_decoded(text):
        return
    for number, line in enumerate(text.split("\n"), 1):
        try:
            for word in re.split(r"""[\s<>"=]""", line):
                require_decoded(word)
        except InputError as error:
            raise LineError(number, str(error)) from None
