"""Holds the user's choice of the output keys that colour and label the nodes of a figure."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from netmend.errors import InputError, suggestion
from netmend.pictures.colours import Scale, keys_of, usual_key
from netmend.pictures.figures.scene import Panel
from netmend.pictures.looks import Look
from netmend_node.text import name_list, quote

NONE = "none"


class Keys(NamedTuple):
    """Names the output key that colours the nodes, and the key that labels them.

    A protocol whose outputs lack a key is drawn as if that key had not been given.
    """

    colour: str | None = None
    label: str | None = None

    def require_in(self, panels: Sequence[Panel]) -> None:
        known = keys_of(look for panel in panels for look in panel.looks.values())
        for complaint in self.missing_from(known):
            raise InputError(complaint)

    def missing_from(self, known: Sequence[str]) -> Iterator[str]:
        """Yield a complaint about each chosen key that is not among the outputs' keys."""
        for role, key in zip(self._fields, self, strict=True):
            if known and key not in (None, NONE, *known):
                hint = suggestion(str(key), known) or f"; there are {name_list(known)}"
                yield f"no output has a key {quote(str(key))} to {role} by{hint}"

    def scale_for(self, looks: Collection[Look]) -> tuple[str, Scale] | None:
        is_known = self.colour in keys_of(looks)
        key = self.colour if is_known else None if self.colour == NONE else usual_key(looks)
        return None if key is None else (key, Scale(key, (one.values.get(key) for one in looks)))
