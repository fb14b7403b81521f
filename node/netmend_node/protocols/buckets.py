"""`spanner-bks` uses these buckets, from Baswana, Khurana and Sarkar's Algorithm I (§4.4).

At each level, a node sorts the unsampled clusters into buckets by how many links join them to it. A
bucket with many clusters is active. Sampled clusters of the same size are then likely to be
adjacent too, so the bucket's links may move up a level. The buckets' ranges overlap, and the
thresholds for activating and deactivating differ, so that a change of one link has little effect.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

BASE = 4
"""This is the paper's 1/ε. Bucket j holds the clusters with BASE^(j-1) to BASE^(j+1) - 1 links."""
THRESHOLDS = ("practical", "paper")


class Thresholds(NamedTuple):
    """A bucket becomes active with `activate` clusters, and inactive below `deactivate`
    clusters."""

    activate: float
    deactivate: float

    @classmethod
    def named(cls, name: str, n: int, levels: int) -> Thresholds:
        per_sample = n ** (1 / levels)
        if name == "practical":
            return cls(2 * per_sample, per_sample)
        beta = per_sample * math.log(max(n, 2)) * BASE**6
        return cls(beta * BASE**2, beta)


class Buckets:
    __slots__ = ("active", "bucket_of")

    def __init__(self) -> None:
        self.bucket_of: dict[int, int] = {}
        self.active: set[int] = set()

    def update(self, link_counts: Mapping[int, int], thresholds: Thresholds) -> int:
        """Sort the unsampled clusters by their link counts. Return how many buckets became
        active."""
        self.bucket_of = {
            centre: _bucket(count, self.bucket_of.get(centre))
            for centre, count in link_counts.items()
        }
        before = self.active
        self.active = {
            bucket
            for bucket, clusters in Counter(self.bucket_of.values()).items()
            if clusters >= (thresholds.deactivate if bucket in before else thresholds.activate)
        }
        return len(self.active - before)

    def is_active(self, centre: int) -> bool:
        return self.bucket_of[centre] in self.active


def most_inactive(n: int, thresholds: Thresholds) -> float:
    """Return the most clusters that a node's inactive buckets can hold at one level."""
    return (_bucket(n, None) + 1) * thresholds.activate


def _bucket(count: int, current: int | None) -> int:
    if current is not None and BASE**current <= count * BASE < BASE ** (current + 2):
        return current
    bucket = 0
    while BASE ** (bucket + 1) <= count:
        bucket += 1
    return bucket
