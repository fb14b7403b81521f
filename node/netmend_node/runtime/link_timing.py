"""This module holds the delays and losses that single links have of their own."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

LONGEST_DELAY = 10**9
_EARTH_RADIUS_KM = 6371.0088

Place = tuple[float, float]
"""A place is a longitude and a latitude, in degrees."""


class LinkTiming(NamedTuple):
    """This is what `--link-delay` and `--link-loss` give, as the journal and the hosts get it.

    A link is written as its two ends, with the smaller id first. It keeps its values while it is
    down.
    """

    delays: Sequence[tuple[int, int, int]] = ()
    """These links have a delay of their own, in ticks."""
    losses: Sequence[tuple[int, int, float]] = ()
    """These links have a chance of loss of their own, which is above 0."""
    places: Sequence[Place] = ()
    """If delays follow distance, this has each first node's place, for links that are added."""
    km_per_tick: float = 0

    def delay_by_distance(self, u: int, v: int) -> int:
        """Return the delay of a link that is not in `delays`, or 0 if an end has no place."""
        if max(u, v) >= len(self.places):
            return 0
        km = arc_km(self.places[min(u, v)], self.places[max(u, v)])
        return max(1, math.ceil(min(round(km / self.km_per_tick, 6), LONGEST_DELAY)))

    def around(self, nodes: Container[int]) -> LinkTiming:
        """Return only what the host of these nodes needs."""
        return self._replace(
            delays=[one for one in self.delays if one[0] in nodes or one[1] in nodes],
            losses=[one for one in self.losses if one[0] in nodes or one[1] in nodes],
        )


def arc_km(a: Place, b: Place) -> float:
    """Return the great-circle distance in km. It is rounded to 10 m, so that differences in
    floating-point arithmetic between platforms cannot change a weight or a delay."""
    (lon_a, lat_a), (lon_b, lat_b) = map(math.radians, a), map(math.radians, b)
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    half_chord = math.sqrt(min(1, math.sin((lat_b - lat_a) / 2) ** 2 + across))
    return round(2 * _EARTH_RADIUS_KM * math.asin(half_chord), 2)
