"""Keeps a list of strings on disk, so that a run without an end does not grow in memory."""

from __future__ import annotations

import os
import struct
import tempfile
import weakref
from pathlib import Path

from netmend.store.exports import writing

_SPAN = struct.Struct("QQ")
"""Each entry of the index file holds a string's length in bytes, and its offset."""


class Spool:
    """This is a list of strings on disk, to which one thread appends while any thread may read.

    Its temporary files have no names, so they vanish when the process ends.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._count = folder, 0
        with writing(folder):
            self._texts = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
            self._index = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        for file in (self._texts, self._index):
            weakref.finalize(self, file.close)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: int) -> str:
        span = _SPAN.unpack(os.pread(self._index.fileno(), _SPAN.size, place * _SPAN.size))
        return os.pread(self._texts.fileno(), *span).decode()

    def append(self, text: str) -> None:
        encoded = text.encode()
        span = _SPAN.pack(len(encoded), self._texts.tell())
        with writing(self._folder):
            for file, data in ((self._texts, encoded), (self._index, span)):
                while data:
                    data = data[file.write(data) :]
        self._count += 1
