"""This module refuses a run that needs more processes than this machine can hold.

The check comes before the first process starts.
"""

from __future__ import annotations

import contextlib
import math
import os
import resource
import sys
from collections.abc import Mapping
from pathlib import Path

from netmend.engines.deployment import Deployment
from netmend.errors import InputError
from netmend.model.plan import Plan
from netmend_node.runtime.programs.adapter import footprint_of

MAX_PROCESSES = 1000
_PROCESS_BYTES = 15 * 2**20
_SPARE = 50
"""This many processes and open files are kept in reserve for everything other than the nodes."""
_SHARE_OF_MEMORY = 0.75
_PIPES = 3
_CONNECTIONS, _THREADS = 2, 5
"""A node process has at most this many connections and threads. Linux counts threads against
`ulimit -u`."""


def require_room_for(processes: int) -> None:
    """Raise `InputError` if this machine cannot hold so many node processes of the mqtt engine."""
    _raise_soft_limit(resource.RLIMIT_NOFILE, _CONNECTIONS * processes + _SPARE)
    _raise_soft_limit(resource.RLIMIT_NPROC, _THREADS * processes + _SPARE)
    rooms = {
        "netmend's limit": MAX_PROCESSES,
        "its memory": memory_bytes() // _PROCESS_BYTES,
        "ulimit -u": _limit(resource.RLIMIT_NPROC) - _SPARE,
        # The broker needs an open file for the connection of each process.
        "ulimit -n": _limit(resource.RLIMIT_NOFILE) - _SPARE,
    }
    advice = f"share the nodes with --workers {os.cpu_count() or 2}, or use --engine memory"
    _require(processes, "node processes", rooms, advice)


def require_room_for_programs(plan: Plan, deployment: Deployment) -> None:
    """Raise `InputError` if this machine cannot run each `exec:` program once for every node."""
    footprints = [footprint_of(chosen.loaded.protocol) for chosen in plan.protocols]
    size_bytes, threads = map(sum, zip(*footprints, strict=True))
    if not threads or deployment.remote:
        return
    programs = sum(1 for _, own in footprints if own)
    hosts = 1 if deployment.engine == "memory" else deployment.workers or plan.n
    files = _limit(resource.RLIMIT_NOFILE, is_hard=True) - _SPARE
    _raise_soft_limit(resource.RLIMIT_NPROC, threads * plan.n + _THREADS * hosts + _SPARE)
    tasks = {
        "ulimit -u": _limit(resource.RLIMIT_NPROC),
        "kernel.pid_max": _number_in("/proc/sys/kernel/pid_max"),
        "kernel.threads-max": _number_in("/proc/sys/kernel/threads-max"),
        "its cgroup's pids.max": _number_in("/sys/fs/cgroup/pids.max"),
    }
    memory = f"its memory, at {math.ceil(size_bytes / programs / 2**20)} MiB each"
    nodes = {
        memory: int(_SHARE_OF_MEMORY * memory_bytes()) // size_bytes,
        f"ulimit -n, at {_PIPES} pipes each": hosts * (files // (_PIPES * programs)),
        **{reason: (most - _SPARE) // threads for reason, most in tasks.items()},
    }
    rooms = {reason: most * programs for reason, most in nodes.items()}
    advice = "take a smaller network, or share it among several hosts with --remote"
    _require(plan.n * programs, "processes, since a program runs once for each node", rooms, advice)


def _require(count: int, what: str, rooms: Mapping[str, int], advice: str) -> None:
    """Raise `InputError` if `count` exceeds a limit in `rooms`, which maps causes to limits."""
    reason = min(rooms, key=rooms.__getitem__)
    if count > rooms[reason]:
        raise InputError(
            f"that takes {count:,} {what}, and this machine has room for "
            f"{max(0, rooms[reason]):,} ({reason}); {advice}"
        )


def memory_bytes() -> int:
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(physical, _number_in("/sys/fs/cgroup/memory.max"))


def _number_in(file: str) -> int:
    with contextlib.suppress(OSError, ValueError):
        return int(Path(file).read_text())
    return sys.maxsize


def _raise_soft_limit(kind: int, wanted: int) -> None:
    """Raise a soft resource limit towards `wanted`, as far as the hard limit allows.

    The processes that start later inherit the new limit.
    """
    wanted = min(wanted, _limit(kind, is_hard=True))
    if wanted > _limit(kind):
        # The call fails if the operating system has a cap below the hard limit.
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(kind, (wanted, resource.getrlimit(kind)[1]))


def _limit(kind: int, is_hard: bool = False) -> int:
    limit = resource.getrlimit(kind)[is_hard]
    return sys.maxsize if limit == resource.RLIM_INFINITY else limit
