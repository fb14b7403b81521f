"""This module gives the sequential spanner algorithm the same changes as the nodes, so that
`compare` can show it beside the distributed protocols.
"""

from __future__ import annotations

import networkx as nx

from netmend.checkers import spanner
from netmend.checkers.witness import Violation
from netmend.errors import InputError
from netmend.model.graph import Link
from netmend.model.plan import Plan
from netmend.results import StageResult
from netmend.run.coordinator import Coordinator
from netmend.sequential import DynamicSpanner

NAME = "sequential spanner"


def _stretch_in(plan: Plan) -> int:
    for one in plan.protocols:
        if one.configured.problem == "spanner" and not getattr(one.configured, "weighted", False):
            return int(getattr(one.configured, "stretch", 3))
    raise InputError("--sequential needs an unweighted spanner to stand beside; add -p spanner")


class SequentialSpanner:
    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, plan = coordinator, coordinator.plan
        self._live = self._live_links()
        graph = nx.empty_graph(plan.n)
        graph.add_edges_from(sorted(self._live))
        self._spanner = DynamicSpanner(graph, _stretch_in(plan), plan.seed)
        self.links: set[Link] = set(self._spanner.edges())
        self.swapped = 0
        self.checked: list[bool] = []
        self.failure: str | None = None
        coordinator.watchers.stage.append(self._follow)

    def _follow(self, stage: StageResult) -> None:
        before, self._live = self._live, self._live_links()
        for link in sorted(before - self._live):
            self._spanner.remove_edge(*link)
        for link in sorted(self._live - before):
            self._spanner.add_edge(*link)
        earlier, self.links = self.links, set(self._spanner.edges())
        self.swapped += len(earlier ^ self.links)
        self.checked.append(bool(self._coordinator.checking))
        if self._coordinator.checking and not self.failure:
            self._judge(stage.number)

    def _judge(self, stage: int) -> None:
        graph = self._coordinator.graph.view()
        structure = nx.empty_graph(graph)
        structure.add_edges_from(self.links)
        outputs = {node: {"links": list(structure[node])} for node in graph}
        try:
            spanner.check(graph, outputs, {"stretch": _stretch_in(self._coordinator.plan)})
        except Violation as violation:
            self.failure = f"stage {stage}: {violation.witness(self._coordinator.names).message}"

    def _live_links(self) -> set[Link]:
        return {(u, v) for u, v, _ in self._coordinator.graph.live_links()}
