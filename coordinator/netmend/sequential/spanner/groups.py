"""This module groups a node's neighbours by cluster, so that a spanner can pick one edge to each
cluster without a search."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator


class Groups:
    """One node's neighbours, grouped by cluster. The first neighbour in a cluster represents it
    until that neighbour leaves. The cluster None means that a neighbour is in no cluster."""

    __slots__ = ("_members",)

    def __init__(self, neighbours: Iterable[int], cluster_of: Callable[[int], int | None]) -> None:
        self._members: dict[int, dict[int, None]] = {}
        for neighbour in neighbours:
            self.move(neighbour, None, cluster_of(neighbour))

    def move(self, neighbour: int, old: int | None, new: int | None) -> None:
        if old == new:
            return
        if old is not None:
            del self._members[old][neighbour]
            if not self._members[old]:
                del self._members[old]
        if new is not None:
            self._members.setdefault(new, {})[neighbour] = None

    def one_each(self, but: int | None) -> Iterator[int]:
        return (next(iter(group)) for cluster, group in self._members.items() if cluster != but)
