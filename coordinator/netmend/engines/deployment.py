"""This module holds the choice of an engine, together with that engine's options."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from netmend.errors import InputError

ENGINES = ("memory", "mqtt")
LOG_LEVELS = ("off", "info", "debug")
_DEADLINE_LIMIT_S = 10**6


@dataclass(frozen=True)
class Deployment:
    """A deployment says where and how the nodes run. None of its options changes a message."""

    engine: str = "memory"
    workers: int | None = None
    """This many processes share the nodes. With None, each node gets a process of its own."""
    broker: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    password_file: Path | None = None
    remote: bool = False
    """If this is true, the coordinator starts no node process, and waits for users to start them
    with `netmend worker`."""
    run_name: str | None = None
    deadline_s: float = 10
    connect_timeout_s: float = 3
    log_level: str | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"there is no engine {self.engine!r}; choose memory or mqtt")
        if self.log_level not in (None, *LOG_LEVELS):
            raise InputError(f"there is no log level {self.log_level!r}; choose off, info or debug")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"there must be at least one worker, not {self.workers}")
        if not 0 < self.deadline_s < _DEADLINE_LIMIT_S:
            raise InputError(
                f"the deadline must be a positive time below {_DEADLINE_LIMIT_S:,} s, "
                f"not {self.deadline_s}"
            )
        if self.engine == "memory" and (self.workers or self.broker or self.remote):
            raise InputError("workers and brokers belong to the mqtt engine, not to memory")
        if self.remote and not self.broker:
            raise InputError("remote workers need a broker that they can reach: give --broker")
