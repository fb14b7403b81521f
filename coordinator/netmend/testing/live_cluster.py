"""This module lends a live cluster to one test at a time, as if it were a fresh network."""

from __future__ import annotations

import fcntl
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pytest

from netmend.errors import NetmendError
from netmend.network import Network
from netmend.network.setting import Setting, differences
from netmend.store.run_directory import LIVE_FILE
from netmend.testing.evidence import unreported

_NEED_OWN_NETWORK = {"start": "", "build": True, "workers": None, "broker": None, "run_dir": None}
"""A running cluster cannot honour these arguments, unless they have these default values."""


class LiveCluster:
    def __init__(self, run_dir: Path | None, compose: Path | None) -> None:
        self._run_dir, self._compose = run_dir, compose
        self._is_lent = False

    @contextmanager
    def borrowed(self, arguments: tuple[Any, ...], options: Mapping[str, Any]) -> Iterator[Network]:
        """Yield the cluster in place of `Network(*arguments, **options)`, and put it back after."""
        __tracebackhide__ = True
        for name, usual in _NEED_OWN_NETWORK.items():
            if options.get(name, usual) != usual:
                pytest.skip(f"{name}= needs a network of its own, and not a live cluster")
        if self._is_lent:
            pytest.skip("the test needs a second network, and there is one live cluster")
        wanted = _setting_of(arguments, options)
        with ExitStack() as stack:
            network = self._attach(stack, options["strict"])
            if difference := "; it ".join(differences(wanted, network._setting())):
                place = self._run_dir or self._compose
                remedy = "start the cluster as the test asks, or leave the test out with -k"
                pytest.fail(f"the cluster of {place} {difference}; {remedy}", pytrace=False)
            self._is_lent = True
            _put_back(network, restart=True)
            network._result_log.first = network.latest.number
            try:
                yield network
            finally:
                stack.callback(self._tidy_up)
                network.close()

    def _attach(self, stack: ExitStack, strict: bool) -> Network:
        """Wait until no other test has the cluster, and attach to it until `stack` closes."""
        __tracebackhide__ = True
        path = self._compose or Path(self._run_dir or "", LIVE_FILE)
        if path.exists():
            fcntl.flock(stack.enter_context(path.open("rb")), fcntl.LOCK_EX)
        try:
            return stack.enter_context(self._connect(strict))
        except NetmendError as error:
            problem = str(error)
        pytest.fail(problem, pytrace=False)

    def _tidy_up(self) -> None:
        """Put the cluster back through a new connection, as the test may have closed its own."""
        with self._connect(strict=False) as network:
            _put_back(network, restart=False)

    def _connect(self, strict: bool) -> Network:
        # The failures of earlier tests are in the journal, and attaching would warn of each.
        with warnings.catch_warnings(action="ignore"):
            return Network.attach(self._run_dir, compose=self._compose, strict=strict)


def _setting_of(arguments: tuple[Any, ...], options: Mapping[str, Any]) -> Setting:
    """Return the setting of the network that the test asks for, without running any stage."""
    is_free = options.get("timing") == "free"
    place = {"engine": "mqtt", "workers": 1} if is_free else {"engine": "memory"}
    with Network(*arguments, **{**options, **place, "build": False}) as twin:
        return twin._setting()


def _put_back(network: Network, restart: bool) -> None:
    """Undo all changes to the cluster. With `restart`, every node then starts with fresh state."""
    with unreported(network):
        network.finish()
        # Only `recover` also starts a container. It may bring back other nodes of the same process.
        for node in network._setting()["down"]:
            if node in network._setting()["down"]:
                network.recover(node)
        network._reset(restart)
