"""The rules of a run: its limits, and how its model departs from the default."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from netmend.errors import InputError
from netmend.model.timing import TimingRules

DEFAULT_BANDWIDTH_BYTES = 64
DEFAULT_NODE_TIMEOUT_S = 60
_MOST_SPARES = 1_000_000
_LARGEST_COUNT = 2**62 - 1


@dataclass(frozen=True)
class Rules:
    bandwidth_bytes: int | None = DEFAULT_BANDWIDTH_BYTES
    max_rounds: int | None = None
    fresh_random: bool = False
    """A node that recovers draws other random numbers than in its earlier lives."""
    node_timeout_s: float = DEFAULT_NODE_TIMEOUT_S
    """How long one call of a protocol's code may take."""
    bounds: bool | Literal["shown"] = False
    """A stage fails if it passes a limit that its protocol states, unless they are only shown."""
    network: TimingRules = field(default_factory=TimingRules)
    rounds: int | None = None
    """A stage ends with this round, quiet or not."""
    spare: int = 0
    """How many nodes may join."""

    def __post_init__(self) -> None:
        if not (isinstance(self.spare, int) and 0 <= self.spare <= _MOST_SPARES):
            raise InputError(f"--spare takes 0 to {_MOST_SPARES:,} nodes, not {self.spare!r}")
        limits = {"bandwidth": self.bandwidth_bytes, "round limit": self.max_rounds}
        for what, value in {**limits, "number of rounds": self.rounds}.items():
            if value is not None and not (isinstance(value, int) and 1 <= value <= _LARGEST_COUNT):
                raise InputError(
                    f"the {what} must be a whole number from 1 to {_LARGEST_COUNT:,}, not {value!r}"
                )
        if not (isinstance(self.node_timeout_s, int | float) and self.node_timeout_s > 0):
            raise InputError(f"the node timeout is a positive time, not {self.node_timeout_s!r}")
