"""This module ends a command that runs out of memory with a one-line error, as any other exceeded
limit does.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from netmend.errors import InputError
from netmend_node.runtime.memory_probe import MemoryRanOut, start_probing, stop_probing

_MESSAGE = b"netmend: out of memory; try a smaller network, or allow netmend more memory\n"
_SYMPTOMS = ("failed to map segment", "can't start new thread", "Cannot allocate memory")
"""An error that contains one of these texts means a lack of memory, though it is no MemoryError."""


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
        # The message is prepared in advance, because even formatting a line may need more memory
        # than is left.
        os.write(2, _MESSAGE)
        sys.exit(InputError.exit_status)
