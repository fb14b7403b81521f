"""This module runs trials on a Dask cluster. If a worker dies, Dask gives its trials to another."""

from __future__ import annotations

import logging
import math
import pickle
import secrets
import time
import warnings
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import distributed
from distributed.versions import VersionMismatchWarning

from netmend.errors import ClusterError, InputError, NetmendError
from netmend.lab import remote_task
from netmend.lab.forks import OnDeath, R, T, how_it_ended
from netmend_node.text import printable, quote

_CONNECT_S = 5
_ANSWER_S = 30
_NEW_WORKER_S = 15
"""A Dask cluster that has lost its last worker has this many seconds to get another."""
_POLL_S = 0.5
_QUEUED_FOR_A_SLOT = 4
_FINAL_OUTPUT_CHARS = 300
_LOGGERS = ("distributed", "distributed.client", "tornado.application")
"""These loggers are silenced one by one, because Dask gives each its own level, at which it would
add tracebacks to netmend's one-line errors.
"""
_IN_OWN_PROCESS = f"""(lambda done: (done.returncode, done.stdout, done.stderr[-2000:]))(
    __import__("subprocess").run(
        [__import__("sys").executable, "-m", {remote_task.__name__!r}],
        input=task,
        capture_output=True,
        env=dict(__import__("os").environ, PYTHONSAFEPATH="1"),
    )
)"""
"""A Dask worker evaluates this expression to run one trial in a new process.

The trial needs its own process because it may fork, and because the worker's threads must not share
the protocols' classes. The expression is sent as source, since a function would be sent as
bytecode, which crashes any other version of Python. It needs only the standard library, so that a
worker that lacks netmend can say so.
"""


class DaskPool:
    def __init__(self, address: str, notify: Callable[[str], Any], seconds: float) -> None:
        """Connect to the Dask scheduler. After `seconds`, the pool no longer waits for a worker."""
        self._address, self._notify = quote(address), notify
        self._deadline = time.monotonic() + seconds
        self._had_worker = self._is_lost = False
        self._empty_since: float | None = None
        for name in _LOGGERS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
        # Dask's warning about versions is not needed, as each trial checks netmend's build itself.
        warnings.simplefilter("ignore", VersionMismatchWarning)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (ValueError, TypeError) as error:
            hint = "give it as tcp://HOST:PORT"
            raise InputError(f"--scheduler {self._address}: {error}; {hint}") from None
        except OSError:
            problem = f"cannot reach a Dask scheduler at {self._address} within {_CONNECT_S} s"
            raise ClusterError(problem) from None

    @property
    def slots(self) -> int:
        return max(1, self._check_cluster())

    def run(
        self,
        trial_for: Callable[[T], partial[R]],
        tasks: Sequence[T],
        on_done: Callable[[int, R], Any],
        on_death: OnDeath[R] | None = None,
    ) -> list[R]:
        results: dict[int, R] = {}
        running: dict[distributed.Future[Any], int] = {}
        finished: SimpleQueue[distributed.Future[Any]] = SimpleQueue()
        while len(results) < len(tasks):
            most = min(len(tasks), len(results) + _QUEUED_FOR_A_SLOT * self.slots)
            for place in range(len(results) + len(running), most):
                names = {"task": remote_task.pack(trial_for(tasks[place]))}
                key = f"netmend-{secrets.token_hex(8)}"
                with self._one_line_errors():
                    future = self._client.submit(eval, _IN_OWN_PROCESS, names, key=key)
                    future.add_done_callback(finished.put)
                running[future] = place
            try:
                future = finished.get(timeout=_POLL_S)
            except Empty:
                continue
            with self._one_line_errors():
                status, answer, errors = self._result_of(future)
            place = running.pop(future)
            results[place] = _result_from(
                status, answer, errors, on_death and partial(on_death, place)
            )
            on_done(place, results[place])
        return [results[place] for place in range(len(tasks))]

    def close(self) -> None:
        # Closing fails if the scheduler is lost, and that loss has already been reported.
        with suppress(Exception):
            self._client.close(timeout=_POLL_S if self._is_lost else _CONNECT_S)

    def _check_cluster(self) -> int:
        """Return the number of worker threads in the Dask cluster.

        Raise ClusterError if the scheduler is lost, or has had no worker for too long.
        """
        try:
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=_ANSWER_S)
        except (Exception, CancelledError):
            self._is_lost = True
            raise ClusterError(f"lost the Dask scheduler at {self._address}") from None
        if threads:
            self._had_worker, self._empty_since = True, None
        else:
            self._note_no_worker()
        return int(sum(threads.values()))

    def _result_of(self, future: distributed.Future[Any]) -> tuple[int, bytes, bytes]:
        """Fetch a finished trial's exit status, output and error output, checking the cluster
        meanwhile.

        Dask keeps a result on its worker, so the result can still be lost with the last worker.
        """
        while True:
            with suppress(TimeoutError):
                status, answer, errors = future.result(timeout=_ANSWER_S)
                return status, answer, errors
            self._check_cluster()

    def _note_no_worker(self) -> None:
        now, cluster = time.monotonic(), f"the Dask scheduler at {self._address}"
        if self._empty_since is None:
            self._empty_since = now
            if self._had_worker:
                self._notify(f"{cluster} has lost its last worker; waiting for another")
            else:
                self._notify(f"waiting for {cluster} to get a worker")
        waited_s = now - self._empty_since
        if now > self._deadline or waited_s > (_NEW_WORKER_S if self._had_worker else math.inf):
            raise ClusterError(f"{cluster} has no worker, and none came in {waited_s:.0f} s")

    @contextmanager
    def _one_line_errors(self) -> Iterator[None]:
        try:
            yield
        except NetmendError:
            raise
        except (Exception, CancelledError) as error:
            self._check_cluster()  # If the scheduler is lost, report that instead of this error.
            problem = printable(str(error) or type(error).__name__)[:_FINAL_OUTPUT_CHARS]
            raise ClusterError(f"the Dask cluster at {self._address} failed: {problem}") from None


def _result_from(
    status: int, answer: bytes, errors: bytes, on_death: Callable[[str], Any] | None
) -> Any:
    has_started = answer.startswith(remote_task.STARTED)
    answer = answer.removeprefix(remote_task.STARTED)
    if status or not answer:
        how = how_it_ended(status)
        if has_started and on_death and (stand_in := on_death(how)) is not None:
            return stand_in
        lines = errors.decode(errors="replace").strip().splitlines()
        final_output = f"; its last line was: {lines[-1][:_FINAL_OUTPUT_CHARS]}" if lines else ""
        raise ClusterError(f"a trial on a Dask worker gave no result: it {how}{final_output}")
    outcome = pickle.loads(answer)
    if isinstance(outcome, NetmendError):
        raise outcome
    return outcome
