"""This module manages run directories, which hold a run's journal and its nodes' logs.

While a run is live, its directory also holds the port and token by which a console reaches it.
"""

from __future__ import annotations

import fcntl
import json
import os
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from netmend.errors import ClusterError, InputError
from netmend_node.loader import Loaded

RUNS = Path(".netmend")
LOGS = "logs"
LIVE_FILE = "live.json"
ATTACH_FORMAT = 1
"""A coordinator announces this version of the requests that an attached `Network` sends it."""
HISTORY_FILE = "console-history"


class RunDirectory:
    """This process locks its run directory, so that no second coordinator writes to it."""

    def __init__(self, path: Path | None) -> None:
        try:
            self.path = path or fresh_path()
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
        (self.path / LIVE_FILE).unlink(missing_ok=True)

    def keep_protocols(self, protocols: Iterable[Loaded]) -> None:
        """Copy the user's protocol files, so that the run can be repeated after they are edited."""
        for number, loaded in enumerate(protocols, 1):
            folder = self.path / "protocols"
            try:
                if any(_holds_other(folder / name, code) for name, code in loaded.files.items()):
                    folder /= str(number)
                for name, code in loaded.files.items():
                    _write_whole(folder / name, code)
            except OSError as error:
                raise InputError(f"{folder}: cannot copy {loaded.name}: {error.strerror}") from None

    def release(self) -> None:
        os.close(self._lock)


def runs() -> list[Path]:
    """Return the run directories in `.netmend` below the working directory, newest first."""
    return sorted((logs.parent for logs in RUNS.glob(f"*/{LOGS}")), reverse=True)


def live_runs() -> Iterator[Path]:
    """Yield the run directories whose coordinator is still running.

    A coordinator that was killed leaves `live.json` behind, but no longer holds the lock.
    """
    for path in runs():
        if (path / LIVE_FILE).exists():
            probe = os.open(path, os.O_RDONLY)
            try:
                fcntl.flock(probe, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                yield path
            finally:
                os.close(probe)


def read_live_file(run_dir: Path) -> dict[str, Any]:
    """Return the contents of `live.json`, which include the port and token of a live run."""
    try:
        live = dict(json.loads((run_dir / LIVE_FILE).read_text()))
        if not live.keys() >= {"port", "token"}:
            raise ValueError
    except PermissionError:
        raise ClusterError(f"the run in {run_dir} belongs to another user") from None
    except (OSError, ValueError, TypeError):
        raise ClusterError(f"no run is live in {run_dir}; start one with netmend up") from None
    return live


def _holds_other(path: Path, code: bytes) -> bool:
    return path.exists() and path.read_bytes() != code


def _write_whole(path: Path, code: bytes) -> None:
    """Write a file through a draft, so that a full disk leaves no partial file behind."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    try:
        draft.write_bytes(code)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def fresh_path(label: str = "") -> Path:
    """Create a new run directory, named after `label` and the current time, and return its path."""
    RUNS.mkdir(exist_ok=True)
    _write_whole(RUNS / ".gitignore", b"*\n")
    now = time.time()
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(now)) + f".{int(now % 1 * 1000):03}-"
    return RUNS / Path(tempfile.mkdtemp(prefix=label + stamp, dir=RUNS)).name
