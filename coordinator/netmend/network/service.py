"""This module runs an attached network's calls in the process of the cluster's coordinator.

A request has `call`, `arguments` and `keywords`. Its reply has `value` or `error`, together with
the `stages` that have ended since the last reply, whoever caused them.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any

from netmend.errors import InputError, NetmendError
from netmend.network.live_run import LiveRun
from netmend.network.result_log import ResultLog
from netmend.network.surface import BODIES, Network
from netmend.network.wire import decode, encode
from netmend.results import Origin, StageResult
from netmend.run.coordinator import Coordinator
from netmend.store.journal import JournalReader


class _Outbox(ResultLog):
    """This only holds stages until they are sent. The client's own result log reports them."""

    def add(self, stage: StageResult) -> None:
        self.unreported.append(stage)

    def report(self, returned: object = None) -> None:
        return


class Service:
    """A service answers one attached network."""

    def __init__(
        self, coordinator: Coordinator, run_dir: Path, is_abandoned: Callable[[], bool]
    ) -> None:
        self._coordinator, self._outbox = coordinator, _Outbox(Origin(), strict=False)
        self._run_dir = run_dir.absolute()
        self._stepped: int | None = None
        """This is the number of the last stage that this client opened with `steps`."""
        with coordinator.lock:
            journal = JournalReader(run_dir)
            self._earlier = list(journal.results())
            if coordinator.latest:
                self._earlier[-1] = coordinator.latest
            self._live = LiveRun(coordinator, self._run_dir, journal.entries, lambda: None)
            coordinator.watchers.stage.append(self._outbox.add)
        self._live.is_abandoned = is_abandoned
        self._network = Network._at(self._live, self._outbox)
        self._own_calls: dict[str, Callable[..., Any]] = {
            "hello": self._hello,
            "catch up": lambda: None,
            "node": self._node,
        }

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Return the reply to a request. Raise only an error after which the run cannot go on."""
        with self._coordinator.lock:
            try:
                self._live.catch_up()
                reply = {"value": encode(self._perform(request))}
            except Exception as error:
                if not self._live.is_open:
                    raise
                kind = InputError if isinstance(error, TypeError) else type(error)
                text = str(error) if isinstance(error, NetmendError) else repr(error)
                reply = {"error": text, "kind": kind.__name__}
            stages, self._outbox.unreported = self._outbox.unreported, []
            return {**reply, "stages": encode(stages), "size": self._live.size}

    def close(self) -> None:
        """Stop following the run, and finish a stage that the client left open."""
        with self._coordinator.lock:
            self._coordinator.watchers.stage.remove(self._outbox.add)
            self._live.recorder.close()
            self._live.table.close()
            if (stage := self._coordinator.stage) and stage.number == self._stepped:
                self._live.run([])

    def _perform(self, request: Mapping[str, Any]) -> Any:
        name = request["call"]
        arguments, keywords = decode(request["arguments"]), decode(request["keywords"])
        if name in self._own_calls:
            return self._own_calls[name](*arguments)
        if name not in BODIES:
            raise NetmendError(f"the cluster's netmend has no {name}; restart it with this release")
        value = BODIES[name](self._network, *arguments, **keywords)
        if name == "_open_stage":
            self._stepped = value
        return value

    def _hello(self, strict: bool) -> list[Any]:
        self._outbox.strict = strict
        earlier, self._earlier = self._earlier, []
        return [str(self._run_dir), self._coordinator.plan.programs(), earlier]

    def _node(self, node: Hashable, ends_stage: bool = False) -> list[Any]:
        """Return a node's name and whether it is up.

        With `ends_stage`, first finish an open stage in which a process has been lost.
        """
        coordinator, number = self._coordinator, self._live.nodes.id_of(node)
        if ends_stage and coordinator.stage and coordinator.engine.has_losses():
            self._live.run([])
        return [coordinator.names[number], number not in coordinator.graph.crashed]
