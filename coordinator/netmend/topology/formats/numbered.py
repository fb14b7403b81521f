"""What the formats that number their nodes have in common."""

from __future__ import annotations

from collections.abc import Iterator

from netmend.errors import LineError
from netmend_node.text import quote


def statements(text: str, comments: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    """Each line that says something, with its number."""
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.strip()) and not line.startswith(comments):
            yield number, line


def whole(word: str, line: int) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise LineError(line, f"expected a whole number, not {quote(word[:40])}")
    return int(word)


def node_key(word: str, line: int) -> str:
    return str(whole(word, line))
