"""This module finds the nodes and links in parsed JSON, in the many layouts that tools write."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, NamedTuple

from netmend.errors import InputError
from netmend.topology.draft import lowered
from netmend.topology.foreign import unread
from netmend.topology.formats.json_records import end_keys
from netmend_node.text import name_list, quote

NODES = ("nodes", "vertices", "nodedataarray", "devices", "routers")
LINKS = ("links", "edges", "linkdataarray", "connections", "relationships", "arcs")
_ADJACENCY = ("adjacency", "adjacency_list", "adj", "matrix", "adjacency_matrix")
_NEIGHBOURS = ("neighbors", "neighbours", "adjacent")
_FAR_END = ("id", "target", "to", "node", "neighbor", "neighbour", "name")
_WRAPPINGS, _WRAPPER_PARTS = 3, 100
_EXPECTED = (
    'this JSON holds no network; expected {"nodes": [...], "links": [...]}, a list of links, '
    "or the neighbours of each node"
)


class Listing(NamedTuple):
    """The nodes and links that were found in a JSON document, still as JSON values."""

    nodes: list[Any]
    """Each node is a JSON object or a bare id. If the list is empty, the ends of the links are the
    nodes."""
    links: list[Any]
    """Each link is a JSON object or a list `[A, B, WEIGHT]`."""
    notes: tuple[str, ...] = ()
    is_open: bool = False
    """If this is true, a link may end at a node that `nodes` does not list."""


def listing_of(data: Any) -> Listing:
    if isinstance(data, dict) and data.get("type") in ("FeatureCollection", "Topology"):
        raise unread("GeoJSON or TopoJSON")
    found = _networks(data, _WRAPPINGS) if data else {}
    if len(found) > 1:
        raise InputError(f"this JSON holds several networks, {name_list(list(found))}; keep one")
    if not found:
        raise InputError(_EXPECTED)
    return found.popitem()[1]


def _networks(data: Any, depth: int, path: str = "") -> dict[str, Listing]:
    """Return the networks in a JSON value, keyed by their paths within it. Many tools wrap the
    network in other objects, as in `{"graph": {...}}`."""
    if listing := _labelled(data):
        return {path: listing}
    found: dict[str, Listing] = {}
    if depth and isinstance(data, dict | list) and len(data) <= _WRAPPER_PARTS:
        for key, part in data.items() if isinstance(data, dict) else enumerate(data):
            if isinstance(part, dict) or (key in ("graphs", "collection", "networks", "elements")):
                found |= _networks(part, depth - 1, f"{path}/{key}")
    if not found and path.lower() in ("", "/graph", "/elements", "/network", "/topology"):
        listing = _bare(data)
        return {path: listing} if listing else {}
    return found


def _labelled(data: Any) -> Listing | None:
    """Read a JSON object that names its parts with keys such as `nodes`, `links` or `adjacency`.
    Return None for any other value."""
    if not isinstance(data, dict):
        return None
    parts = {key: part for key, part in lowered(data).items() if isinstance(part, list | dict)}
    nodes_key, links_key = _first(parts, NODES), _first(parts, LINKS)
    nodes = _keyed(parts[nodes_key]) if nodes_key else []
    if links_key and isinstance(links := parts[links_key], list):
        unused = (key for key in parts if key != links_key and isinstance(parts[key], list))
        unread_lists = [] if nodes_key else [key for key in unused if parts[key]]
        return Listing(nodes, links, tuple(f"{quote(key)} was not read" for key in unread_lists))
    if key := links_key or _first(parts, _ADJACENCY):
        part = parts[key]
        if isinstance(part, list):
            return _aligned(nodes or _keyed(parts.get("labels", [])), part)
        if not nodes:
            return _bare(part)
        listing = _table(part) or _neighbour_lists(part)
        return listing and Listing(nodes, listing.links, listing.notes)
    if nodes and any(_own_neighbours(node) is not None for node in nodes):
        return _aligned(nodes, [_own_neighbours(node) or [] for node in nodes])
    return None


def _bare(data: Any) -> Listing | None:
    """Read a network from JSON that has no key such as `links`, by its structure alone. Return None
    if the structure fits no network."""
    if isinstance(data, dict):
        listing = _table(data) or _neighbour_lists(data)
        # A configuration file also has lists under keys. Count them as lists of neighbours only if
        # some list names one of the keys.
        if listing and listing.is_open and listing.links:
            return listing if any(str(link[1]) in data for link in listing.links) else None
        return listing if listing and (listing.links or _first(data, NODES) is None) else None
    if not isinstance(data, list):
        return None
    if all(isinstance(row, list) for row in data):
        return _aligned([], data) if _is_matrix(data) else Listing([], data)
    if not all(isinstance(item, dict) for item in data):
        return None
    if all(isinstance(item.get("data"), dict) for item in data) and not _is_link(data[0]):
        # Cytoscape may keep nodes and links in one list.
        nodes = [item for item in data if not _is_link(item["data"])]
        links = [item for item in data if _is_link(item["data"])]
        return Listing(nodes, links) if links else None
    if _is_link(data[0]):
        return Listing([], data)
    rows = [list(item.values()) for item in data if list(item) == list(data[0])]
    is_matrix = len(rows) == len(data) and _is_numeric_square(rows)
    return _aligned(list(data[0]), rows) if is_matrix else _labelled({"nodes": data})


def _table(data: dict[str, Any]) -> Listing | None:
    """Read a table of links or a matrix in any of the JSON layouts that pandas writes, or return
    None."""
    rows, columns, values = data.get("data"), data.get("columns"), list(data.values())
    if isinstance(rows, list) and isinstance(columns, list) and _all(rows, list):
        headings, index = list(map(str, columns)), data.get("index")
        is_square = isinstance(index, list) and list(map(str, index)) == headings
        if is_square or not _is_link(dict.fromkeys(headings)):
            return _aligned(headings, rows) if is_square or index is None else None
        return Listing([], [dict(zip(headings, row, strict=False)) for row in rows])
    if isinstance(rows, list) and rows and _is_link(rows[0]):
        return Listing([], rows)
    if values and all(_is_link(row, data) for row in values):
        return Listing([], values)
    return _columns(data) if _all(values, list) or _all(values, dict) else None


def _columns(data: dict[str, Any]) -> Listing | None:
    """Read a table of links that is stored column by column, or return None.

    An adjacency list may also have nodes named `source` and `target`, but then their neighbours are
    keys of the object too.
    """
    columns = {
        key: column if isinstance(column, dict) else dict(enumerate(column))
        for key, column in lowered(data).items()
    }
    ends = end_keys(tuple(columns))
    if len(ends) < 2 or len(ends[0]) < 2:
        return None
    rows = columns[ends[0]].keys()
    named = (node for end in ends for node in columns[end].values())
    if any(isinstance(node, dict) or str(node) in data for node in named):
        return None
    if any(column.keys() != rows for column in columns.values()):
        return None
    return Listing([], [{key: column[row] for key, column in columns.items()} for row in rows])


def _neighbour_lists(data: dict[str, Any]) -> Listing | None:
    """Read an object that maps each node to its neighbours, such as `{"a": ["b"]}`,
    `{"a": {"b": 3}}` or `{"a": {"b": {"weight": 3}}}`."""
    if not all(isinstance(others, list | dict) for others in data.values()):
        return None
    if any(_own_neighbours(node) is not None for node in data.values()):
        return _labelled({"nodes": data})
    if _all(data.values(), dict) and all(row.keys() == data.keys() for row in data.values()):
        rows = [[row[key] for key in data] for row in data.values()]
        if _is_numeric_square(rows):
            return _aligned(list(data), rows)
    links = [link for node, others in data.items() for link in _links_from(node, others)]
    return Listing(list(data), links, is_open=True)


def _aligned(nodes: list[Any], rows: list[Any]) -> Listing:
    """Read a network that has one row for each node, in the nodes' order. A row lists the node's
    neighbours, or is its row of an adjacency matrix."""
    nodes = nodes or list(range(len(rows)))
    if len(nodes) != len(rows) or not all(isinstance(row, list | dict) for row in rows):
        raise InputError(f"expected a list of neighbours for each of the {len(nodes):,} nodes")
    ids = [_id_of(node, place) for place, node in enumerate(nodes)]
    if not _is_numeric_square(rows):
        pairs = zip(ids, rows, strict=True)
        return Listing(nodes, [link for pair in pairs for link in _links_from(*pair)])
    cells = ((a, b, cell) for a, row in enumerate(rows) for b, cell in enumerate(row) if cell)
    links = [[ids[a], ids[b], None if cell is True else cell] for a, b, cell in cells if cell < inf]
    return Listing(nodes, links, ("the rows were read as an adjacency matrix",))


def _links_from(node: Any, others: list[Any] | dict[str, Any]) -> Iterator[list[Any]]:
    if isinstance(others, dict):
        for other, own in others.items():
            if isinstance(own, dict) and own and _all(own.values(), dict):
                yield from ([node, other, parallel] for parallel in own.values())
            elif own is not False:
                yield [node, other, None if own is True else own]
        return
    for other in others:
        if isinstance(other, dict):
            own = lowered(other)
            yield [node, own.get(_first(own, _FAR_END) or "id"), own]
        else:
            yield [node, *other] if isinstance(other, list) and other else [node, other]


def _is_matrix(rows: list[list[Any]]) -> bool:
    """Return whether the rows are an adjacency matrix, and raise an error if that is unclear. A
    list of two or three links with that many numbers each is square too."""
    if not _is_numeric_square(rows):
        return False
    symmetric = rows == [list(column) for column in zip(*rows, strict=True)]
    loopless = not any(row[place] for place, row in enumerate(rows))
    if len(rows) > 3 or (symmetric and loopless):
        return True
    if loopless or (symmetric and len(rows) == 3):
        raise InputError(
            'these rows may be links or a matrix; write {"links": [...]} or {"matrix": [...]}'
        )
    return False


def _is_numeric_square(rows: list[Any]) -> bool:
    return all(isinstance(row, list) and len(row) == len(rows) for row in rows) and all(
        cell is None or isinstance(cell, int | float) for row in rows for cell in row
    )


def _is_link(item: Any, nodes: Iterable[str] = ()) -> bool:
    """Return whether a JSON object has keys for a link's ends. An object such as `{"a": 1, "b": 2}`
    does not count if one of its keys is among `nodes`."""
    if not isinstance(item, dict):
        return False
    own = lowered(item)
    ends = end_keys(tuple(own))
    return bool(ends) and not any(key in nodes for key in item)


def _keyed(nodes: list[Any] | dict[str, Any]) -> list[Any]:
    if isinstance(nodes, list):
        return nodes
    described = (
        (key, own if isinstance(own, dict) else {"label": own}) for key, own in nodes.items()
    )
    return [{"id": key, **own} for key, own in described]


def _id_of(node: Any, place: int) -> Any:
    own = lowered(node) if isinstance(node, dict) else {"id": node}
    return own.get("id", own.get("name", place))


def _own_neighbours(node: Any) -> Any:
    own = lowered(node) if isinstance(node, dict) else {}
    return next((own[key] for key in _NEIGHBOURS if isinstance(own.get(key), list | dict)), None)


def _first(parts: dict[str, Any], keys: tuple[str, ...]) -> str | None:
    return next((key for key in keys if key in parts), None)


def _all(values: Iterable[Any], kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)
