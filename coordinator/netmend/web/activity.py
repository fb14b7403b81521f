"""Describes what a live run is doing between the ends of its stages, for the page's status."""

from __future__ import annotations

from typing import Any

from netmend.run.coordinator import Coordinator
from netmend_node.text import printable


class Activity:
    """Looks at a coordinator from another thread, without ever waiting for it."""

    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator = coordinator
        self._stepping: dict[str, int] | None = None

    def describe(self) -> dict[str, Any]:
        """Return who holds up the run, and where a console has paused the open stage."""
        coordinator = self._coordinator
        # A stage is open while no command runs only if someone is stepping through it. While a
        # command does run, the last pause of that stage still stands.
        if coordinator.lock.acquire(blocking=False):
            if stage := coordinator.stage:
                self._stepping = {"stage": stage.number, "round": stage.now - 1}
            coordinator.lock.release()
        stage = coordinator.stage
        if self._stepping and not (stage and stage.number == self._stepping["stage"]):
            self._stepping = None
        holders = coordinator.engine.holders()
        return {"holders": holders and printable(holders), "stepping": self._stepping}
