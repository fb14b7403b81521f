"""Finds the call of a protocol's code that a thread is in, by reading its stack.

Nothing is noted when a call starts or ends, so calls cost nothing. The watchdog, `print` and
Ctrl-C look when they need to know.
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
"""From a caller's local variables: on whose behalf it calls, and how long the call may take."""

_PACKAGE = Path(__file__).parent.parent
_OWN_FILES = tuple(
    str(_PACKAGE / part) for part in ("runtime", "loader", "protocol.py", "protocols/layers")
)
_STANDARD_LIBRARY = (f"{Path(traceback.__file__).parent}/", "<frozen")
_LIBRARIES = (*_STANDARD_LIBRARY, f"{_PACKAGE}/", "<string>")
_INSTALLED = ("/site-packages/", "/dist-packages/")
"""The second is Debian's name for the folder of installed packages."""
_USUAL_TIME_S = 60
_callers: dict[CodeType, Describe] = {}
_reading = threading.Lock()
os.register_at_fork(
    before=_reading.acquire, after_in_parent=_reading.release, after_in_child=_reading.release
)


class Terminated(BaseException):
    """SIGTERM or SIGHUP, raised like Ctrl-C so that everything is cleaned up on the way out."""


class Call(NamedTuple):
    who: str
    timeout_s: float
    frames: list[FrameType]
    """The protocol's own, from the outermost in. The first is the same throughout a call."""

    def __str__(self) -> str:
        stack = [
            traceback.FrameSummary(f.f_code.co_filename, f.f_lineno, f.f_code.co_name)
            for f in self.frames
        ]
        return f"{self.who} is at {place_in(stack)}"


def calls_protocols(describe: Describe) -> Callable[[F], F]:
    """Marks a function that calls nothing but protocols' code and this package's."""

    def mark(function: F) -> F:
        _callers[function.__code__] = describe
        return function

    return mark


def call_at(frame: FrameType | None) -> Call | None:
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
    """Whether this package is merely using the standard library, as to format a failure.

    The frames go from the innermost out. The standard library also runs code that it generates.
    """
    *others, outermost = (frame.f_code.co_filename for frame in frames)
    return _is_standard(outermost) and all(one == "<string>" or _is_standard(one) for one in others)


def time_allowed() -> tuple[str, float]:
    """On whose behalf this thread's call is made, and how long it may take."""
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code not in _callers:
        frame = frame.f_back
    return _callers[frame.f_code](frame.f_locals) if frame else ("a program", _USUAL_TIME_S)


def calls_by_thread() -> dict[int, Call]:
    # In Python 3.11, a collection while another thread's frame is being read lets that thread
    # run on and free it.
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
    """The protocol's part of a traceback, which starts in the function that caught the error."""
    stack = traceback.extract_tb(error.__traceback__)[1:]
    return [frame for frame in stack if not frame.filename.startswith(_OWN_FILES)]


def place_in(stack: list[traceback.FrameSummary]) -> str:
    """The innermost line that the user wrote, since a library's says little."""
    frame = ([one for one in stack if not is_library(one.filename)] or stack)[-1]
    return f"{Path(frame.filename).name}:{frame.lineno} in {frame.name}"


def is_library(file: str) -> bool:
    return file.startswith(_LIBRARIES) or _is_installed(file)


def _is_standard(file: str) -> bool:
    return file.startswith(_STANDARD_LIBRARY) and not _is_installed(file)


def _is_installed(file: str) -> bool:
    return any(folder in file for folder in _INSTALLED)
