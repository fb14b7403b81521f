"""This module runs each task in a fork of this process, on all cores. Every task therefore starts
from the same state.
"""

from __future__ import annotations

import os
import pickle
import selectors
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any, NoReturn, TypeVar

from netmend.errors import NetmendError

T = TypeVar("T")
R = TypeVar("R")
OnDeath = Callable[[int, str], R | None]
"""This callback is called when a task's process dies, with the task's index and how the process
ended. It returns a result to use for that task, or None to raise an error.
"""
_ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
_EXIT_WAIT_S = 0.5
"""After Ctrl-C, a fork has this many seconds to report which code it was running."""


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def how_it_ended(status: int) -> str:
    """Describe a process's exit status in words. A negative status means that a signal killed
    it.
    """
    if status >= 0:
        return f"ended with status {status}"
    names = {int(one): one.name for one in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"


def in_forks(
    work: Callable[[T], R],
    tasks: Sequence[T],
    on_done: Callable[[int, R], Any],
    cores: int = 0,
    on_death: OnDeath[R] | None = None,
) -> list[R]:
    """Run `work` on each task in a fork, and return the results in the order of the tasks.

    `on_done` is called with the index and the result of each task as it finishes.
    """
    cores = cores or core_count()
    results: dict[int, R] = {}
    started = 0
    with selectors.DefaultSelector() as running:
        try:
            while len(results) < len(tasks):
                if started < len(tasks) and len(running.get_map()) < cores:
                    reading, writing = os.pipe()
                    sys.stdout.flush()
                    with signals_deferred() as deferral:
                        if (pid := os.fork()) == 0:
                            _run_in_fork(work, tasks[started], writing, deferral)
                        os.close(writing)
                        running.register(reading, selectors.EVENT_READ, (started, pid))
                    started += 1
                    continue
                for key, _ in running.select():
                    running.unregister(key.fd)
                    place, pid = key.data
                    results[place] = _collect(key.fd, pid, on_death and partial(on_death, place))
                    on_done(place, results[place])
        except KeyboardInterrupt as interrupt:
            for key in running.get_map().values():
                os.kill(key.data[1], signal.SIGINT)
            for key, _ in running.select(_EXIT_WAIT_S)[:1]:
                with suppress(Exception):
                    interrupt.__notes__ = pickle.loads(os.read(key.fd, 2**16)).__notes__
            raise
        finally:
            for key in running.get_map().values():
                os.kill(key.data[1], signal.SIGKILL)
                os.waitpid(key.data[1], 0)
                os.close(key.fd)
    return [results[number] for number in range(len(tasks))]


def signals_deferred() -> ExitStack:
    """Hold back SIGINT, SIGTERM and SIGHUP until the returned stack is closed.

    Python swallows exceptions that are raised in its at-fork hooks, so a Ctrl-C there would be
    lost.
    """
    stack, caught = ExitStack(), list[int]()
    stack.callback(lambda: signal.raise_signal(caught[0]) if caught else None)
    if threading.current_thread() is not threading.main_thread():
        return stack
    for number in _ENDINGS:
        if callable(handler := signal.getsignal(number)):
            signal.signal(number, lambda which, _: caught.append(which))
            stack.callback(signal.signal, number, handler)
    return stack


def _run_in_fork(work: Callable[[T], object], task: T, pipe: int, deferral: ExitStack) -> NoReturn:
    try:
        sys.stdout = sys.stderr  # What a protocol prints must not mix with the command's results.
        try:
            deferral.close()
            outcome = work(task)
        except (NetmendError, KeyboardInterrupt) as error:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            outcome = error
        except MemoryError:
            os._exit(1)  # The parent process reports the lack of memory in one line.
        with os.fdopen(pipe, "wb") as file:
            pickle.dump(outcome, file)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)


def _collect(pipe: int, pid: int, on_death: Callable[[str], Any] | None) -> Any:
    with os.fdopen(pipe, "rb") as file:
        data = file.read()
    _, status = os.waitpid(pid, 0)
    if status or not data:
        how = how_it_ended(os.waitstatus_to_exitcode(status))
        if on_death and (stand_in := on_death(how)) is not None:
            return stand_in
        raise NetmendError(f"a process {how} before it gave its result; did memory run out?")
    outcome = pickle.loads(data)
    if isinstance(outcome, NetmendError | KeyboardInterrupt):
        raise outcome
    return outcome
