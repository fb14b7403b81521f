"""This module reads the numbers of a column that may carry units, such as "12 ms" or "25Gbps".

Each kind of quantity is converted to one fixed unit, so a value means the same in every file.
"""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

from netmend.errors import InputError
from netmend.model.durations import SECONDS_IN
from netmend.model.weights import as_weight, as_written
from netmend_node import Weight
from netmend_node.text import quote


class Kind(NamedTuple):
    name: str
    unit: str
    """Every quantity of this kind is converted to this unit."""


TIME, LENGTH = Kind("a time", "ms"), Kind("a length", "km")
RATE, PERCENTAGE = Kind("a data rate", "Mbit/s"), Kind("a percentage", "%")
PLAIN = Kind("a number without a unit", "")


class Unit(NamedTuple):
    kind: Kind
    size: Fraction = Fraction(1)


_PREFIXES = {"": -6, "k": -3, "K": -3, "M": 0, "G": 3, "T": 6}
_BITS_IN = {"bps": 1, "bit": 1, "bit/s": 1, "b/s": 1, "Bps": 8, "B/s": 8}
_KM_IN = {"m": "0.001", "km": "1", "mi": "1.609344", "miles": "1.609344"}
_UNITS = {
    **{name: Unit(TIME, 1000 * seconds) for name, seconds in SECONDS_IN.items()},
    **{f"{prefix}sec": Unit(TIME, 1000 * SECONDS_IN[f"{prefix}s"]) for prefix in ("", *"mun")},
    **{name: Unit(LENGTH, Fraction(km)) for name, km in _KM_IN.items()},
    **{
        prefix + name: Unit(RATE, bits * Fraction(10) ** power)
        for prefix, power in _PREFIXES.items()
        for name, bits in _BITS_IN.items()
    },
    **{prefix: Unit(RATE, Fraction(10) ** _PREFIXES[prefix]) for prefix in "MGT"},
    **dict.fromkeys(("%", "pct", "percent"), Unit(PERCENTAGE)),
}
# Where two units differ only in case, the earlier one wins: metres, and bits.
_IN_LOWER_CASE = {name.lower(): unit for name, unit in reversed(_UNITS.items())}
_WITH_UNIT = re.compile(r"(.{0,60}[0-9.])\s{0,9}([A-Za-zµμ/%]{1,7})")


def unit_named(name: str) -> Unit | None:
    return _UNITS.get(name) or _IN_LOWER_CASE.get(name.lower())


def split_unit(text: str) -> tuple[str, str]:
    """Split a text into its number and its unit, which is empty if it ends in no known unit."""
    match = None if text[-1:].isdigit() else _WITH_UNIT.fullmatch(text.strip())
    return (match[1], match[2]) if match and unit_named(match[2]) else (text, "")


class Quantities:
    """This reads the values of one column or attribute, and requires them to be of one kind.

    A number without a unit has the unit `implied`, if that is given. A plain 0 fits every kind.
    """

    def __init__(self, implied: Unit | None = None) -> None:
        self.kind: Kind | None = None
        self._implied, self._first = implied, ""

    def read(self, value: object) -> Weight:
        """Return a value in the unit of its kind. It must be finite and not negative."""
        text, name = split_unit(value) if isinstance(value, str) else (value, "")
        number, unit = as_weight(text), unit_named(name) if name else self._implied
        kind = unit.kind if unit else PLAIN
        if kind is not self.kind and (number or name):
            shown = quote(str(value)[:40])
            if self.kind:
                problem = f"{shown} is {kind.name}, but {self._first} is {self.kind.name}"
                raise InputError(f"{problem}, and all must be of one kind")
            self.kind, self._first = kind, shown
        if unit is None or unit.size == 1:
            return number
        try:
            return as_weight(float(as_written(number) * unit.size))
        except OverflowError:
            raise InputError(f"{quote(str(value)[:40])} is too large") from None

    def weight(self, value: object) -> Weight:
        """Read a weight from a topology file. An error suggests choosing other weights."""
        is_plain = self.kind is PLAIN
        if is_plain and type(value) is str and len(value) < 16 and value.isdecimal():
            return int(value) if value.isascii() else as_weight(value)
        try:
            return self.read(value)
        except InputError as error:
            raise InputError(f"{error}; --weight picks other weights, such as unit") from None

    def described(self, origin: str) -> str:
        """Add the unit of the values that were read to a phrase that says where they came from."""
        return f"{origin}, in {self.kind.unit}" if self.kind and self.kind.unit else origin
