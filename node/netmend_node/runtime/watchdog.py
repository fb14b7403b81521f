"""The watchdog ends any call of a protocol's code that takes too long.

A thread inspects the other threads' stacks at intervals, and raises `CallTimeout` in a thread that
has been in the same call for too long. It cannot end a single operation in C, such as `2**10**12`.
"""

from __future__ import annotations

import ctypes
import math
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

from netmend_node.runtime.calls import (
    Call,
    call_at,
    calls_by_thread,
    calls_protocols,
    own_stack,
    place_in,
)

T = TypeVar("T")

_LOOKS_IN_A_TIMEOUT = 10
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 0.01, 1.0
_DEBUGGERS = ("bdb", "pdb", "pydevd", "_pydevd", "debugpy")
_SIGNAL = signal.SIGURG
"""The watchdog interrupts the main thread with this signal, which is ignored by default and so is
free to use. A signal also ends a `sleep`, but it works only for the main thread."""


class CallTimeout(BaseException):
    """The watchdog raises this in a call of a protocol's code that has run for too long.

    If the protocol catches it with a bare `except:`, a trace function raises it again at the next
    line.
    """

    def __init__(self) -> None:
        call = call_at(sys._getframe())
        self.timeout_s = call.timeout_s if call else 0
        self._tracer = sys.gettrace()
        for frame in call.frames if call else ():
            frame.f_trace = self._raise_again
        sys.settrace(lambda *_: None)

    def explained(self) -> tuple[str, str]:
        """Return the error message and its traceback, and restore the earlier trace function.

        Whoever catches the timeout must call this method.
        """
        sys.settrace(self._tracer)
        stack = own_stack(self)
        place = f" at {place_in(stack)}" if stack else ""
        problem = f"was still running{place} after {self.timeout_s:g} s (--node-timeout)"
        return problem, "".join(traceback.format_list(stack[-8:]))

    def _raise_again(self, frame: FrameType, event: str, _: Any) -> Any:
        if event == "line":
            raise self
        return self._raise_again


@calls_protocols(lambda caller: (caller["who"], caller["timeout_s"]))
def call_within(timeout_s: float, who: str, function: Callable[..., T], *arguments: Any) -> T:
    """Call a protocol's code outside a round, and raise `CallTimeout` if it takes too long."""
    watch(timeout_s)
    try:
        return function(*arguments)
    except KeyboardInterrupt as interrupt:
        note_place(interrupt, who)
        raise


def note_place(interrupt: BaseException, who: str) -> None:
    """Add a note to an interrupt that says which line of a protocol's code was running."""
    if stack := own_stack(interrupt):
        interrupt.add_note(f"{who} is at {place_in(stack)}")


def watch(timeout_s: float) -> None:
    """Start the watchdog if necessary, and have it check often enough for this timeout."""
    _watchdog.expect(timeout_s)


class _Watchdog:
    def __init__(self) -> None:
        self.timeout_s = math.inf
        """This is the timeout that was last passed to `watch`, which sets how often the stacks are
        checked. A running call with a shorter timeout makes the checks more frequent."""
        self._period_s = _LONGEST_PERIOD_S
        self._thread: threading.Thread | None = None
        self._quickened = threading.Event()
        self._ages: dict[FrameType, float] = {}
        """This maps the outermost frame of each running call to the seconds that the call has
        run."""

    def expect(self, timeout_s: float) -> None:
        before_s, self.timeout_s = self.timeout_s, timeout_s
        if timeout_s < before_s:
            self._quickened.set()
        if not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._run, name="netmend-watchdog", daemon=True)
            self._thread.start()
        in_main = threading.current_thread() is threading.main_thread()
        if in_main and signal.getsignal(_SIGNAL) == signal.SIG_DFL:
            signal.signal(_SIGNAL, _on_signal)

    def is_overdue(self, call: Call) -> bool:
        return self._ages.get(call.frames[0], 0) >= call.timeout_s

    def _run(self) -> None:
        while True:
            try:
                self._look(self._wait())
            except Exception:
                # A check of the stacks can fail, for example when memory is short. The thread must
                # survive that, or nothing would end the next endless call.
                time.sleep(_SHORTEST_PERIOD_S)

    def _wait(self) -> float:
        """Wait until the next check is due, and return the seconds to add to each running call's
        age."""
        wall_s, cpu_s = time.monotonic(), time.process_time()
        self._quickened.wait(self._period_s)
        self._quickened.clear()
        # Time in which the whole process was suspended must not count against a protocol.
        awake_s = 2 * self._period_s + time.process_time() - cpu_s
        return min(time.monotonic() - wall_s, awake_s)

    def _look(self, passed_s: float) -> None:
        calls = {thread: one for thread, one in calls_by_thread().items() if not _is_debugged(one)}
        outermost = (call.frames[0] for call in calls.values())
        self._ages = {frame: self._ages.get(frame, -passed_s) + passed_s for frame in outermost}
        shortest_s = min([self.timeout_s, *(call.timeout_s for call in calls.values())])
        self._period_s = min(
            max(_SHORTEST_PERIOD_S, shortest_s / _LOOKS_IN_A_TIMEOUT), _LONGEST_PERIOD_S
        )
        for thread, call in calls.items():
            if self.is_overdue(call):
                _interrupt(thread)


def _is_debugged(call: Call) -> bool:
    return any(str(f.f_globals.get("__name__")).startswith(_DEBUGGERS) for f in call.frames)


def _interrupt(thread: int) -> None:
    if thread == threading.main_thread().ident and signal.getsignal(_SIGNAL) is _on_signal:
        signal.pthread_kill(thread, _SIGNAL)
    else:
        raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
        raise_in(ctypes.c_ulong(thread), ctypes.py_object(CallTimeout))


def _on_signal(number: int, frame: FrameType | None) -> None:
    if (call := call_at(frame)) and _watchdog.is_overdue(call):
        raise CallTimeout


def _after_fork() -> None:
    """Start a new watchdog in a forked child, because a fork does not copy the watchdog's
    thread."""
    global _watchdog
    timeout_s, _watchdog = _watchdog.timeout_s, _Watchdog()
    if timeout_s < math.inf:
        watch(timeout_s)


_watchdog = _Watchdog()
os.register_at_fork(after_in_child=_after_fork)
