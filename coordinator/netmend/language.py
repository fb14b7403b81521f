"""The language of scenario files and the console: words, quotes, batches and changes."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from netmend.changes import Batch, Change, Step, Verb
from netmend.errors import InputError, suggestion
from netmend.weights import as_weight
from netmend_node.text import quote

USAGE = {
    "fail": "fail A B",
    "restore": "restore A B",
    "add": "add A B [WEIGHT]",
    "weight": "weight A B WEIGHT",
    "crash": "crash NODE",
    "recover": "recover NODE",
    "step": "step [ROUNDS]",
}
NODES_NAMED = {"fail": 2, "restore": 2, "add": 2, "weight": 2, "crash": 1, "recover": 1}
_ARGUMENT_COUNTS = {"add": (2, 3), "weight": (3,), "crash": (1,), "recover": (1,), "step": (0, 1)}
_LONGEST_STEP = 10**9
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


class Names:
    """Finds nodes by the names that users type."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._ids: dict[str, int] = {}

    def id_of(self, name: str) -> int:
        if not self._ids:
            self._ids = {known: node for node, known in enumerate(self.names)}
        for spelling in (name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD"))):
            if spelling in self._ids:
                return self._ids[spelling]
        raise InputError(f"there is no node {quote(name)}{suggestion(name, self.names)}")


def split_commands(line: str) -> list[list[str]]:
    """The words of each command on a line. `#` starts a comment where a word would start."""
    commands: list[list[str]] = [[]]
    for token in _TOKEN.finditer(line.rstrip()):
        kind = token.lastgroup or ""
        if kind == "unclosed":
            raise InputError(f"the quote in column {token.end()} is never closed")
        if kind == "end":
            commands.append([])
        elif kind == "escaped":
            commands[-1].append(_ESCAPE.sub(_unescape, token[kind]))
        elif kind != "comment":
            commands[-1].append(token[kind])
    return [words for words in commands if words]


def parse_batch(line: str, names: Names) -> Batch:
    """Read one line. Whether the links exist is for `LiveGraph.check` to say."""
    return [_parse_command(words, names) for words in split_commands(line)]


def whole_number(word: str, what: str, most: int) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19 and 1 <= int(word) <= most):
        raise InputError(f"{what} takes a whole number from 1 to {most:,}, not {quote(word)}")
    return int(word)


def _parse_command(words: list[str], names: Names) -> Change | Step:
    verb, arguments = words[0].lower(), words[1:]
    if verb not in USAGE:
        hint = suggestion(verb, USAGE) or f"; the changes are {', '.join(USAGE)}"
        raise InputError(f"there is no command {quote(words[0])}{hint}")
    counts = _ARGUMENT_COUNTS.get(verb, (2,))
    if len(arguments) not in counts:
        hint = "; put a name with spaces in quotes" if len(arguments) > max(counts) else ""
        raise InputError(f"expected {USAGE[verb]}, not {' '.join(map(quote, words))}{hint}")
    if verb == "step":
        return Step(whole_number(arguments[0], "step", _LONGEST_STEP) if arguments else 1)
    nodes = tuple(map(names.id_of, arguments[:2]))
    return Change(Verb(verb), nodes, as_weight(arguments[2]) if len(arguments) == 3 else None)


def _unescape(match: re.Match[str]) -> str:
    return match[1] or chr(int(match[2] or match[3], 16))
