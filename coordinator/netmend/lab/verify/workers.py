"""This module runs the parts of a search in forks, which report their progress as they go."""

from __future__ import annotations

import math
import os
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import NoReturn

from netmend.errors import NetmendError
from netmend.lab.forks import signals_deferred
from netmend.lab.verify.parts import Part, PartReport, search_part


class Worker:
    """A worker is a process that searches one part. It ends when its pipe is closed."""

    def __init__(self, part: Part, others: list[Worker]) -> None:
        self.report = PartReport()
        self.pipe, theirs = Pipe()
        sys.stdout.flush()
        with signals_deferred():
            self._pid = os.fork()
            if self._pid == 0:
                for worker in (self, *others):
                    worker.pipe.close()
                _work(part, theirs)
            theirs.close()
            others.append(self)

    def tell(self, most_length: float | None) -> None:
        """Say beyond which length no history matters any more, or None to stop the search."""
        with suppress(OSError):
            self.pipe.send(most_length)

    def listen(self) -> None:
        """Take the next report. A worker that has died without one has run out of memory."""
        try:
            said = self.pipe.recv()
        except (EOFError, OSError):
            self.report.is_over, self.report.stopped_by = True, "memory"
            return
        if isinstance(said, NetmendError):
            raise said
        self.report = said

    def end(self) -> None:
        if not self.pipe.closed:
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)
            self.pipe.close()


def listen_to(workers: list[Worker], seconds: float) -> None:
    """Wait up to this long for reports, and end and remove the workers that have finished."""
    ready = wait([worker.pipe for worker in workers], seconds)
    for worker in [one for one in workers if one.pipe in ready]:
        worker.listen()
        if worker.report.is_over:
            worker.end()
            workers.remove(worker)


def _work(part: Part, pipe: Connection) -> NoReturn:
    most_length: float | None = math.inf

    def exchange(report: PartReport) -> float | None:
        nonlocal most_length
        pipe.send(report)
        while most_length is not None and pipe.poll():
            most_length = pipe.recv()
        return most_length

    try:
        # Ctrl-C reaches every process of the terminal, but only the first one acts on it.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for ending in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(ending, signal.SIG_DFL)
        sys.stdout = open(os.devnull, "w")  # noqa: PTH123, SIM115
        try:
            pipe.send(search_part(part, exchange))
        except NetmendError as error:
            pipe.send(error)
        except (EOFError, BrokenPipeError, ConnectionResetError, MemoryError):
            pass
        except Exception:
            pipe.send(NetmendError(f"the search itself failed:\n{traceback.format_exc()}"))
    finally:
        os._exit(0)
