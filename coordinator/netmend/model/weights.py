"""This module parses link weights, and adds them up without rounding.

A weight is finite and not negative, and is held as an integer wherever that is possible.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Context, Decimal
from fractions import Fraction

from netmend.errors import InputError
from netmend_node import Weight
from netmend_node.text import quote

WEIGHT_NAMES = ("weight", "length", "len", "distance", "dist", "cost", "metric", "value")
"""These are the names under which topology files give a link's weight.

If a file uses several of them, the one that is listed first here is taken.
"""
_EXACT_INTEGERS = 2**53
_PACKED_INTEGERS = 2**64
_SHORT = Context(prec=17)
_NUMBER = re.compile(r"[+-]?(([0-9]++\.?[0-9]*+|\.[0-9]+)(e[+-]?[0-9]+)?|nan|inf|infinity)", re.I)
_DECIMAL_COMMA = re.compile(r"[0-9]++,(?![0-9]{3}$)[0-9]++")
"""This matches a number with a decimal comma, such as 1,5.

A comma before exactly three digits does not match, because it may separate thousands.
"""


def as_weight(value: object) -> Weight:
    """Convert a number or its text to a weight, or raise `InputError` if it is not valid.

    3.0 becomes 3, so that both spellings give messages with the same bytes.
    """
    if type(value) is int and 0 <= value < _EXACT_INTEGERS:
        return value
    text = str(value).strip()
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise InputError(f"the weight {quote(text[:40])} is not a number")
    number = float(text)
    if not math.isfinite(number) or number < 0:
        raise InputError(f"a weight must be finite and not negative, not {text}")
    if _EXACT_INTEGERS <= number <= _PACKED_INTEGERS and text.isdigit():
        # A float would round most integers from 2**53 to 2**64, but a message can carry them
        # exactly.
        whole = int(Decimal(text))
        return whole if number != whole < _PACKED_INTEGERS else number
    return int(number) if number.is_integer() and number < _EXACT_INTEGERS else number


def as_written(number: float) -> Fraction:
    """Return a number as the exact fraction of its shortest decimal form, so 0.1 gives 1/10.

    A whole number keeps its exact value.
    """
    return Fraction(number) if number == int(number) else Fraction(Decimal(repr(number)))


def as_held(number: float) -> Fraction:
    """Return the exact value of the float that a node holds, so 0.1 gives slightly over 1/10."""
    return Fraction(number)


class Ruler:
    """A ruler scales weights to a unit in which all are integers, so that no sum is rounded."""

    def __init__(
        self, weights: Iterable[Weight], value_of: Callable[[float], Fraction] = as_written
    ) -> None:
        values = {weight: value_of(weight) for weight in set(weights)}
        self._scale = scale = math.lcm(*{value.denominator for value in values.values()})
        self._units = {w: x.numerator * (scale // x.denominator) for w, x in values.items()}

    def length(self, u: int, v: int, link: Mapping[str, Weight]) -> int:
        """Return a link's weight as a scaled integer. networkx can use this as a weight
        function.
        """
        return self._units[link["weight"]]

    def value(self, units: int) -> Fraction:
        return Fraction(units, self._scale)

    def text(self, units: int) -> str:
        """Format a scaled integer as the weight that it stands for, to 17 significant digits."""
        return f"{_SHORT.divide(units, self._scale):g}"
