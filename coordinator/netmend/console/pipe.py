"""This module reads console commands from a pipe or a file. It polls for input, so that it stops
waiting when the cluster ends.
"""

from __future__ import annotations

import codecs
import os
import select
import sys
import threading
from collections.abc import Iterator

_POLL_S = 0.1


def piped_lines(ended: threading.Event) -> Iterator[str]:
    decoder: codecs.IncrementalDecoder | None = None
    rest = ""
    while not ended.is_set():
        if not select.select([sys.stdin], [], [], _POLL_S)[0]:
            continue
        data = os.read(sys.stdin.fileno(), 65536)
        if decoder is None:
            wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            decoder = codecs.getincrementaldecoder("utf-16" if wide else "utf-8-sig")("replace")
        *lines, rest = (rest + decoder.decode(data, not data)).replace("\r", "\n").split("\n")
        yield from lines
        if not data:
            yield rest
            return
