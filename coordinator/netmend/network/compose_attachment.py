"""This module attaches a network to a Compose cluster, in which faults strike containers."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from netmend.containers.cluster import ComposeCluster
from netmend.errors import ClusterError, InputError, NetmendError
from netmend.network.attachment import Attachment
from netmend.results import StageResult
from netmend_node.text import quote

_POLL_S = 0.05
_PATIENCE_S = 300


class ComposeAttachment(Attachment):
    def __init__(self, file: Path, strict: bool) -> None:
        self._cluster = cluster = ComposeCluster(file)
        super().__init__(cluster.console(), strict, None, cluster.exec_words)
        self._on_containers: dict[str, Callable[[Hashable, Callable[[], Any]], Any]] = {
            method.__name__.lstrip("_"): method
            for method in (self._kill, self._freeze, self._recover, self._pid)
        }
        """These methods replace those of `Network`. Each gets the node and the ordinary call."""

    def perform(
        self,
        body: Callable[..., Any],
        network: Any,
        arguments: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any:
        ordinary = partial(super().perform, body, network, arguments, keywords)
        if action := self._on_containers.get(body.__name__):
            given = inspect.signature(body).bind(network, *arguments, **keywords)
            return action(given.arguments["node"], ordinary)
        return ordinary()

    def _kill(self, node: Hashable, ordinary: Callable[[], Any]) -> StageResult:
        return self._strike(node, "kill")

    def _freeze(self, node: Hashable, ordinary: Callable[[], Any]) -> StageResult:
        return self._strike(node, "pause")

    def _pid(self, node: Hashable, ordinary: Callable[[], Any]) -> int | None:
        return self._cluster.pid(self.ask("node", node)[0])

    def _strike(self, node: Hashable, action: str) -> StageResult:
        name, is_up = self.ask("node", node)
        if not is_up:
            raise InputError(f"{quote(name)} is already down; first recover {quote(name)}")
        self._cluster.act(action, name)
        return self._await("go down", name, lambda: self.ask("node", name, True))

    def _recover(self, node: Hashable, ordinary: Callable[[], Any]) -> Any:
        name, is_up = self.ask("node", node)
        if is_up or not self._cluster.revive(name):
            return ordinary()

        def try_to_recover() -> None:
            # This is refused until the container's process has joined, and also once the node has
            # rejoined on its own.
            with suppress(InputError):
                ordinary()

        return self._await("come back", name, try_to_recover)

    def _await(self, deed: str, name: str, ask: Callable[[], Any]) -> StageResult:
        """Call `ask` again and again, and return the first new stage with a change of this node."""
        known = len(self.result_log.stages)
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            if self.is_abandoned():
                raise NetmendError("the call was cancelled")
            ask()
            for stage in self.result_log.stages[known:]:
                if any(change.partition(" ")[2] == quote(name) for change in stage.changes):
                    return stage
            time.sleep(_POLL_S)
        raise ClusterError(
            f"{quote(name)} did not {deed} within {_PATIENCE_S} s; see docker compose logs"
        )
