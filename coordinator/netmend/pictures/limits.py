"""Computes the protocols' stated cost bounds for the page to plot, in a run without --bounds.

These bounds are only shown, and never fail a stage.
"""

from __future__ import annotations

import time
from collections.abc import Mapping

from netmend.checkers.bounds import bounded
from netmend.checkers.stage_facts import GraphHistory
from netmend.results import StageResult
from netmend.run.coordinator import Coordinator

_FREE_S = 0.2
_SHARE_OF_THE_RUN = 0.3
_REMEMBERED_CHANGES = 500
"""The graph's history keeps at least this many recent changes.

A bound that uses the largest diameter of the run can so catch up on stages that were skipped.
"""


class PageBounds:
    """Computes each stage's cost bounds within a budget of time.

    Finding a diameter can take far longer than a repair, so a stage gets no bounds if the budget is
    spent.
    """

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, self._budget_s = coordinator, _FREE_S
        self._histories = {
            one.name: GraphHistory(coordinator.graph, one.spec)
            for one in coordinator.plan.protocols
            if "bounds" in one.spec.hooks and not coordinator.plan.rules.bounds
        }

    def of(self, result: StageResult) -> list[Mapping[str, float]]:
        """Return each protocol's bounds for the stage. Call this after every stage."""
        plan, stage = self._coordinator.plan, self._coordinator.finished
        assert stage is not None
        self._budget_s += _SHARE_OF_THE_RUN * result.seconds
        limits = []
        for chosen, track in zip(plan.protocols, stage.tracks, strict=True):
            own, started = result.protocols[chosen.name], time.monotonic()
            if graph_history := self._histories.get(chosen.name):
                facts = graph_history.record(
                    stage.number, stage.injections, stage.effects, stage.rebuilt, own.restarted
                )
                graph_history.deadline = started + max(self._budget_s, _FREE_S)
                if self._budget_s > 0 and not track.totals.broken:
                    timeout_s = plan.rules.node_timeout_s
                    own = bounded(own, chosen, facts, timeout_s, track.keeps_rounds, False)
            self._budget_s -= time.monotonic() - started
            limits.append(own.bounds)
        self._forget_old_changes()
        return limits

    def _forget_old_changes(self) -> None:
        """Drop old changes from the graph's history.

        Without --bounds, only this class reads that history, so nothing else can miss them.
        """
        past = self._coordinator.graph.past
        if self._histories and past and len(past.replaced) > 2 * _REMEMBERED_CHANGES:
            count = len(past.replaced) - _REMEMBERED_CHANGES
            past.forget(count)
            for graph_history in self._histories.values():
                graph_history.forget(count)
