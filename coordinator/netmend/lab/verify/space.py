"""This module holds what the two models of a search have in common."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from netmend.lab.verify.calls import Calls
from netmend.lab.verify.networks import Move, Networks, Starts
from netmend.lab.verify.verdicts import Verdicts
from netmend.model.graph import LiveGraph
from netmend.model.plan import Plan

UNLIMITED = -1


class Space(NamedTuple):
    """These are the parts and the limits from which a model makes its states."""

    plan: Plan
    starts: Starts
    networks: Networks
    calls: Calls
    verdicts: Verdicts
    changes: int
    """A history has at most this many changes, unless the value is `UNLIMITED`."""
    batch: int
    after_build: bool
    runs_once: bool

    @property
    def has_changes_in_mid_stage(self) -> bool:
        """In lock step, `--rounds` would end a stage before a late change could be repaired."""
        return self.calls.spec.interruptible and (self.runs_once or not self.plan.rules.rounds)

    def first_network(self, start: int) -> tuple[int, int]:
        """Return the number of a start's network, and its seed."""
        case = self.starts[start]
        return self.networks.number(LiveGraph(case.topology())), case.seed

    def allows(self, size: int, left: int, used: int) -> bool:
        """Return whether a history and its stage have room for `size` more changes."""
        return used + size <= self.batch and (left == UNLIMITED or size <= left)

    def moves(self, network: int, size: int, pick: Random | None) -> Iterator[Move]:
        """Yield each way to make `size` changes in one round, or only one that `pick` draws."""
        if pick is None:
            yield from self.networks.moves(network, size)
            return
        move = None
        for _ in range(size):
            if (then := self.networks.random_move(move.network if move else network, pick)) is None:
                return
            move = self.networks.joined(move, then) if move else then
        if move:
            yield move
