"""A site is the place where a network's calls run: this process, or a cluster's coordinator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from threading import RLock
from typing import Any

from netmend.errors import NetmendError


class Site(ABC):
    lock: RLock
    """Each call holds this lock, so that threads take turns."""
    run_dir: Path | None
    names: Sequence[str]
    is_open = True
    is_abandoned: Callable[[], bool] = staticmethod(lambda: False)
    """This function returns whether the caller has stopped waiting for the current call."""

    @abstractmethod
    def catch_up(self) -> None:
        """Bring the ledger up to date with real faults and with the stages that others ran."""

    @abstractmethod
    def perform(
        self,
        body: Callable[..., Any],
        network: Any,
        arguments: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any:
        """Run the body of one of `Network`'s methods, and return its result."""

    @abstractmethod
    def close(self) -> None:
        """Release whatever the network holds. A second call does nothing."""

    def require_open(self) -> None:
        if not self.is_open:
            raise NetmendError("this network is closed")
