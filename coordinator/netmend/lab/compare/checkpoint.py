"""This module saves the finished trials of `compare`, so that the same command can continue after
an interruption.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from netmend.lab.compare.summary import Trial
from netmend.store.run_directory import RUNS

_FORMAT = 1
Trials = Mapping[str, Trial]


class Checkpoint:
    """A checkpoint is a file of finished trials. If the file cannot be written, the comparison runs
    without it.
    """

    def __init__(self, command: str, files: Iterable[Path]) -> None:
        """Load any saved trials. The checkpoint's file name is a hash of the command and of the
        content of every file that the trials depend on.
        """
        digest = hashlib.sha256(f"{_FORMAT} {command}".encode(errors="replace"))
        for file in files:
            with suppress(OSError):
                digest.update(file.read_bytes() if file.is_file() else b"")
        self.path = RUNS / f"compare-{digest.hexdigest()[:16]}.jsonl"
        self._made_folder = not RUNS.exists()
        self.done: dict[int, Trials] = {}
        with suppress(OSError):
            for line in self.path.read_text().splitlines():
                with suppress(ValueError, TypeError, AttributeError):
                    number, trials = json.loads(line)
                    self.done[number] = {name: Trial(*fields) for name, fields in trials.items()}

    def add(self, number: int, trials: Trials) -> None:
        self.done[number] = trials
        with suppress(OSError):
            RUNS.mkdir(exist_ok=True)
            with self.path.open("a") as file:
                file.write(f"\n{json.dumps([number, trials])}")

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink(missing_ok=True)
            if self._made_folder:
                RUNS.rmdir()
