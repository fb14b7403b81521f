"""This module keeps round numbers out of the search's states, where that is sound.

A protocol that stores round numbers would never reach a state twice. So the search gives it the
round as a `Stamp`, which is stored relative to the present, and replaces old stamps by their ranks.
A stamp notices any use for which that would be wrong, and the search then starts again with a more
exact `Precision`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple

NOW = 54_321
"""A stamp of the present round has this value, which takes three bytes in a message."""
_LAST_HORIZON = 40
plain = int.__int__
"""This gives a stamp's value for the search's own use, which `int` would note as the protocol's."""


class Precision(NamedTuple):
    """This says how much of the clock and the seed the states of a search hold."""

    horizon: float = -1
    """The rounds up to this one are plain numbers, and are part of the state."""
    ranks: bool = True
    """Only the order of past stamps is kept, and not their ages."""
    keeps_seed: bool = False
    """A node keeps its seed after its start, because it draws from it again."""
    patience: int = 150
    """A recovery in lock step that runs more rounds than this is handed to the real engine, which
    is quicker to find out whether it ever ends."""

    def exact(self) -> Precision:
        return self._replace(horizon=math.inf)


class TooCoarse(Exception):
    """The search must start again with this precision."""

    def __init__(self, needed: Precision) -> None:
        self.needed = needed


class Stamp(int):
    """A stamp is a round number. The class notes the uses that need a more exact search."""

    compared_with: ClassVar[float] = -1
    """This is the largest plain number with which a stamp has been compared."""
    has_measured: ClassVar[bool] = False
    """The age of a past stamp has been computed."""

    lowered_by: ClassVar[int] = 0
    """So much has been subtracted from stamps, which may then lie below a larger plain number."""
    was_hashed: ClassVar[bool] = False

    __slots__ = ()

    def __hash__(self) -> int:
        Stamp.was_hashed = True
        return int.__hash__(self)

    def __add__(self, other: Any) -> Any:
        if type(other) not in (int, bool):
            return _as_number("__add__")(self, other)
        result = plain(self) + other
        Stamp.lowered_by += max(-other, 0)
        Stamp.has_measured |= min(plain(self), result) < NOW
        return Stamp(result)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        if type(other) is Stamp:
            Stamp.has_measured |= min(plain(self), plain(other)) < NOW
            return plain(self) - plain(other)
        return self + -other

    def __bool__(self) -> bool:
        return self != 0

    @classmethod
    def require(cls, precision: Precision) -> None:
        """Raise `TooCoarse` if a use since the last call needs more than this precision."""
        horizon, has_measured = cls.compared_with, cls.has_measured
        cls.compared_with, cls.lowered_by = -1, 0
        cls.has_measured = False
        if horizon > precision.horizon:
            horizon = math.ceil(horizon) if horizon <= _LAST_HORIZON else math.inf
            raise TooCoarse(precision._replace(horizon=horizon))
        if has_measured and precision.ranks:
            raise TooCoarse(precision._replace(ranks=False))


def _comparison(name: str) -> Callable[[int, Any], Any]:
    def compare(stamp: int, other: Any) -> Any:
        if type(other) in (int, bool, float) and other != math.inf:
            Stamp.compared_with = max(Stamp.compared_with, other + Stamp.lowered_by)
        return getattr(int, name)(stamp, other)

    return compare


def _as_number(name: str) -> Callable[..., Any]:
    def use(stamp: int, *others: Any) -> Any:
        Stamp.compared_with = math.inf
        return getattr(int, name)(stamp, *others)

    return use


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    setattr(Stamp, f"__{_name}__", _comparison(f"__{_name}__"))
_OPERATORS: tuple[str, ...] = (
    "mul",
    "floordiv",
    "truediv",
    "mod",
    "divmod",
    "pow",
    "and",
    "or",
    "xor",
)
_OPERATORS += ("lshift", "rshift")
_OTHER_USES = "rsub", "neg", "pos", "abs", "invert", "int", "float", "round", "repr", "format"
for _name in (*_OPERATORS, *(f"r{one}" for one in _OPERATORS), *_OTHER_USES):
    setattr(Stamp, f"__{_name}__", _as_number(f"__{_name}__"))


def ranks_of(offsets: Iterable[int], last_past: int) -> dict[int, int]:
    """Map each offset of a past stamp to its rank, which is -1 for the latest."""
    past = sorted((offset for offset in offsets if offset <= last_past), reverse=True)
    return {offset: -rank for rank, offset in enumerate(past, 1) if offset != -rank}
