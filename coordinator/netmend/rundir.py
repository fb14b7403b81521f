"""Run directories: where a run keeps its journal, its nodes' logs and the way to reach it."""

from __future__ import annotations

import fcntl
import os
import shutil
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from netmend.errors import InputError
from netmend_node.loader import split_file_source

RUNS = Path(".netmend")
LOGS = "logs"
LIVE_FILE = "live.json"


class RunDirectory:
    """A directory that this process holds, so that no second coordinator writes to it."""

    def __init__(self, path: Path | None) -> None:
        try:
            self.path = path or _fresh_path()
            self.logs = self.path / LOGS
            self.logs.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
        except OSError as error:
            problem = f"cannot use {path or RUNS} as the run directory: {error.strerror}"
            raise InputError(f"{problem}; choose another with --run-dir") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise InputError(
                f"a run is live in {path}; attach to it with netmend console, "
                "or choose another --run-dir"
            ) from None

    def keep_protocols(self, sources: Iterable[str]) -> None:
        """Copy users' protocol files, so that the run can be repeated after they are edited."""
        for file, _ in filter(None, map(split_file_source, sources)):
            copy = self.path / "protocols" / file.name
            if not copy.exists():
                copy.parent.mkdir(exist_ok=True)
                shutil.copyfile(file, copy)

    def release(self) -> None:
        os.close(self._lock)


def latest_run(marker: str) -> Path | None:
    """The newest run directory below this one that holds the file `marker`."""
    found = sorted(RUNS.glob(f"*/{marker}"), key=lambda path: path.parent.name)
    return found[-1].parent if found else None


def _fresh_path() -> Path:
    RUNS.mkdir(exist_ok=True)
    (RUNS / ".gitignore").write_text("*\n")
    now = time.time()
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(now)) + f".{int(now % 1 * 1000):03}-"
    return RUNS / Path(tempfile.mkdtemp(prefix=stamp, dir=RUNS)).name
