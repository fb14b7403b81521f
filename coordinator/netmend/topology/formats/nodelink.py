"""This module reads a network from JSON, and works out how its links refer to their nodes: by id,
by name or by position."""

from __future__ import annotations

import ast
import json
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from netmend.errors import InputError, LineError
from netmend.topology.draft import MAX_NESTING, Draft, lowered
from netmend.topology.formats.columns.roles import asked_columns
from netmend.topology.formats.json_paths import chosen, offering
from netmend.topology.formats.json_records import NESTS, Record, key_of, link_record, node_record
from netmend.topology.formats.json_shapes import NODES, listing_of
from netmend.topology.ports import MERGED, devices_of
from netmend.topology.reading import Reading
from netmend_node.text import quote

_IDS = ("id", "key", "node_id", "nodeid", "_id", "uid", "v")
_NAMES = ("name", "label")
_NESTED = tuple(f"{nest}." for nest in NESTS)
_LITERAL_CHARS = 2**20
_Nodes = Mapping[Hashable, Record]


class _Naming(NamedTuple):
    """One way in which the links of a JSON file may refer to nodes, such as by id or by
    position."""

    node_of: Callable[[Any], Hashable]
    """This function returns the key of the node that a link's end refers to, or None if there is
    none."""
    field: str = ""
    note: str = ""


def read(text: str) -> Draft:
    data = parsed(text)
    try:
        return draft_of(data)
    except InputError as error:
        raise offering(error, data) from None


def read_paths(text: str, reading: Reading) -> tuple[Draft, str | None]:
    """Read the links whose ends are at the paths that `--columns` names. Return them with the path
    of their weights, if one is named."""
    asked = asked_columns(reading)
    records = chosen(parsed(text), asked)
    a, b, *weight = (records.paths[column] for column in records.named(asked))
    if len({a, b, *weight}) < len(asked):
        raise InputError("--columns names one path twice")
    # An attribute such as `data.weight` is also known as `weight`, as it is without `--columns`.
    short = {path: path.partition(".")[2] for path in records.paths if path.startswith(_NESTED)}
    rows = ({short[path]: row[path] for path in short if path in row} | row for row in records.rows)
    links = [[row.get(a), row.get(b), row] for row in rows]
    beside = lowered(records.parent) if isinstance(records.parent, dict) else {}
    nodes: Any = next((beside[key] for key in NODES if beside.get(key)), [])
    # Ends at `source.address` refer to the nodes' field `address`, if they all have it.
    with suppress(LookupError, TypeError):
        nodes = [{**node, "id": node[a.rpartition(".")[2]]} for node in nodes]
    try:
        draft = draft_of({"nodes": nodes, "links": links})
    except InputError as error:
        draft = draft_of({"links": links})
        draft.notes.append(f"the list of nodes was left out, because {error}")
    return draft, next(iter(weight), reading.weight)


def draft_of(data: Any) -> Draft:
    listing, draft = listing_of(data), Draft()
    draft.notes += listing.notes
    for place, node in enumerate(listing.nodes):
        own = node_record(node)
        draft.node(key_of(own.get("id", place)), own)
    for number, link in enumerate(listing.links, 1):
        draft.link(*link_record(link, number))
    nodes = {key: own for key, (own, _) in draft.nodes.items() if isinstance(own, dict)}
    if nodes and not listing.is_open:
        keys = _resolved(draft, nodes)
    else:
        spelt = {_text(key): key for key in nodes}
        keys = {end: spelt.setdefault(_text(end), end) for end in draft.ends()}
        draft.add_missing(spelt.values())
    if any(end != key for end, key in keys.items()):
        draft.links = [(keys[a], keys[b], own, 0) for a, b, own, _ in draft.links]
    # Cytoscape stores the box around a group as a node, which the group's members name as their
    # `parent`.
    nested = any(isinstance(node, dict) and "data" in node for node in listing.nodes[:1])
    draft.drop_groups(key_of(own.get("parent")) for own in nodes.values() if nested)
    return draft


def parsed(text: str) -> Any:
    """Parse JSON. This also accepts one JSON record on each line, and the same data as Python
    prints it."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            with suppress(ValueError, RecursionError):
                return [json.loads(line) for line in text.split("\n") if line.strip()]
        if len(text) < _LITERAL_CHARS and not re.search(r"\b(?:true|false|null)\b", text):
            ignored = suppress(SyntaxError, ValueError, TypeError, MemoryError, RecursionError)
            with ignored, warnings.catch_warnings(action="ignore"):
                return json.loads(json.dumps(ast.literal_eval(text.strip())))
        raise LineError(error.lineno, f"bad JSON in column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"this nests deeper than the limit of {MAX_NESTING} levels") from None
    except ValueError:
        raise InputError("bad JSON: a number has thousands of digits") from None


def _resolved(draft: Draft, nodes: _Nodes) -> dict[Hashable, Hashable]:
    """Map each end of a link to its node's key, by the first way of naming nodes that fits every
    end. If no way fits them all, raise an error that names an unknown end."""
    ends, misses = draft.ends(), []
    for naming in _namings(draft, nodes, ends):
        keys = {end: naming.node_of(end) for end in ends}
        unknown = [end for end, key in keys.items() if key is None]
        if not unknown:
            if naming.note:
                draft.notes.append(naming.note)
            for own in nodes.values():
                if naming.field and "id" not in own and not own.keys() & _NAMES:
                    own["name"] = own.get(naming.field)
            return keys
        misses.append(unknown)
    raise InputError(f"a link ends at {quote(str(min(misses, key=len)[0]))}, which is no node")


def _namings(draft: Draft, nodes: _Nodes, ends: Collection[Hashable]) -> Iterator[_Naming]:
    """Yield the ways in which links may refer to nodes, from the most common to the least."""
    fields = dict.fromkeys(field for own in nodes.values() for field in own)
    has_ids = "id" in fields
    if has_ids:
        yield _Naming({key: key for key in nodes}.get)
    yield from (_by_field(nodes, field, _text) for field in _IDS if field in fields)
    yield from (_by_field(nodes, field, key_of) for field in _NAMES if field in fields)
    # d3 refers to nodes by their position in the list. If some ends are also node ids, the ends
    # count as positions only if they use every position.
    places = list(nodes)
    if not has_ids or len(ends) == len(places) or not any(link[0] in nodes for link in draft.links):
        note = "ends are places in the list of nodes, from 0" if has_ids else ""
        yield _Naming(dict(enumerate(places)).get, note=note)
    for field in fields:
        if field in _NAMES or all(isinstance(own.get(field), str) for own in nodes.values()):
            yield _by_field(nodes, field, _text)._replace(note=f"ends name nodes by {quote(field)}")
    if not has_ids:
        yield _by(dict(enumerate(places)).items(), _text)
        from_one = _by(dict(enumerate(places, 1)).items(), _text)
        yield from_one._replace(note="ends are places in the list of nodes, from 1")
    devices = dict(zip(ends, devices_of(list(map(_text, ends))), strict=True))
    for field in (field for field in (*_IDS, *_NAMES) if field in fields):
        find = _by_field(nodes, field, _text).node_of
        keys = {end: find(devices[end] if find(end) is None else end) for end in ends}
        yield _Naming(keys.get, field, MERGED)


def _by_field(nodes: _Nodes, field: str, spelling: Callable[[Any], Hashable]) -> _Naming:
    """Return the naming in which links refer to nodes by this field. In NetJSON, a link may also
    end at any of a node's `local_addresses`."""
    pairs = {(key_of(own[field]), key) for key, own in nodes.items() if field in own}
    for key, own in nodes.items():
        if field == "id" and isinstance(addresses := own.get("local_addresses"), list):
            pairs |= {(alias, key) for alias in map(key_of, addresses) if alias not in nodes}
    return _by(pairs, spelling)._replace(field=field)


def _by(
    pairs: Collection[tuple[Hashable, Hashable]], spelling: Callable[[Any], Hashable]
) -> _Naming:
    """Build a naming from pairs of a value and a node's key. A value that two nodes share refers to
    neither of them."""
    counts = Counter(spelling(value) for value, _ in pairs)
    keys = {spelling(value): key for value, key in pairs if counts[spelling(value)] == 1}
    return _Naming(lambda end: keys.get(spelling(end)))


def _text(key: Hashable) -> str:
    """Return a node's key as text, so that 1, 1.0 and "1" mean the same node. They stay apart only
    if the file declares more than one of them."""
    return str(int(key) if isinstance(key, float) and key.is_integer() else key)
