"""Link weights: finite, not negative, and whole wherever they can be."""

from __future__ import annotations

import math
import re

from netmend.errors import InputError
from netmend_node import Weight
from netmend_node.text import quote

_EXACT_INTEGERS = 2**53
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|nan|inf|infinity)", re.I)


def as_weight(value: object) -> Weight:
    """Check a number or its text. 3.0 becomes 3, so that both spellings send the same bytes."""
    if type(value) is int and 0 <= value < _EXACT_INTEGERS:
        return value
    text = str(value).strip()
    if not _NUMBER.fullmatch(text):
        raise InputError(f"the weight {quote(text)} is not a number")
    number = float(text)
    if not math.isfinite(number) or number < 0:
        raise InputError(f"a weight must be finite and not negative, not {text}")
    return int(number) if number.is_integer() and number < _EXACT_INTEGERS else number
