"""This module keeps a protocol's outputs as they are in the middle of a stage."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from netmend.model.graph import Effect, LiveGraph
from netmend.model.structure import are_same
from netmend_node.runtime.host import unpack_output
from netmend_node.runtime.orders import EventKind, Order, OutputSample

_ABSENT = object()


class CurrentOutputs:
    """This holds the output of each live node that has run since it last started."""

    def __init__(self, graph: LiveGraph, outputs: Mapping[int, Any]) -> None:
        self.by_node = {node: one for node, one in outputs.items() if node not in graph.crashed}
        self._graph = graph
        self._before: dict[int, Any] = {}

    def note_changes(self, effects: Iterable[Effect]) -> None:
        self._drop(node for effect in effects for node in effect.replaced.crashed)

    def note_tick(self, order: Order, samples: Iterable[OutputSample]) -> None:
        started = (node for node, kind, _ in order.events if kind == EventKind.START)
        self._drop(list(self.by_node) if order.reset else started)
        for _, node, packed, _ in samples:
            # A busy protocol is told late of a crash, and its node goes on running until then.
            if node not in self._graph.crashed:
                self._before.setdefault(node, self.by_node.get(node, _ABSENT))
                self.by_node[node] = unpack_output(packed)

    def take_changed(self) -> list[int]:
        """Return the nodes whose output has changed, come or gone since the last call."""
        before, self._before, now = self._before, {}, self.by_node
        return [node for node, old in before.items() if not are_same(old, now.get(node, _ABSENT))]

    def _drop(self, nodes: Iterable[int]) -> None:
        for node in nodes:
            self._before.setdefault(node, self.by_node.pop(node, _ABSENT))
            self.by_node.pop(node, None)
