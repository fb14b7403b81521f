"""This module translates the node names that people use into the ids that protocols use."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from itertools import count

from netmend.errors import InputError, suggestion
from netmend_node.text import quote


class Names:
    """This class finds a node's id from the name that a user types."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._ids: dict[str, int] = {}

    def find(self, name: str) -> int | None:
        # Nodes may have joined, and added their names to the list, since the last lookup.
        known = len(self._ids)
        self._ids.update(zip(self.names[known:], count(known)))
        spellings = (name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD")))
        return next((self._ids[one] for one in spellings if one in self._ids), None)

    def id_of(self, name: str) -> int:
        if (node := self.find(name)) is None:
            raise InputError(f"there is no node {quote(name)}{suggestion(name, self.names)}")
        return node
