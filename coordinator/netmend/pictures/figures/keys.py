"""Holds the user's choice of the output keys that a figure shows, and of a destination."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from netmend.errors import InputError, suggestion
from netmend.model.names import Names
from netmend.pictures.colours import Scale, keys_of, usual_key
from netmend.pictures.figures.scene import Panel, Scene
from netmend.pictures.looks import NEXT_HOPS, Look
from netmend_node.text import name_list, printable, quote

NONE = "none"
_NO_ROUTES = f"there are no routes to draw, because no output has a dict under the key {NEXT_HOPS}"


class Keys(NamedTuple):
    """Names the output key that colours the nodes, the key that labels them, and the node towards
    which the routes of the key `next_hops` are drawn.

    A protocol whose outputs lack a key is drawn as if that key had not been given.
    """

    colour: str | None = None
    label: str | None = None
    towards: str | None = None

    def require_in(self, panels: Sequence[Panel]) -> None:
        known = keys_of(look for panel in panels for look in panel.looks.values())
        for complaint in self.missing_from(known):
            raise InputError(complaint)

    def missing_from(self, known: Sequence[str]) -> Iterator[str]:
        """Yield a complaint about each chosen key that is not among the outputs' keys."""
        for role, key in (("colour", self.colour), ("label", self.label)):
            if known and key not in (None, NONE, *known):
                hint = suggestion(str(key), known) or f"; there are {name_list(known)}"
                yield f"no output has a key {quote(str(key))} to {role} by{hint}"
        if known and self.towards is not None and NEXT_HOPS not in known:
            yield _NO_ROUTES

    def destination_in(self, scene: Scene) -> int | None:
        """Return the id of the node that `towards` names, or None if no routes are wanted."""
        if self.towards is None:
            return None
        if not any(panel.has_routes for panel in scene.panels):
            raise InputError(_NO_ROUTES)
        return Names(list(scene.names)).id_of(printable(self.towards))

    def scale_for(self, looks: Collection[Look]) -> tuple[str, Scale] | None:
        is_known = self.colour in keys_of(looks)
        key = self.colour if is_known else None if self.colour == NONE else usual_key(looks)
        return None if key is None else (key, Scale(key, (one.values.get(key) for one in looks)))
