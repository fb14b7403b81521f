"""Under a `ulimit` on memory, this module stops the process shortly before memory runs out.

With no byte left, Python may hang while it unwinds the stack. The probe is a signal handler, so it
also runs in the middle of protocols' calls. It lives in this package because `calls.py` counts a
frame from any other file as a protocol's.
"""

from __future__ import annotations

import mmap
import os
import resource
import signal
from types import FrameType

from netmend_node.runtime.calls import Terminated

_HEADROOM_BYTES = 8 * 2**20
_INTERVAL_S = 0.004


class MemoryRanOut(Terminated):
    """Memory is nearly used up. Like a signal, this stops the run without blaming any protocol."""


def start_probing() -> None:
    """Start checking at short intervals that memory is left, if the process has a limit on
    memory."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    if any(limit != resource.RLIM_INFINITY for limit in limits):
        signal.signal(signal.SIGVTALRM, _probe)
        _start_timer()
        os.register_at_fork(after_in_child=_start_timer)  # A forked child inherits no timer.


def stop_probing() -> None:
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _start_timer() -> None:
    signal.setitimer(signal.ITIMER_VIRTUAL, _INTERVAL_S, _INTERVAL_S)


def _probe(number: int, frame: FrameType | None) -> None:
    try:
        mmap.mmap(-1, _HEADROOM_BYTES, flags=mmap.MAP_PRIVATE).close()
    except (OSError, MemoryError):
        stop_probing()
        raise MemoryRanOut(number) from None
