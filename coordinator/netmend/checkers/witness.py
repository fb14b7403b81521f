"""This module defines `Violation`, with which a checker says what is wrong and where."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from netmend.results import Witness
from netmend_node.text import quote


class Node(int):
    """This type marks a node id in a violation's message, so that users see the node's name."""


class Violation(Exception):
    """A checker raises this when it finds a wrong output.

    The message is built from parts, each of which is text, a `Node`, or a list of ids as a path.
    """

    def __init__(self, *parts: object, links: Sequence[tuple[int, int]] = ()) -> None:
        super().__init__(" ".join(map(str, parts)))
        self.parts, self.links = parts, links

    def witness(self, names: Sequence[str]) -> Witness:
        """Return the violation as a `Witness`, in which names replace the node ids."""

        def name(node: int) -> str:
            return names[node] if 0 <= node < len(names) else f"#{int(node)}"

        words: list[str] = []
        nodes: list[int] = []
        links = list(self.links)
        for part in self.parts:
            if isinstance(part, Node | list):
                path = part if isinstance(part, list) else [part]
                words.append(" – ".join(quote(name(node)) for node in path))
                nodes.extend(path)
                links.extend(pairwise(path))
            elif words and str(part).startswith(","):
                words[-1] += str(part)
            else:
                words.append(str(part))
        return Witness(
            "check",
            " ".join(words),
            list(dict.fromkeys(map(name, nodes))),
            [(name(u), name(v)) for u, v in links],
        )
