"""This module finds the methods of a protocol that look like handlers, but are never called."""

from __future__ import annotations

import difflib
from collections.abc import Iterator

from netmend_node.actor import HANDLERS, Actor
from netmend_node.protocol import Protocol
from netmend_node.yielding import code_in

_OTHER_WORDS = {
    "on_start": "init boot begin startup started recover recovery restart",
    "on_message": "msg receive received recv mail deliver packet",
    "on_timer": "timeout tick alarm wake wakeup expire",
    "on_request": "req client clientrequest",
    "on_link": "linkup linkdown linkchange linkchanged neighbour neighbor change",
}
"""Other frameworks use these words for the events that each handler gets."""
_HANDLER_OF = {word: name for name, words in _OTHER_WORDS.items() for word in words.split()}
_EVENTS = {name.removeprefix("on_"): name for name in HANDLERS}


def misspelt_handlers(protocol: type[Protocol]) -> Iterator[str]:
    """Yield a warning for each such method, with the name that was probably meant."""
    if not issubclass(protocol, Actor):
        if protocol.on_round is Protocol.on_round and any(
            map(dir(protocol).__contains__, HANDLERS)
        ):
            yield "has event handlers that are never called, because it does not extend `Actor`"
        return
    used = {name for code in code_in(protocol) for name in code.co_names}
    for name in sorted({*dir(protocol)} - {*dir(Actor), *used}):
        folded = name.replace("_", "").lower()
        event = folded.removeprefix("on").removeprefix("handle")
        if event == folded or not callable(getattr(protocol, name)):
            continue
        near = difflib.get_close_matches(event, _EVENTS, n=1, cutoff=0.8)
        meant = _EVENTS[near[0]] if near else _HANDLER_OF.get(event)
        # An actor that looks its methods up by name may well call this one.
        if meant and ("getattr" not in used or getattr(protocol, meant) is getattr(Actor, meant)):
            yield f"has a method `{name}` that is never called; did you mean `{meant}`?"
