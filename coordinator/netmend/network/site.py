"""A site is the place where a network's calls run: this process, or a cluster's coordinator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from threading import Event, RLock
from typing import Any

from netmend.errors import NetmendError
from netmend.results import Round


class Site(ABC):
    def __init__(self, lock: RLock, run_dir: Path | None) -> None:
        self.lock = lock
        """Each call holds this lock, so that threads take turns."""
        self.run_dir = run_dir
        self.is_open = True
        self.is_polled = False
        """If this is true, a thread calls `catch_up` regularly, so attributes need not."""
        self.abandoned = Event()
        self.is_abandoned: Callable[[], bool] = self.abandoned.is_set
        """This function returns whether the caller has stopped waiting for the current call."""

    @property
    @abstractmethod
    def size(self) -> int:
        """Return the number of nodes."""

    @abstractmethod
    def catch_up(self) -> None:
        """Bring the result log up to date with real faults and with the stages that others ran."""

    @abstractmethod
    def perform(
        self,
        body: Callable[..., Any],
        network: Any,
        arguments: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any:
        """Run the body of one of `Network`'s methods, and return its result."""

    def idle_rounds(self) -> Iterator[Round]:
        """Pass, at almost no cost, any idle rounds after the one that `steps` has just run."""
        return iter(())

    def abandon(self) -> None:
        """Ask the current call to start no further stage. Any thread may call this."""
        self.abandoned.set()

    @abstractmethod
    def abort(self) -> None:
        """Make the current call fail soon, which closes the site. Any thread may call this."""

    @abstractmethod
    def close(self) -> None:
        """Release whatever the network holds. A second call does nothing."""

    def require_open(self) -> None:
        if not self.is_open:
            raise NetmendError("this network is closed")
