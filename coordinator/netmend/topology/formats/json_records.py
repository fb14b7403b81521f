"""This module reads a single node or link from JSON. It finds the node's id or the link's ends, and
the attributes, even where they are nested."""

from __future__ import annotations

import re
from collections.abc import Hashable
from functools import lru_cache
from typing import Any

from netmend.errors import InputError
from netmend.model.weights import WEIGHT_NAMES
from netmend.topology.draft import check_nesting, lowered

Record = dict[str, Any]
Link = tuple[Hashable, Hashable, Record]

_ENDS = (
    *(("source", "target"), ("from", "to"), ("source", "to"), ("from", "target")),
    *(("source", "destination"), ("source", "dest"), ("origin", "destination")),
    *(("src", "dst"), ("src", "dest"), ("src", "tgt"), ("src", "target"), ("tail", "head")),
    *(("start", "end"), ("outv", "inv"), ("1", "2"), ("a", "b"), ("a", "z"), ("u", "v")),
    ("v", "w"),
)
_FILLER = re.compile(r"[\W_]|node|vertex|device|router|name|id$")
_BOTH_ENDS = ("endpoints", "nodes", "ends")
NESTS = ("data", "attributes", "properties", "metadata", "attrs", "attr", "position")
_NODE_IN_END = ("id", "index", "node_id", "nodeid", "node", "device", "dpid", "name")


def node_record(node: Any) -> Record:
    if not isinstance(node, dict):
        return {"id": node}
    own = lowered(node)
    return own if "id" in own else _unnested(own)


def link_record(link: Any, number: int) -> Link:
    if isinstance(link, dict) and _is_plain(tuple(link)):
        # Most links have flat lower-case keys, and this shortcut is several times faster.
        own = link.copy()
        a, b = own.pop("source"), own.pop("target")
    elif isinstance(link, list) and len(link) in (2, 3, 4):
        a, b, last = link[0], link[1], link[-1] if len(link) > 2 else None
        if len(link) == 4 and not isinstance(last, dict):
            raise InputError(f"link number {number} has 4 values; expected [A, B, WEIGHT]")
        own = lowered(last) if isinstance(last, dict) else {"weight": last}
    else:
        own = _unnested(lowered(link)) if isinstance(link, dict) else {}
        a, b = _popped_ends(own)
    a, b = key_of(a), key_of(b)
    if a is None or b is None:
        raise InputError(f"link number {number} needs a source and a target")
    return a, b, own


@lru_cache(maxsize=256)
def end_keys(keys: tuple[str, ...]) -> tuple[str, ...]:
    """Return which of a JSON object's keys hold a link's ends: two keys with one end each, one key
    with both ends, or an empty tuple."""
    stems = {_FILLER.sub("", key): key for key in sorted(keys, key=len, reverse=True)}
    for a, b in _ENDS:
        if a in stems and b in stems and not _are_nodes(stems[a], stems[b], keys):
            return stems[a], stems[b]
    return next(((key,) for key in _BOTH_ENDS if key in keys), ())


def key_of(value: Any, depth: int = 0) -> Hashable:
    """Convert a JSON value that names a node into a hashable key. A list becomes a tuple, which is
    how networkx wrote it, and an object is replaced by the node id that it contains."""
    if type(value) is str or type(value) is int:
        return value
    check_nesting(depth, 0)
    if isinstance(value, dict):
        own = lowered(value)
        # An end that holds a whole device is one of that device's ports.
        keys = ("device",) if isinstance(own.get("device"), dict) else _NODE_IN_END
        return next((key_of(own[key], depth + 1) for key in keys if key in own), None)
    return tuple(key_of(part, depth + 1) for part in value) if isinstance(value, list) else value


@lru_cache(maxsize=256)
def _is_plain(keys: tuple[str, ...]) -> bool:
    flat = all(key == key.lower() and key not in NESTS for key in keys)
    return flat and "source" in keys and "target" in keys


def _are_nodes(a: str, b: str, keys: tuple[str, ...]) -> bool:
    """Return whether the keys `a` and `b` are probably node names, and not labels for a link's
    ends. A row of a matrix has keys such as 1 and 2, or a, b and c."""
    letters = {key for key in keys if len(key) == 1}
    return a.isdigit() or (a in letters and not letters <= {a, b, "w"})


def _popped_ends(own: Record) -> tuple[Any, Any]:
    keys = end_keys(tuple(own))
    match [own.pop(key) for key in keys]:
        case [[str(a), str(b)]] if keys == ("endpoints",) and a.count(":") == b.count(":") == 1:
            return a.partition(":")[0], b.partition(":")[0]  # Each endpoint has the form NODE:PORT.
        case [a, b] | [[a, b]]:
            return a, b
    return None, None


def _unnested(own: Record) -> Record:
    """Move the attributes under keys such as `data` to the top level of a record.

    An attribute that is already at the top level is kept. If the top level has a weight under any
    name, nested weights are ignored.
    """
    if own.keys().isdisjoint(NESTS):
        return own
    weighed = not own.keys().isdisjoint(WEIGHT_NAMES)
    for nest in NESTS:
        if isinstance(own.get(nest), dict):
            for key, value in lowered(own.pop(nest)).items():
                if key not in WEIGHT_NAMES or not (weighed or str(value)[:1].isalpha()):
                    own.setdefault(key, value)
    return own
