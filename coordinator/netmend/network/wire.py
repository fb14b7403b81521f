"""This module turns the arguments and results of `Network`'s methods into JSON, and back.

A list, and each value that JSON has no parts for, stands for itself. Any other value becomes an
object with one key, which names its type. Decoding builds only the types that are listed here, and
all of those are plain data, so nothing that arrives over a socket can run code.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any

from netmend.errors import InputError
from netmend.model.changes import KINDS
from netmend.model.changes.delta import Delta
from netmend.model.graph import Effect, Replaced
from netmend.pictures.figures.scene import Panel, Scene
from netmend.pictures.looks import Look
from netmend.pictures.notebook import Replay
from netmend.results import Message, ProtocolResult, Round, StageResult, Witness
from netmend_node.loader import Loaded

_RESULTS = (StageResult, ProtocolResult, Witness, Round, Message, Replay)
_PARTS_OF_A_SCENE = (Scene, Panel, Look, Effect, Replaced, Delta, *KINDS.values())
_RECORDS: dict[str, Any] = {one.__name__: one for one in (*_RESULTS, *_PARTS_OF_A_SCENE)}
_COLLECTIONS: dict[str, Callable[[Any], Any]] = {
    one.__name__: one for one in (tuple, set, frozenset, dict, bytes)
}


def encode(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    kind = type(value).__name__
    if _RECORDS.get(kind) is type(value):
        return {kind: list(map(encode, _fields_of(value)))}
    if isinstance(value, Loaded):
        return value.name
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, Real | Decimal):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if kind == "Graph":
        return {kind: encode([list(value.nodes(data=True)), list(value.edges(data=True))])}
    if isinstance(value, Iterable):
        items = list(map(encode, value))
        return {kind: items} if kind in _COLLECTIONS else items
    raise InputError(f"{value!r:.80} cannot be sent to a cluster; give names, numbers or JSON")


def decode(data: Any) -> Any:
    if isinstance(data, list):
        return list(map(decode, data))
    if not isinstance(data, dict):
        return data
    [(kind, parts)] = data.items()
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](decode(list(parts)))
    return (_graph if kind == "Graph" else _RECORDS[kind])(*decode(parts))


def _fields_of(record: Any) -> Iterable[Any]:
    if dataclasses.is_dataclass(record):
        return [getattr(record, field.name) for field in dataclasses.fields(record)]
    return record if isinstance(record, tuple) else vars(record).values()


def _graph(nodes: Iterable[Any], links: Iterable[Any]) -> Any:
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(links)
    return graph
