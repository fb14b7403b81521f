"""This module puts a run together from its directory, journal, engine and coordinator."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from netmend.engines.base import Engine
from netmend.engines.capacity import require_room_for_programs
from netmend.engines.deployment import Deployment
from netmend.engines.memory import MemoryEngine
from netmend.engines.race import ReplayEngine
from netmend.errors import Terminated
from netmend.model.plan import Plan
from netmend.run.coordinator import Coordinator
from netmend.store.journal import JournalWriter
from netmend.store.run_directory import RunDirectory
from netmend_node.runtime.programs.judge import dismiss


@contextmanager
def launch(
    plan: Plan,
    deployment: Deployment,
    directory: RunDirectory | None = None,
    notify: Callable[[str], Any] = lambda notice: None,
    logs: Path | None = None,
) -> Iterator[Coordinator]:
    """Start the nodes and yield their coordinator. Call its `start` method to run stage 0."""
    require_room_for_programs(plan, deployment)
    with ExitStack() as stack:
        for chosen in plan.protocols:
            stack.callback(dismiss, chosen.configured)
        engine = _engine(plan, deployment, directory.logs if directory else logs, notify)
        stack.callback(engine.close)
        journal = None
        if directory:
            directory.keep_protocols(chosen.loaded for chosen in plan.protocols)
            journal = JournalWriter(directory.path, plan, durable=deployment.engine == "mqtt")
            stack.callback(journal.close)
        try:
            yield Coordinator(plan, engine, journal)
        except Terminated:
            engine.keep_workers()
            raise


def _engine(
    plan: Plan, deployment: Deployment, logs: Path | None, notify: Callable[[str], Any]
) -> Engine:
    setup = plan.setup(deployment.log_level)
    classes, is_free = [one.loaded.protocol for one in plan.protocols], plan.rules.network.is_free
    if deployment.engine == "memory":
        return (ReplayEngine if is_free else MemoryEngine)(setup, classes, logs)
    from netmend.engines.mqtt.racing import RacingEngine
    from netmend.engines.mqtt.ticking import TickingEngine

    return (RacingEngine if is_free else TickingEngine)(plan, setup, deployment, logs, notify)
