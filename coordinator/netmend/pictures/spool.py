"""A list of texts that is kept on disk, so that a run without an end takes no more memory."""

from __future__ import annotations

import os
import struct
import tempfile
import weakref
from pathlib import Path

from netmend.store.exports import writing

_SPAN = struct.Struct("QQ")
"""An entry of the index: a text's length in bytes, and its offset."""


class Spool:
    """One thread appends, and any may read. The files have no names, and go with the process."""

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
