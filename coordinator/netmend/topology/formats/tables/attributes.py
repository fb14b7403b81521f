"""This module reads the attributes that networkx writes at the end of a link's line, as in
`a b {'weight': 3}`."""

from __future__ import annotations

import ast
from contextlib import suppress
from typing import Any

from netmend.errors import LineError
from netmend.topology.draft import Draft, lowered
from netmend.topology.formats.cells.decorations import unwrapped
from netmend.topology.formats.cells.table import Table

_UNREADABLE = (ValueError, TypeError, SyntaxError, MemoryError, RecursionError)
"""Python's parser may raise any of these errors on text that it cannot read."""


def has_attributes(table: Table) -> bool:
    rows = (cells for _, cells in table.sample if len(cells) > 2)
    return any(cells[-1].startswith("{") and cells[-1].endswith("}") for cells in rows)


def links_with_attributes(table: Table, after: int) -> Draft:
    draft = Draft()
    for line, cells in table.rows(after):
        if len(cells) not in (2, 3) or cells[1].startswith("{"):
            problem = "expected A B {'weight': 3}, like the other rows"
            raise LineError(line, f"{problem}; put a name with spaces in quotes")
        draft.link(cells[0], cells[1], attributes_in("".join(cells[2:]) or "{}", line), line)
    draft.declare_ends()
    for line, text in enumerate(table.lines, 1):
        if text.startswith(("#", "%")) and text.endswith("}") and text.split()[0] in draft.nodes:
            raise LineError(line, "this may be a comment or a link; put its first name in quotes")
    return draft


def attributes_in(cell: str, line: int) -> dict[str, Any]:
    """Parse a Python dict of a link's attributes. A value that is not a constant, such as a date,
    is kept as text."""
    if cell == "{}":
        return {}
    with suppress(*_UNREADABLE):
        tree = ast.parse(unwrapped(cell), mode="eval").body
        if isinstance(tree, ast.Dict) and all(tree.keys):
            keys = (_value(key) for key in tree.keys if key)
            return lowered(dict(zip(keys, map(_value, tree.values), strict=True)))
    raise LineError(line, "expected attributes such as {'weight': 3}, like the other rows")


def _value(tree: ast.expr) -> Any:
    return tree.value if isinstance(tree, ast.Constant) else ast.unparse(tree)
