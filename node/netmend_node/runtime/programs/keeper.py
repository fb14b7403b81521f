"""The keeper kills the node programs of a process that died without stopping them, as by `kill -9`.

Each program leads a process group. The keeper is a small separate process, which is told of each
group as it starts and ends. When its standard input closes, it kills the groups that are left.
"""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress

_groups: set[int] = set()
_keeper: tuple[int, int] | None = None
"""While the keeper process runs, this holds its process id and the pipe to it."""


def keep(group: int) -> None:
    """Register a program's process group with the keeper process, which is started if necessary."""
    global _keeper
    _keeper = _keeper or _start()
    _groups.add(group)
    with suppress(BrokenPipeError):
        os.write(_keeper[1], b"%d\n" % group)


def end(group: int) -> None:
    """Kill a program's process group, and stop the keeper process if that group was the last.

    Call this before waiting for the group's leader.
    """
    _kill(group)
    _groups.discard(group)
    if _keeper and _groups:
        with suppress(BrokenPipeError):
            os.write(_keeper[1], b"%d\n" % -group)
    elif _keeper:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(_keeper[0], signal.SIGKILL)
            os.waitpid(_keeper[0], 0)
        _forget()


def _start() -> tuple[int, int]:
    reading, writing = os.pipe()
    streams = [(os.POSIX_SPAWN_OPEN, number, os.devnull, os.O_WRONLY, 0) for number in (1, 2)]
    try:
        pid = os.posix_spawn(
            sys.executable,
            [sys.executable, "-I", "-S", __file__],
            os.environ,
            file_actions=[(os.POSIX_SPAWN_DUP2, reading, 0), *streams],
            setpgroup=0,  # A signal to the run's whole process group must not reach the keeper.
        )
    except OSError:
        os.close(writing)
        raise
    finally:
        os.close(reading)
    return pid, writing


def _forget() -> None:
    global _keeper
    if _keeper:
        os.close(_keeper[1])
    _keeper = None
    _groups.clear()


def _kill(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def _main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    for group in map(int, sys.stdin):
        (_groups.add if group > 0 else _groups.discard)(abs(group))
    for group in _groups:
        _kill(group)


os.register_at_fork(after_in_child=_forget)
if __name__ == "__main__":
    _main()
