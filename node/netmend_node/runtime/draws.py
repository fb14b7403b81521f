"""This module lets a search, or the option `--draws`, decide a node's draws among few values."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

from netmend_node.protocol import Environment

FEW = 4
"""A draw among at most this many values can be decided. Any other draw follows the seed."""
DRAWS_PATTERN = r"[0-9]{1,9}:(?:[0-9]{1,9}|s)(?:,(?:[0-9]{1,9}|s))*"
"""This matches one node's part of the text of `--draws`. A slash separates the parts."""


class DecidedRandom(Random):
    """This generator asks its node to decide each draw among few values, as in `choice`.

    A draw that is decided leaves the generator's state as it is.
    """

    def __init__(self, seed: str, node: Environment) -> None:
        super().__init__(seed)
        self.node = node

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ("", self.node), self.getstate()

    def _randbelow(self, count: int) -> int:
        decided = self.node.decide(count) if 1 <= count <= FEW else None
        return super()._randbelow(count) if decided is None else decided  # type: ignore[misc]


class GivenDraws:
    """This hands out the values of `--draws` in order. An `s` leaves one draw to the seed."""

    def __init__(self, text: str) -> None:
        parts = (part.partition(":") for part in text.split("/"))
        self._by_node = {int(node): deque(values.split(",")) for node, _, values in parts}

    def __call__(self, node_id: int, count: int) -> int | None:
        values = self._by_node.get(node_id)
        value = values.popleft() if values else "s"
        return None if value == "s" else int(value) % count


def draws_text(by_node: Mapping[int, Sequence[int | None]]) -> str | None:
    """Write each node's draws as the value of `--draws`, or return None if there are none."""
    parts = (
        f"{node}:{','.join('s' if value is None else str(value) for value in values)}"
        for node, values in sorted(by_node.items())
        if values
    )
    return "/".join(parts) or None
