"""How a network departs from lock step on perfect links, and the layers that make up for it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence, Set
from dataclasses import dataclass
from numbers import Real

from netmend.errors import InputError, suggestion
from netmend_node.runtime.orders import LinkModel
from netmend_node.runtime.schedulers.medium import LONGEST_DELAY
from netmend_node.text import quote

TRAITS = ("delay", "reorder", "loss", "duplicate", "notice")
LAYER_NAMES = {
    "alpha": "the alpha synchronizer",
    "spanner": "the spanner synchronizer",
    "reliable": "reliable links",
}
Ticks = str | int | Sequence[int] | None
"""As in "1..8", 3 or (1, 8)."""
_UNRELIABLE = {"reorder", "loss", "duplicate"}


@dataclass(frozen=True)
class TimingRules:
    """Named as the options are."""

    delay: Ticks = None
    reorder: bool = False
    loss: float = 0
    duplicate: float = 0
    notice: Ticks = None
    timing: str = "seeded"
    synchronizer: str | None = None
    bare: bool = False

    def __post_init__(self) -> None:
        if self.delay not in (None, "weight"):
            object.__setattr__(self, "delay", "{}..{}".format(*_range(self.delay, "delay", 1)))
        if self.notice is not None:
            object.__setattr__(self, "notice", "{}..{}".format(*_range(self.notice, "notice", 0)))
        for name, chance in (("loss", self.loss), ("duplicate", self.duplicate)):
            if not (isinstance(chance, Real) and 0 <= chance <= 1):
                raise InputError(f"--{name} is a probability from 0 to 1, not {chance!r}")
            object.__setattr__(self, name, float(chance))
        if self.timing not in ("seeded", "free"):
            raise InputError(f"--timing is seeded or free, not {quote(str(self.timing))}")
        if self.synchronizer not in (None, "alpha", "spanner"):
            name = quote(str(self.synchronizer))
            raise InputError(f"--synchronizer is alpha or spanner, not {name}")
        if self.synchronizer and self.bare:
            raise InputError("--bare leaves out every layer, so it cannot go with --synchronizer")
        for name in ("delay", "reorder", "notice") if self.is_free else ():
            if getattr(self, name):
                raise InputError(f"--timing free has no ticks, so it cannot go with --{name}")

    @property
    def is_free(self) -> bool:
        return self.timing == "free"

    @property
    def is_lock_step(self) -> bool:
        return not (self.traits or self.delay or self.notice or self.synchronizer)

    @property
    def traits(self) -> frozenset[str]:
        present = {
            "delay": self.delay not in (None, "1..1") or self.is_free,
            "notice": self.notice not in (None, "0..0") or self.is_free,
            **{name: getattr(self, name) for name in _UNRELIABLE},
        }
        return frozenset(trait for trait, is_present in present.items() if is_present)

    def require_engine(self, engine: str) -> None:
        if self.is_free and engine != "mqtt":
            raise InputError(
                "--timing free needs real processes: run, up or Network on the mqtt engine"
            )

    def for_nodes(self) -> LinkModel:
        by_weight = self.delay == "weight"
        return LinkModel(
            _range(1 if by_weight else self.delay or 1, "delay", 1),
            by_weight,
            bool(self.reorder),
            self.loss,
            self.duplicate,
            _range(self.notice or 0, "notice", 0),
            self.is_free,
        )

    def slowness(self, longest_ticks: int) -> int:
        """About the most ticks that it takes to get a message across, if links are that slow."""
        timing = self.for_nodes()
        longest = max(timing.delay[1], timing.notice[1], longest_ticks, 10 * self.is_free)
        return math.ceil(longest * (16 / (1 - self.loss) ** 2 if 0 < self.loss < 1 else 1))

    def layers_for(self, name: str, tolerated: Set[str], traits: Set[str]) -> tuple[str, ...]:
        """From the top down. `traits` are those that changes have added to the rules' own."""
        traits = traits | self.traits
        for unknown in sorted(tolerated - set(TRAITS)):
            hint = suggestion(unknown, TRAITS) or f"; there are {', '.join(TRAITS)}"
            raise InputError(f"{name} tolerates the unknown trait {unknown!r}{hint}")
        missing = traits - tolerated
        if self.bare or not (missing or self.synchronizer):
            return ()
        reliable = ("reliable",) if traits & _UNRELIABLE else ()
        if self.loss == 1:
            raise InputError(f"no layer gets a message of {name} through --loss 1; add --bare")
        # Sending again takes time, so reliable links are slow ones.
        if missing <= _UNRELIABLE and "delay" in tolerated and not self.synchronizer:
            return reliable
        return (self.synchronizer or "alpha", *reliable)


def describe_layers(layers: Sequence[str]) -> str:
    return " and ".join(LAYER_NAMES[layer] for layer in layers)


def _range(given: Ticks, option: str, least: int) -> tuple[int, int]:
    text = "..".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
    match = re.fullmatch(r"([0-9]{1,10})(?:\.\.([0-9]{1,10}))?", text.strip())
    if match and least <= int(match[1]) <= int(match[2] or match[1]) <= LONGEST_DELAY:
        return int(match[1]), int(match[2] or match[1])
    raise InputError(
        f"--{option} takes ticks as A..B with {least} ≤ A ≤ B ≤ {LONGEST_DELAY:,}"
        f"{', or weight' * (option == 'delay')}, not {quote(text)}"
    )
