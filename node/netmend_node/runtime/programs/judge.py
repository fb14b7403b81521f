"""This module calls a program's own `check`, `invariant`, `bounds` and `remarks`.

Those hooks run on the coordinator, so the requests go to an extra process of the program, which
runs no node.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from netmend_node.protocol import ModelError
from netmend_node.runtime.programs.adapter import Program
from netmend_node.runtime.programs.exchange import TEXT, WORDS, Keys, as_json, exchange, opening
from netmend_node.runtime.programs.process import Process

VERDICTS: Keys = {"wrong": TEXT, "bounds": ((dict,), "an object"), "remarks": WORDS}
_judges: dict[type, Process] = {}
os.register_at_fork(after_in_child=_judges.clear)


def verdict(request: str, cls: type[Program], graph: Any, outputs: Mapping[int, Any]) -> Any:
    """Ask a program to judge the outputs, as `check` or `invariant`. Return what is wrong, or
    None."""
    nodes = [{"id": node, **data, "output": outputs.get(node)} for node, data in graph.nodes.data()]
    links, crashed = list(graph.edges.data("weight")), list(graph.graph["crashed"].items())
    told = {"type": request, "nodes": nodes, "links": links, "crashed": crashed}
    if cls._version > 1:
        told["history"] = list(graph.graph["history"])
    return _ask(cls, told).get("wrong")


def bounds(facts: Sequence[str], cls: type[Program], stage: Any) -> Any:
    told = {name: getattr(stage, name) for name in facts}
    return _ask(cls, {"type": "bounds", "stage": told}).get("bounds") or {}


def remarks(cls: type[Program]) -> list[str]:
    try:
        return list(map(str, _ask(cls, {"type": "remarks"}).get("remarks") or ()))
    except AssertionError as error:
        return [str(error)]
    finally:
        dismiss(cls)


CLASS_METHODS: dict[str, Any] = {
    "check": classmethod(partial(verdict, "check")),
    "invariant": classmethod(partial(verdict, "invariant")),
    "remarks": classmethod(remarks),
}
"""These methods implement the hooks that a program declares with `true` and the coordinator
calls."""


def dismiss(cls: type) -> None:
    """Stop the extra process that answers the coordinator's requests for this protocol class."""
    if process := _judges.pop(cls, None):
        process.stop()


def _ask(cls: type[Program], request: Mapping[str, Any]) -> dict[str, Any]:
    try:
        if cls not in _judges:
            _judges[cls] = Process(cls._command)
            parameters = {name: getattr(cls, name) for name in cls._parameters}
            exchange(_judges[cls], opening(0, cls.n, 0, parameters, None), cls._first_keys)
        _judges[cls].said.clear()
        return exchange(_judges[cls], as_json(request), VERDICTS)[0]
    except ModelError as error:
        dismiss(cls)
        raise AssertionError(f"asked for its {request['type']}, it {error}") from None
