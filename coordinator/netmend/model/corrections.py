"""The corrections that changed what a run sends.

A journal that was stored before a correction must replay as it ran. So each stage records the
corrections that made a difference in it, and a replay of that stage makes those and no others.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import StrEnum


class Correction(StrEnum):
    HAND_OVER = "hand-over"
    """Layers that are put beneath a busy protocol take over its mail. It used to start blank."""
    NEEDS_QUIET = "needs-quiet"
    """A busy protocol that `needs_quiet` is told of no change and no new stage. It used to be."""
    OWN_BOUND = "own-bound"
    """The default round limit allows for the protocol's own bound. The stage used to fail."""


class Corrections:
    """Those of one stage. `recorded` are the journal's, if the stage is being replayed."""

    def __init__(self, recorded: Collection[Correction] | None = None) -> None:
        self._recorded = recorded
        self.made: set[Correction] = set()

    def make(self, correction: Correction) -> bool:
        """Whether to make a correction. Ask only where it makes a difference."""
        if self._recorded is not None and correction not in self._recorded:
            return False
        self.made.add(correction)
        return True
