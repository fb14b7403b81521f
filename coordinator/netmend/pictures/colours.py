"""Chooses the colour that stands for each value of a node's output.

The web page is sent `SCHEME`, and its colours.js follows the same rules.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from netmend.pictures.looks import Look, Value, cut

PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555555")
"""This is Okabe and Ito's palette, whose colours most colour-blind readers can tell apart."""
RAMP = ("#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
"""Amounts are coloured along this gradient. It is Viridis, which darkens evenly."""
_PREFERRED = ("colour", "color", "in_set", "decision", "leader", "distance")
_AMOUNTS = ("distance", "depth", "hops", "level", "radius")
_STRUCTURAL = ("parent", "children", "links", "partner")
_MOST_KINDS = 32
SCHEME = {
    "palette": PALETTE,
    "ramp": RAMP,
    "telling": _PREFERRED,
    "amounts": _AMOUNTS,
    "structural": _STRUCTURAL,
    "mostKinds": _MOST_KINDS,
}


class Swatch(NamedTuple):
    colour: str
    shape: int = 0
    """Shape 0 is a disc.

    Once the colours run out, they repeat as squares, diamonds and triangles.
    """


def swatch_at(place: int) -> Swatch:
    return Swatch(PALETTE[place % len(PALETTE)], place // len(PALETTE) % 4)


def keys_of(looks: Iterable[Look]) -> list[str]:
    return list({key: None for look in looks for key in look.values})


def usual_key(looks: Collection[Look]) -> str | None:
    """Return the key of the outputs that colours the nodes if the user chooses none.

    This is a preferred key if there is one, or else the first that holds numbers or a few words.
    """
    keys = [key for key in keys_of(looks) if key not in _STRUCTURAL]
    for key in [*(key for key in _PREFERRED if key in keys), *keys]:
        words = {value for look in looks if isinstance(value := look.values.get(key), str)}
        is_plain = len(words) <= len(PALETTE) and not any(w.startswith(("[", "{")) for w in words)
        if key in _PREFERRED or is_plain:
            return key
    return None


class Scale:
    """Maps the values of one output key to colours.

    Amounts get a place on a gradient, and any other value gets a colour and shape of its own.
    """

    def __init__(self, key: str, values: Iterable[Value]) -> None:
        found = {value for value in values if value is not None}
        numbers = sorted(value for value in found if not isinstance(value, str))
        words = sorted(value for value in found if isinstance(value, str))
        are_whole = all(number % 1 == 0 for number in numbers)
        is_few = len(numbers) <= (_MOST_KINDS if key in _PREFERRED else len(PALETTE))
        is_ramp = key in _AMOUNTS or not (are_whole and is_few)
        self.range = (numbers[0], numbers[-1]) if numbers and is_ramp else None
        self.kinds: Sequence[Value] = words if self.range else [*numbers, *words]
        self._places = {value: place for place, value in enumerate(self.kinds)}
        if not words and not is_ramp and all(0 <= number < _MOST_KINDS for number in numbers):
            # A small whole number picks its own colour, so it has the same colour in every stage.
            self._places = {number: int(number) for number in numbers}

    def swatch(self, value: Value) -> Swatch | None:
        if value is None:
            return None
        if self.range and not isinstance(value, str):
            least, most = self.range
            return Swatch(along_ramp((value - least) / ((most - least) or 1)))
        return swatch_at(self._places[value] + (len(PALETTE) if self.range else 0))


def along_ramp(share: float) -> str:
    """Return the colour at a fraction of the way along the gradient, from 0 to 1."""
    step = min(int(place := share * (len(RAMP) - 1)), len(RAMP) - 2)
    ends = zip(bytes.fromhex(RAMP[step][1:]), bytes.fromhex(RAMP[step + 1][1:]), strict=True)
    return "#" + bytes(round(low + (high - low) * (place - step)) for low, high in ends).hex()


def value_text(value: Value) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else "none" if value is None else str(value)
    return cut(text, 24)
