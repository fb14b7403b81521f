"""This module splits a typed line into commands and words, honouring quotes and escapes.

It can read back any name that the function `quote` has written.
"""

from __future__ import annotations

import json
import re

from netmend.errors import InputError
from netmend.model.changes import KINDS
from netmend_node.text import quote

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<comment>\#[^\n]*) | (?P<end>;)
      | "(?P<escaped>(?:[^"\\]|\\.)*)" | '(?P<plain>[^']*)'
      | [“„](?P<curly>[^“”]*)[”“] | ‘(?P<single>[^’]*)’
      | (?P<bare>[^\s;"'“„‘][^\s;]*) | (?P<unclosed>\S)
    )""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"""\\(?:(["\\])|u([0-9a-fA-F]{4})|U(00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4}))""")
VALUE_PLACES = {
    verb: 1 + kind.parameters.index("VALUE")
    for verb, kind in KINDS.items()
    if "VALUE" in kind.parameters
}
"""This maps the verb of each change that takes a VALUE to the number of words before the value."""


def split_commands(line: str) -> list[list[str]]:
    """Split a line into commands at each `;`, and return the words of each command.

    A `#` starts a comment where a word would start. If the VALUE of a change is JSON, it is one
    word and keeps its quotes.
    """
    commands: list[list[str]] = [[]]
    line, at = line.rstrip(), 0
    while token := _TOKEN.match(line, at):
        kind, at, words = token.lastgroup or "", token.end(), commands[-1]
        is_value = words and len(words) == VALUE_PLACES.get(words[0].lower())
        if is_value and (end := _json_end(line, token.start())):
            words.append(line[token.start() : end].strip())
            at = end
            continue
        if kind == "unclosed":
            raise InputError(f"the quote in column {token.end()} is never closed")
        if kind == "end":
            commands.append([])
        elif kind == "escaped":
            commands[-1].append(_ESCAPE.sub(_unescape, token[kind]))
        elif kind != "comment":
            commands[-1].append(token[kind])
    return [words for words in commands if words]


def whole_number(word: str, what: str, most: int) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19 and 1 <= int(word) <= most):
        raise InputError(f"{what} takes a whole number from 1 to {most:,}, not {quote(word)}")
    return int(word)


def _json_end(line: str, start: int) -> int | None:
    """Return the end of the JSON value at `start`, or None unless one fills the whole command from
    there.
    """
    try:
        _, end = json.JSONDecoder().raw_decode(line, len(line) - len(line[start:].lstrip()))
    except (ValueError, RecursionError):
        return None
    return end if line[end:].lstrip()[:1] in ("", ";", "#") else None


def _unescape(match: re.Match[str]) -> str:
    return match[1] or chr(int(match[2] or match[3], 16))
