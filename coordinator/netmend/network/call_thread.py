"""This module runs the calls of an `AsyncNetwork` on a thread, so that they never block a loop."""

from __future__ import annotations

import threading
import weakref
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from netmend.errors import NetmendError
from netmend.network.surface import Network
from netmend.results import CheckFailed

_POLL_S = 0.05


class CallThread:
    """The thread runs calls in order. Between them, it looks for stages that others have caused.

    It lives only while there is a call to run, or while the network is open and has its owner.
    """

    def __init__(self, owner: object) -> None:
        self._owner = weakref.ref(owner)
        self._network: Network | None = None
        self._changed = threading.Condition()
        self._waiting: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._running: Future[Any] | None = None
        self._abandoned: weakref.WeakSet[Future[Any]] = weakref.WeakSet()
        self._is_alive = self._is_closing = False
        self._untold: BaseException | None = None
        """This error closed the network while nobody waited. The next call raises it."""

    @property
    def has_network(self) -> bool:
        return self._network is not None

    @property
    def network(self) -> Network:
        if self._network is None:
            raise NetmendError("this network has not started; await it, or use async with")
        return self._network

    def start_network(self, make: Callable[[], Network], builds: bool) -> None:
        """Make the network, unless that has been done. This runs on the thread."""
        __tracebackhide__ = True
        if self._network is None:
            network = make()
            network._site.is_polled = True
            with self._changed:
                self._network = network
                self._interrupt()
            if builds:
                network._build()

    def submit(self, work: Callable[[], Any], is_awaited: bool = True) -> Future[Any]:
        def call() -> Any:
            __tracebackhide__ = True
            if is_awaited and self._untold:
                untold, self._untold = self._untold, None
                raise untold
            return work()

        future = self._enqueue(call)
        if not is_awaited:
            self._forget(future)
        return future

    def abandon(self, future: Future[Any]) -> None:
        """Note that nobody waits for a call any longer. If it has not begun, it never runs."""
        if not future.cancel():
            self._forget(future)

    def close(self, kind: object) -> Future[None]:
        """Close the network after the calls that are still awaited.

        `kind` is the type of the exception that ends the `async with` block, if there is one.
        """

        def leave() -> None:
            __tracebackhide__ = True
            if self._network:
                self._network.__exit__(kind)

        with self._changed:
            self._is_closing = True
            self._interrupt()
        return self._enqueue(leave)

    def _enqueue(self, work: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = Future()
        with self._changed:
            self._waiting.append((future, work))
            self._changed.notify()
            if not self._is_alive:
                threading.Thread(target=self._serve, name="netmend calls", daemon=True).start()
                self._is_alive = True
        return future

    def _forget(self, future: Future[Any]) -> None:
        with self._changed:
            self._abandoned.add(future)
            self._interrupt()
        future.add_done_callback(self._keep_error)

    def _keep_error(self, future: Future[Any]) -> None:
        """Keep what went wrong in a call that nobody waits for, so that the next call tells it."""
        error, network = future.exception(), self._network
        if network and isinstance(error, CheckFailed):
            network._result_log.unreported.insert(0, error.stage)
        elif network and not network._site.is_open and not self._is_closing:
            self._untold = error

    def _interrupt(self) -> None:
        """If nobody waits for the running call, make it end early. The caller holds the lock."""
        if self._network and self._running and self._running in self._abandoned:
            site = self._network._site
            site.abandon()
            if self._is_closing:
                site.abort()

    def _serve(self) -> None:
        while True:
            with self._changed:
                is_open = self._network and self._network._site.is_open
                if not (self._waiting or (is_open and self._owner() is not None)):
                    self._is_alive = False
                    return
                self._changed.wait_for(lambda: self._waiting, _POLL_S)
                future, work = self._waiting.popleft() if self._waiting else (None, self._poll)
                self._running = future
                if self._network:
                    self._network._site.abandoned.clear()
                self._interrupt()
            if future is None:
                work()
            elif future.set_running_or_notify_cancel():
                self._run(future, work)
            # A finished call must not keep the owner alive through its result or its traceback.
            del future, work

    def _run(self, future: Future[Any], work: Callable[[], Any]) -> None:
        __tracebackhide__ = True
        try:
            try:
                result = work()
            finally:
                with self._changed:
                    self._running = None
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(result)

    def _poll(self) -> None:
        try:
            self.network._catch_up()
        except Exception as error:
            self._untold = error
