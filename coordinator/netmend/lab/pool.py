"""A pool runs the trials of fuzz, compare and sweep on this machine's cores or on a Dask
cluster.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, Protocol

from netmend.errors import InputError
from netmend.lab.forks import OnDeath, R, T, in_forks


class Pool(Protocol):
    @property
    def slots(self) -> int:
        """Return into how many parts to split work that one process would otherwise do alone."""

    def run(
        self,
        trial_for: Callable[[T], partial[R]],
        tasks: Sequence[T],
        on_done: Callable[[int, R], Any],
        on_death: OnDeath[R] | None = None,
    ) -> list[R]:
        """Run the trial of each task, and return the results in the order of the tasks.

        A trial may run on another machine, so it must hold all that it needs. `on_death` may give a
        result for a trial whose process ended without one.
        """


class LocalPool:
    slots = 1

    def run(
        self,
        trial_for: Callable[[T], partial[R]],
        tasks: Sequence[T],
        on_done: Callable[[int, R], Any],
        on_death: OnDeath[R] | None = None,
    ) -> list[R]:
        return in_forks(lambda task: trial_for(task)(), tasks, on_done, on_death=on_death)


@contextmanager
def open_pool(
    scheduler: str | None, notify: Callable[[str], Any], seconds: float = math.inf
) -> Iterator[Pool]:
    """Yield a Dask pool if `scheduler` is given, and otherwise a local pool.

    After `seconds`, a Dask pool stops waiting for a cluster that has no worker.
    """
    if scheduler is None:
        yield LocalPool()
        return
    try:
        from netmend.lab.dask_pool import DaskPool
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'PATH/TO/CLONE[dask]'") from None
    with closing(DaskPool(scheduler, notify, seconds)) as pool:
        yield pool
