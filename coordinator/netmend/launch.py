"""Puts a run together: its directory, its journal, its engine and its coordinator."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netmend.coordinator import Coordinator
from netmend.engines.base import Engine
from netmend.engines.memory import MemoryEngine
from netmend.errors import InputError, Terminated
from netmend.journal import JournalReader, JournalWriter
from netmend.plan import Plan
from netmend.rundir import RunDirectory

ENGINES = ("memory", "mqtt")
LOG_LEVELS = ("off", "info", "debug")
DEFAULT_DEADLINE_S = 10.0
DEFAULT_CONNECT_TIMEOUT_S = 3.0


@dataclass(frozen=True)
class Deployment:
    """Where and how the nodes run. None of it changes a message."""

    engine: str = "memory"
    workers: int | None = None
    """How many processes share the nodes. None gives each node its own."""
    broker: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    password_file: Path | None = None
    remote: bool = False
    """Start no node process: wait for `netmend worker` to bring them."""
    run_name: str | None = None
    deadline_s: float = DEFAULT_DEADLINE_S
    connect_timeout_s: float = DEFAULT_CONNECT_TIMEOUT_S
    log_level: str | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"there is no engine {self.engine!r}; choose memory or mqtt")
        if self.log_level not in (None, *LOG_LEVELS):
            raise InputError(f"there is no log level {self.log_level!r}; choose off, info or debug")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"there must be at least one worker, not {self.workers}")
        if not 0 < self.deadline_s < 10**6:
            raise InputError(f"the deadline must be a positive time, not {self.deadline_s}")
        if self.engine == "memory" and (self.workers or self.broker or self.remote):
            raise InputError("workers and brokers belong to the mqtt engine, not to memory")
        if self.remote and not self.broker:
            raise InputError("remote workers need a broker that they can reach: give --broker")


@contextmanager
def launch(
    plan: Plan,
    deployment: Deployment,
    directory: RunDirectory | None = None,
    notify: Callable[[str], Any] = lambda notice: None,
) -> Iterator[Coordinator]:
    """A coordinator whose nodes are ready. It has not run stage 0: call its `start`."""
    with ExitStack() as stack:
        engine = _engine(plan, deployment, directory.logs if directory else None, notify)
        stack.callback(engine.close)
        journal = None
        if directory:
            directory.keep_protocols(chosen.loaded.source for chosen in plan.protocols)
            journal = JournalWriter(directory.path, plan, durable=deployment.engine == "mqtt")
            stack.callback(journal.close)
        try:
            yield Coordinator(plan, engine, journal)
        except Terminated:
            engine.keep_workers()
            raise


def earlier_run(directory: RunDirectory | None, plan: Plan) -> JournalReader | None:
    """The journal to resume from, if the directory has one. It must be of the same plan."""
    if directory is None or not JournalReader.exists(directory.path):
        return None
    reader = JournalReader(directory.path)
    reader.require_same(plan)
    return reader


def _engine(
    plan: Plan, deployment: Deployment, logs: Path | None, notify: Callable[[str], Any]
) -> Engine:
    setup = plan.setup(deployment.log_level)
    if deployment.engine == "memory":
        return MemoryEngine(setup, [chosen.loaded.protocol for chosen in plan.protocols], logs)
    from netmend.engines.mqtt import MqttEngine

    return MqttEngine(plan, setup, deployment, logs, notify)
