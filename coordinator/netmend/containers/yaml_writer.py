"""This module writes YAML for Compose. It escapes `$`, which Compose expands in every value,
however the value is quoted.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from netmend_node.text import printable

_PLAIN = re.compile(r"(?:--|/)?[A-Za-z][A-Za-z0-9_./=-]*")
_NOT_TEXT = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}
_INDENT = "  "


class Verbatim(NamedTuple):
    """This wraps YAML that is written unescaped, such as an alias or a variable for Compose."""

    source: str


class Anchored(NamedTuple):
    """This is a mapping with a YAML anchor. Other mappings merge it with `"<<": anchored.alias`."""

    name: str
    mapping: Mapping[str, Any]

    @property
    def alias(self) -> Verbatim:
        return Verbatim(f"*{self.name}")


def to_yaml(document: Mapping[str, Any]) -> str:
    """Return the document as YAML. Values are escaped and may be any text, but keys are not."""
    sections = ("\n".join(_entry(key, value, "")) for key, value in document.items())
    return "\n\n".join(sections) + "\n"


def _double_quoted(text: str) -> str:
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _entry(key: str, value: Any, margin: str) -> Iterator[str]:
    inner = margin + _INDENT
    if isinstance(value, Anchored):
        yield f"{margin}{key}: &{value.name}"
        yield from _entries(value.mapping, inner)
    elif isinstance(value, Mapping) and value:
        yield f"{margin}{key}:"
        yield from _entries(value, inner)
    elif isinstance(value, str) and _fits_a_block(value):
        yield f"{margin}{key}: |"
        yield from (line and inner + line.replace("$", "$$") for line in value[:-1].split("\n"))
    else:
        yield f"{margin}{key}: {_inline(value)}"


def _entries(mapping: Mapping[str, Any], margin: str) -> Iterator[str]:
    for key, value in mapping.items():
        yield from _entry(key, value, margin)


def _fits_a_block(text: str) -> bool:
    return text == text.strip() + "\n" and len(text) > 1 and text.replace("\n", "").isprintable()


def _inline(value: Any) -> str:
    if isinstance(value, Verbatim):
        return value.source
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_inline(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return str(value).lower()
    if _PLAIN.fullmatch(value) and value.lower() not in _NOT_TEXT:
        return value
    text = value.replace("$", "$$")
    if '"' in text and "'" not in text and text.isprintable():
        return f"'{text}'"
    return _double_quoted(text)
