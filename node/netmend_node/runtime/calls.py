"""This module reads a thread's stack to find out which call of a protocol's code it is in.

Nothing is recorded when a call starts or ends, so calls have no overhead. The watchdog, `print` and
the handling of Ctrl-C inspect the stack only when they need to know.
"""

from __future__ import annotations

import gc
import os
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from types import CodeType, FrameType
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
Describe = Callable[[Mapping[str, Any]], tuple[str, float]]
"""Such a function takes the local variables of a function that is calling a protocol. It returns a
description of the call, such as the node and the round, and the call's timeout in seconds."""

_PACKAGE = Path(__file__).parent.parent
_OWN_FILES = tuple(
    str(_PACKAGE / part)
    for part in ("runtime", "loader", "protocol.py", "actor", "yielding.py", "protocols/layers")
)
_STANDARD_LIBRARY = (f"{Path(traceback.__file__).parent}/", "<frozen")
_LIBRARIES = (*_STANDARD_LIBRARY, f"{_PACKAGE}/", "<string>")
_INSTALLED = ("/site-packages/", "/dist-packages/")
"""A path with one of these parts is in an installed package. Debian uses `dist-packages`."""
_USUAL_TIME_S = 60
_callers: dict[CodeType, Describe] = {}
_reading = threading.Lock()
os.register_at_fork(
    before=_reading.acquire, after_in_parent=_reading.release, after_in_child=_reading.release
)


class Terminated(BaseException):
    """SIGTERM and SIGHUP raise this exception, so that the process cleans up as it does on
    Ctrl-C."""


class Call(NamedTuple):
    """This describes a running call of a protocol's code. `who` says on whose behalf it is made."""

    who: str
    timeout_s: float
    frames: list[FrameType]
    """These are the stack frames of the protocol's code, from the outermost in. The first frame
    stays the same throughout a call, and so identifies it."""

    def __str__(self) -> str:
        stack = [
            traceback.FrameSummary(f.f_code.co_filename, f.f_lineno, f.f_code.co_name)
            for f in self.frames
        ]
        return f"{self.who} is at {place_in(stack)}"


def calls_protocols(describe: Describe) -> Callable[[F], F]:
    """Return a decorator that marks a function as one that calls protocols' code.

    The function must call nothing but protocols and this package, because any other frame that it
    leads to is counted as a protocol's.
    """

    def mark(function: F) -> F:
        _callers[function.__code__] = describe
        return function

    return mark


def call_at(frame: FrameType | None) -> Call | None:
    """Return the call of a protocol's code that this stack frame belongs to, if there is one."""
    inner: list[FrameType] = []
    while frame is not None and frame.f_code not in _callers:
        if not frame.f_code.co_filename.startswith(_OWN_FILES):
            inner.append(frame)
        frame = frame.f_back
    if frame is None or not inner or _is_own_work(inner):
        return None
    try:
        who, timeout_s = _callers[frame.f_code](frame.f_locals)
    except KeyError:
        # The caller has not set its variables yet, so it has called no protocol. The inner frames
        # are those of a signal handler or a finalizer, which Python may run at any point.
        return None
    return Call(who, timeout_s, inner[::-1])


def _is_own_work(frames: list[FrameType]) -> bool:
    """Return whether the frames only show netmend using the standard library, not a protocol.

    That happens when netmend formats a failure, for example. The frames go from the innermost out.
    Code that the standard library generates has the file name "<string>", and counts as part of it.
    """
    *others, outermost = (frame.f_code.co_filename for frame in frames)
    return _is_standard(outermost) and all(one == "<string>" or _is_standard(one) for one in others)


def time_allowed() -> tuple[str, float]:
    """Return who this thread is calling a protocol for, and the timeout of that call in seconds."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code not in _callers:
        frame = frame.f_back
    return _callers[frame.f_code](frame.f_locals) if frame else ("a program", _USUAL_TIME_S)


def calls_by_thread() -> dict[int, Call]:
    # The garbage collector is turned off here. In Python 3.11, a collection while another thread's
    # frame is being read would let that thread run on and free the frame.
    with _reading:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            found = {thread: call_at(frame) for thread, frame in sys._current_frames().items()}
        finally:
            if was_enabled:
                gc.enable()
    return {thread: call for thread, call in found.items() if call}


def own_stack(error: BaseException) -> list[traceback.FrameSummary]:
    """Return the frames of an error's traceback that belong to the protocol, and not to netmend.

    The first frame is always left out, since it is the function that caught the error.
    """
    stack = traceback.extract_tb(error.__traceback__)[1:]
    return [frame for frame in stack if not frame.filename.startswith(_OWN_FILES)]


def place_in(stack: list[traceback.FrameSummary]) -> str:
    """Name the innermost line of a stack that the user wrote, since a library's line says
    little."""
    frame = ([one for one in stack if not is_library(one.filename)] or stack)[-1]
    return f"{Path(frame.filename).name}:{frame.lineno} in {frame.name}"


def is_library(file: str) -> bool:
    return file.startswith(_LIBRARIES) or _is_installed(file)


def _is_standard(file: str) -> bool:
    return file.startswith(_STANDARD_LIBRARY) and not _is_installed(file)


def _is_installed(file: str) -> bool:
    return any(folder in file for folder in _INSTALLED)
