"""This module makes the networks of one test, in the place that pytest's options chose."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NoReturn

import pytest

from netmend.network import Network
from netmend.network.asynchronous import AsyncNetwork
from netmend.results import StageResult
from netmend.testing.evidence import evidence_of
from netmend.testing.live_cluster import LiveCluster

_NEED_PROCESSES = ("kill", "freeze", "pid")


class NetworkFactory:
    def __init__(self, folder: Path, engine: str | None, cluster: LiveCluster | None) -> None:
        """`engine` and `cluster` are what the options chose, and `folder` is the test's own."""
        self._folder, self._engine, self._cluster = folder, engine, cluster
        self._networks: list[Network] = []
        self._closers, self._numbers = ExitStack(), count(1)

    def network(self, *arguments: Any, **options: Any) -> Network:
        __tracebackhide__ = True
        network = self._open(arguments, options)
        if options.get("build", True):
            _require_ok(network.finish(), options)
        return network

    async def async_network(self, *arguments: Any, **options: Any) -> AsyncNetwork:
        __tracebackhide__ = True
        network = AsyncNetwork._made_by(partial(self._open, arguments, options))
        await network
        # The test's event loop may be gone by the time of the teardown.
        self._closers.callback(lambda: network._thread.close(None).result())
        self._skip_real_faults(network, options)
        if options.get("build", True):
            _require_ok(await network.finish(), options)
        return network

    def raise_unreported(self) -> None:
        """Raise `CheckFailed` for a stage of a strict network that failed without any call."""
        __tracebackhide__ = True
        for network in self._networks:
            if not network.ok:
                network._result_log.report()

    def evidence(self, raised: BaseException | None) -> Iterator[tuple[str, str]]:
        """Yield a title and a text about each network, for the report of a failed test."""
        for number, network in enumerate(self._networks, 1):
            title = f"netmend network {number}" if len(self._networks) > 1 else "netmend"
            yield title, evidence_of(network, raised)

    def close(self) -> None:
        """Close every network, even if closing one of them raises."""
        __tracebackhide__ = True
        self._closers.close()

    def _open(self, arguments: tuple[Any, ...], options: dict[str, Any]) -> Network:
        """Start or borrow a network. Stage 0 is left open, so that its failure has evidence."""
        __tracebackhide__ = True
        wanted = {"strict": True, **options}
        if self._cluster and options.get("engine", "mqtt") == "mqtt":
            network = self._closers.enter_context(self._cluster.borrowed(arguments, wanted))
        else:
            if self._is_sent_to_memory(options):
                if options.get("timing") == "free":
                    _skip_in_memory('timing="free"')
                # These two options only say where the processes run, and change no result.
                wanted |= {"workers": None, "broker": None}
            wanted.setdefault("engine", self._engine or "memory")
            wanted.setdefault("run_dir", self._folder / f"netmend-{next(self._numbers)}")
            wanted["build"] = False
            network = Network(*arguments, **wanted)
            self._closers.callback(network.close)
            self._skip_real_faults(network, options)
        self._networks.append(network)
        return network

    def _is_sent_to_memory(self, options: dict[str, Any]) -> bool:
        return self._engine == "memory" and "engine" not in options

    def _skip_real_faults(self, network: Network | AsyncNetwork, options: dict[str, Any]) -> None:
        if self._is_sent_to_memory(options):
            for name in _NEED_PROCESSES:
                setattr(network, name, partial(_skip_in_memory, name))


def _require_ok(first: StageResult, options: dict[str, Any]) -> None:
    """A live cluster ran the test's first stage before the test had it, so no call has raised."""
    __tracebackhide__ = True
    if options.get("strict", True):
        first.raise_for_failure()


def _skip_in_memory(need: str, /, *arguments: Any, **keywords: Any) -> NoReturn:
    __tracebackhide__ = True
    pytest.skip(f"{need} needs real processes, and --netmend-engine chose the memory engine")
