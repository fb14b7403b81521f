"""This module takes the measures of `--measure` for one protocol, tick by tick.

A measure is computed only after a tick in which an output or the network has changed, and keeps
its value through the ticks between.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any

from netmend.checkers.own_code import ask
from netmend.model.graph import Effect, LiveGraph
from netmend.model.plan import Selected
from netmend.model.stable_storage import Record
from netmend.results import Witness
from netmend.run.invariant_checker import StartedOutputs
from netmend.run.measuring.outputs import CurrentOutputs
from netmend.run.measuring.routes import RouteCounter
from netmend_node.runtime.orders import Order, OutputSample

_BUILT_IN = ("settled", "loops", "black_holes")
_LARGEST = 1e200
"""A measure is less than this, so that its total over any number of ticks is finite."""


@dataclass
class _Series:
    """This sums up the values of one measure in the ticks of a stage before `until`."""

    peak: float = -math.inf
    total: float = 0
    until: int = 0

    def extend(self, value: float, since: int, until: int) -> None:
        """Add the value that the measure had in these ticks. In ticks without one, it was 0."""
        if since > self.until:
            self.peak = max(self.peak, 0)
        if until > since:
            self.peak = max(self.peak, value)
        self.total, self.until = self.total + value * (until - since), until


class Meter:
    def __init__(
        self, chosen: Selected, graph: LiveGraph, history: Sequence[Record], timeout_s: float
    ) -> None:
        self._chosen, self._graph, self._history, self._timeout_s = (
            chosen,
            graph,
            history,
            timeout_s,
        )
        self._outputs = CurrentOutputs(graph, {})
        self._routes: RouteCounter | None = None
        self._annotated: Any = None
        self._values: dict[str, float] = {}
        """These are the values of the measures after the tick `_since`."""
        self._touched: set[int] = set()
        """Changes have reached these nodes since the measures were last computed."""
        self._tick = 0
        self._begin_stage()

    def reach(self, tick: int) -> None:
        """Measure the ticks before this one. Call this before any change of `tick` is made."""
        if tick > self._tick:
            self._measure()
            self._tick = tick

    def note_changes(self, effects: Sequence[Effect]) -> None:
        self._outputs.note_changes(effects)
        self._touched.update(node for effect in effects for node, _, _ in effect.events)

    def note_tick(self, tick: int, order: Order, samples: Iterable[OutputSample]) -> None:
        if samples or order.events or order.reset:
            self.reach(tick)
            self._outputs.note_tick(order, samples)

    def end_stage(self, last_tick: int) -> tuple[dict[str, Any], Witness | None]:
        """Return the stage's measures, and a witness if the protocol's own `measure` failed."""
        self._measure()
        self._extend(max(last_tick, self._since) + 1)
        measures: dict[str, Any] = {"settled": self._settled}
        for name in sorted(self._series, key=lambda name: name not in _BUILT_IN):
            (series := self._series[name]).extend(0, self._since, self._since)
            measures[name] = {"peak": series.peak, "total": series.total}
        witness = self._witness
        self._begin_stage()
        return measures, witness

    def _begin_stage(self) -> None:
        self._tick = self._since = self._settled = 0
        self._series: dict[str, _Series] = {}
        self._witness: Witness | None = None
        self._is_due = True

    def _measure(self) -> None:
        changed, outputs = self._outputs.take_changed(), self._outputs.by_node
        touched, self._touched = self._touched, set()
        if not (changed or touched or self._is_due):
            return
        self._settled, self._is_due = self._tick if changed else self._settled, False
        if self._routes and touched:
            self._routes.note_network()
        elif not self._routes and (routes := self._counter_for(outputs.get(v) for v in changed)):
            # No node had a route in the ticks before this one.
            self._routes = routes
            for name, value in routes.counts().items():
                self._series.setdefault(name, _Series()).extend(value, 0, self._since)
                self._values[name] = value
        self._extend(self._tick)
        self._values = {}
        if self._routes:
            self._routes.note_nodes(touched.union(changed), outputs)
            self._values |= self._routes.counts()
        if "measure" in self._chosen.spec.hooks and not self._witness:
            self._annotated = None if touched else self._annotated
            self._values |= self._own_measures()

    def _extend(self, until: int) -> None:
        for name, value in self._values.items() if until > self._since else ():
            self._series.setdefault(name, _Series()).extend(value, self._since, until)
        self._since = until

    def _counter_for(self, outputs: Iterable[Any]) -> RouteCounter | None:
        """Return a counter if these outputs are the first to show routes, or a tree with a root."""
        protocol = self._chosen.configured
        root = getattr(protocol, "root", 0 if "bfs" in (protocol.problem or "") else None)
        for output in outputs:
            if isinstance(output, dict) and "next_hops" in output:
                return RouteCounter(self._graph, None)
            if isinstance(output, dict) and "parent" in output and type(root) is int:
                return RouteCounter(self._graph, root)
        return None

    def _own_measures(self) -> dict[str, float]:
        if self._annotated is None:
            self._annotated = self._graph.annotated()
            self._annotated.graph["history"] = self._history
        outputs = MappingProxyType(StartedOutputs(self._outputs.by_node))
        hook, graph = self._chosen.spec.hooks["measure"], self._annotated.copy(as_view=True)
        name, timeout_s = self._chosen.name, self._timeout_s
        said: Any
        said, witness = ask(name, "`measure`", "check", timeout_s, hook, graph, outputs)
        if not witness and (flaw := _flaw_in(said)):
            witness = Witness("check", f"after tick {self._tick}, its `measure` {flaw}")
        self._witness = witness
        items = () if witness else said.items()
        return {key: int(one) if isinstance(one, Integral) else float(one) for key, one in items}


def _flaw_in(measures: Any) -> str | None:
    if not isinstance(measures, Mapping):
        return f"returned {measures!r:.80}, not a dict from names to numbers"
    for name, value in measures.items():
        if not isinstance(name, str) or name in _BUILT_IN:
            return f"uses the name {name!r:.80}, but needs a text other than {', '.join(_BUILT_IN)}"
        if not (isinstance(value, Real) and value < _LARGEST and not value <= -_LARGEST):
            return f"gives {value!r:.80} for {name:.80}, which is not a finite number"
    return None
