"""These functions make users' text, such as node names, safe for terminals, commands, file names
and JSON."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any

_BARE_WORD = re.compile(r"""[^\s"'#;\\“”„‘’]+""")
_SLUG_CHARS = 40


def printable(text: str) -> str:
    """Return the text with control characters escaped, so that a terminal obeys none of them."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else _escape(char) for char in text)


def quote(name: str) -> str:
    """Return a node's name as it is typed in the console and in scenarios, with quotes if
    needed."""
    if name.isprintable() and _BARE_WORD.fullmatch(name):
        return name
    return '"' + printable(name.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def name_list(names: Sequence[str], most: int = 8) -> str:
    """Return a text that lists the first `most` names, and says how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + more


def slug(name: str) -> str:
    """Reduce a name to lower-case ASCII letters, digits and hyphens.

    The result may be empty, and two names may give the same result.
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9]+", "-", plain)[:_SLUG_CHARS].strip("-")


def named_output(
    output: Any,
    node_fields: Collection[str],
    names: Sequence[str],
    infinite: Callable[[float], Any] = json.dumps,
) -> Any:
    """Convert a node's output to JSON values, with names in place of the ids under `node_fields`.

    JSON has no infinity, so `infinite` converts it. By default it becomes the string "Infinity",
    which most languages can read.
    """
    output = output_on(names, output, node_fields)
    if isinstance(output, dict):
        return {str(key): _jsonable(value, infinite) for key, value in output.items()}
    return _jsonable(output, infinite)


def output_on(nodes: Sequence[Hashable], output: Any, node_fields: Collection[str]) -> Any:
    """Return a node's output with each id under the keys `node_fields` replaced by `nodes[id]`."""
    if not isinstance(output, dict):
        return output
    return {
        key: _on(nodes, value) if key in node_fields else value for key, value in output.items()
    }


def _on(nodes: Sequence[Hashable], value: Any) -> Any:
    if type(value) is int:
        return nodes[value] if 0 <= value < len(nodes) else value
    if isinstance(value, list | tuple):
        return type(value)(_on(nodes, item) for item in value)
    if isinstance(value, dict):
        return {_on(nodes, key): _on(nodes, item) for key, item in value.items()}
    return value


def _jsonable(value: Any, infinite: Callable[[float], Any]) -> Any:
    if isinstance(value, list | tuple):
        return [_jsonable(item, infinite) for item in value]
    if isinstance(value, dict):
        return {
            str(_jsonable(key, infinite)): _jsonable(item, infinite) for key, item in value.items()
        }
    if isinstance(value, float) and not math.isfinite(value):
        return infinite(value)
    return value if value is None or isinstance(value, str | int | float) else repr(value)


def _escape(char: str) -> str:
    code = ord(char)
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"
