"""This module attaches a network to a Compose cluster, in which faults strike containers."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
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
        self._on_containers: dict[str, Callable[[Hashable], Any]] = {
            "kill": lambda node: self._strike(node, "kill"),
            "freeze": lambda node: self._strike(node, "pause"),
            "recover": self._recover,
            "pid": lambda node: cluster.pid(self.ask("node", node)[0]),
        }

    def perform(
        self,
        body: Callable[..., Any],
        network: Any,
        arguments: Sequence[Any],
        keywords: Mapping[str, Any],
    ) -> Any:
        if action := self._on_containers.get(body.__name__):
            given = inspect.signature(body).bind(network, *arguments, **keywords)
            return action(given.arguments["node"])
        return super().perform(body, network, arguments, keywords)

    def _strike(self, node: Hashable, verb: str) -> StageResult:
        name, is_up = self.ask("node", node)
        if not is_up:
            raise InputError(f"{quote(name)} is already down; first recover {quote(name)}")
        self._cluster.act(verb, name)
        return self._await("crash", name, lambda: self.ask("node", name, True))

    def _recover(self, node: Hashable) -> StageResult:
        name, is_up = self.ask("node", node)
        if is_up or not self._cluster.revive(name):
            number: int = self.ask("recover", name).number
            return self.result_log.stages[number]

        def try_to_recover() -> None:
            # This is refused until the container's process has joined, and also once the node has
            # rejoined on its own.
            with suppress(InputError):
                self.ask("recover", name)

        return self._await("recover", name, try_to_recover)

    def _await(self, verb: str, name: str, ask: Callable[[], Any]) -> StageResult:
        """Call `ask` again and again, and return the first new stage that has this change."""
        change, known = f"{verb} {quote(name)}", len(self.result_log.stages)
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            if self.is_abandoned():
                raise NetmendError("the call was cancelled")
            ask()
            for stage in self.result_log.stages[known:]:
                if change in stage.changes:
                    return stage
            time.sleep(_POLL_S)
        raise ClusterError(
            f"{quote(name)} did not {verb} within {_PATIENCE_S} s; see docker compose logs"
        )
