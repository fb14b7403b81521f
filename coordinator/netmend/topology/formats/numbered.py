"""This module has the code that is shared by the formats which number their nodes and count them in
a header."""

from __future__ import annotations

from collections.abc import Iterator

from netmend.errors import InputError, LineError
from netmend.topology.builder import MAX_LINKS, check_size
from netmend.topology.draft import Draft
from netmend_node.text import quote

_UNSEEN_NODES = 100_000
_MISCOUNTED_LINKS = 1000


def statements(text: str, comments: tuple[str, ...]) -> Iterator[tuple[int, str]]:
    """Yield the number and the stripped text of each line that is neither empty nor a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.strip()) and not line.startswith(comments):
            yield number, line


def whole(word: str, line: int) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise LineError(line, f"expected a whole number, not {quote(word[:40])}")
    return int(word)


def check_promise(text: str, line: int, nodes: int, links: int = 0) -> None:
    """Raise an error if a header states more nodes or links than netmend allows, or more nodes than
    a file of this length could name."""
    try:
        # The count of links may be up to twice the limit if the file is long enough, because some
        # files list each link in both directions.
        check_size(nodes, links if links > min(2 * MAX_LINKS, len(text)) else 0)
    except InputError as error:
        raise LineError(line, f"the header promises too much: {error}") from None
    if nodes > max(_UNSEEN_NODES, len(text)):
        raise _broken_promise(line, nodes, "nodes", "is too short to name half of them")


def shortfall(line: int, promised: int, held: int, what: str = "links") -> list[str]:
    """Compare the count in a header with what the file holds, and return a note if some are
    missing.

    Counts typed by hand are often a little off. If very many are missing, the file was probably cut
    short, and this raises an error.
    """
    # Some headers count each link twice, once in each direction.
    if held >= promised or promised == 2 * held:
        return []
    if promised - held > _MISCOUNTED_LINKS:
        raise _broken_promise(line, promised, what, f"holds {held:,}")
    return [f"the header promises {promised:,} {what}, and the file holds {held:,}"]


def add_counted_nodes(draft: Draft, counted: int) -> None:
    """Add to a draft with numbered nodes all the nodes that the file's header counts, in numeric
    order.

    The numbers start at 1, unless the numbers in use show otherwise. Nodes beyond the count come
    last.
    """
    listed = draft.nodes
    used = dict.fromkeys(listed) | draft.ends()
    numbers = [key for key in used if isinstance(key, int)]
    highest = max(numbers, default=0)
    expected: range | list[int] = range(1, counted + 1)
    if 0 in used and highest < counted:
        expected = range(counted)
        draft.notes.append("the nodes are numbered from 0")
    elif len(used) == counted and (len(listed) == counted or highest > counted + 1):
        expected = sorted(numbers)
    draft.nodes = dict.fromkeys([*expected, *used], ({}, 0)) | listed
    check_size(len(draft.nodes), 0)


def _broken_promise(line: int, promised: int, what: str, truth: str) -> LineError:
    problem = f"the header promises {promised:,} {what}, and the file {truth}"
    return LineError(line, f"{problem}; if it is not cut short, correct the count")
