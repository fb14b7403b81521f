"""This module lists the corrections, which are bug fixes that changed the messages of a run.

A journal that was stored before a correction must replay as it ran. So each stage records the
corrections that made a difference in it, and a replay of that stage makes those and no others.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import StrEnum


class Correction(StrEnum):
    HAND_OVER = "hand-over"
    """When layers are put beneath a busy protocol, they take over its mail in flight.

    Without this correction, the protocol restarts from nothing.
    """
    NEEDS_QUIET = "needs-quiet"
    """A protocol that declares `needs_quiet` is not told of changes or a new stage while it is
    busy.

    Without this correction, it is told in the middle of its work.
    """
    OWN_BOUND = "own-bound"
    """The default round limit rises to the protocol's own bound on rounds, if that is higher.

    Without this correction, the stage fails at the default limit.
    """


class Corrections:
    """This class decides which of the bug fixes in `Correction` apply in a stage, and records them.

    In a replay, `recorded` holds the corrections that the journal lists, and only those apply.
    """

    def __init__(self, recorded: Collection[Correction] | None = None) -> None:
        self._recorded = recorded
        self.made: set[Correction] = set()

    def make(self, correction: Correction) -> bool:
        """Return whether a correction applies in this stage, and if so record it for the journal.

        Call this only where the correction makes a difference.
        """
        if self._recorded is not None and correction not in self._recorded:
            return False
        self.made.add(correction)
        return True
