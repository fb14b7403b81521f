"""Running out of memory, which ends a command with one line like any other limit."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from netmend.errors import InputError
from netmend_node.runtime.memory_probe import MemoryRanOut, start_probing, stop_probing

_MESSAGE = b"netmend: out of memory; try a smaller network, or allow netmend more memory\n"
_SYMPTOMS = ("failed to map segment", "can't start new thread", "Cannot allocate memory")
"""How a lack of memory shows where no MemoryError is raised."""


@contextmanager
def memory_guard() -> Iterator[None]:
    start_probing()
    try:
        try:
            yield
        finally:
            stop_probing()
    except (MemoryRanOut, MemoryError, ImportError, OSError, RuntimeError) as error:
        is_plain = isinstance(error, MemoryRanOut | MemoryError)
        if not (is_plain or any(symptom in str(error) for symptom in _SYMPTOMS)):
            raise
        os.write(2, _MESSAGE)  # Even formatting a line may take more than is left.
        sys.exit(InputError.exit_status)
