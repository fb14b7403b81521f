"""The medium decides how messages are delayed, lost or duplicated, and how late nodes hear of
changes.

Each random draw is a hash of the seed, the link and a counter, so the order of draws does not
matter.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from hashlib import blake2b

from netmend_node.protocol import Weight
from netmend_node.runtime.link_timing import LONGEST_DELAY
from netmend_node.runtime.links import Links
from netmend_node.runtime.orders import Event, EventKind, Setup

_RANGE = 2**64
_four_numbers = struct.Struct("<4Q").unpack
"""A message's hash holds four draws: for its loss, its duplication, and the delays of two
copies."""
_first_and_third = struct.Struct("<Q8xQ8x").unpack


def delay_of_weight(weight: Weight) -> int:
    return max(1, math.ceil(min(weight, LONGEST_DELAY)))


def tick_range(option: object, usual: int) -> tuple[int, int]:
    """Parse an option "A..B" into its least and most ticks. Any other value gives `usual` for
    both."""
    least, dots, most = str(option).partition("..")
    return (int(least), int(most)) if dots else (usual, usual)


def _limit(chance: float) -> int:
    """Return the number below which a draw falls with this chance."""
    return math.ceil(chance * _RANGE)


class Medium:
    def __init__(self, setup: Setup) -> None:
        options, own = setup.options, setup.link_timing
        self.reorders: bool = options["reorder"]
        self._seed, self._link_timing = setup.seed, own
        self._mail_hasher = blake2b(b"mail %d " % setup.seed, digest_size=32)
        self.muted: set[tuple[int, int]] = set()
        self.paused_until: dict[int, int] = {}
        self._slow: dict[tuple[int, int], int] = {}
        self._delay, self._by_weight = tick_range(options["delay"], 1), options["delay"] == "weight"
        self._notice = tick_range(options["notice"], 0)
        self._loss, self.duplicate_limit = _limit(options["loss"]), _limit(options["duplicate"])
        self._has_own = bool(options["link_delay"] or own.losses)
        self._own_delays = {(u, v): ticks for u, v, ticks in own.delays}
        self._added_delay = tick_range(options["delay"], 0)
        kept = 1 - options["loss"]
        self._own_losses = {(u, v): _limit(1 - kept * (1 - loss)) for u, v, loss in own.losses}
        self._common = None if self._by_weight or self._has_own else self._timing_of(0, 0, 1)
        """While all links are alike, this is what `_timing_of` returns for each."""

    def apply(self, events: Iterable[Event], now: int) -> None:
        for node, event_kind, detail in events:
            if event_kind == EventKind.SLOW:
                self._slow[node, detail[0]], self._common = detail[1], None
            elif event_kind == EventKind.MUTE:
                (self.muted.add if detail[1] else self.muted.discard)((node, detail[0]))
            elif event_kind == EventKind.PAUSE:
                self.paused_until[node] = now + detail

    def delay(self, sender: int, receiver: int, number: int, links: Links) -> int:
        """Return the delay of a message in ticks, or 0 if it is lost."""
        least, spread, loss_limit = self._common or self._timing_of(
            sender, receiver, links[receiver]
        )
        if spread == 1 and not loss_limit:
            return least
        hasher = self._mail_hasher.copy()
        hasher.update(b"%d %d %d" % (sender, receiver, number))
        loss: int
        first: int
        loss, first = _first_and_third(hasher.digest())
        return 0 if loss < loss_limit else least + first % spread

    def delay_of_copy(self, sender: int, receiver: int, number: int, links: Links) -> int:
        """Return the delay of the second copy of a message, or 0 if it is not duplicated."""
        least, spread, _ = self._common or self._timing_of(sender, receiver, links[receiver])
        hasher = self._mail_hasher.copy()
        hasher.update(b"%d %d %d" % (sender, receiver, number))
        duplicate: int
        second: int
        _, duplicate, _, second = _four_numbers(hasher.digest())
        return least + second % spread if duplicate < self.duplicate_limit else 0

    def notice_delay(self, node: int, neighbour: int, number: int) -> int:
        least, most = self._notice
        if least == most:
            return least
        key = b"news %d %d %d %d" % (self._seed, node, neighbour, number)
        draw: int = _four_numbers(blake2b(key, digest_size=32).digest())[0]
        return least + draw % (most - least + 1)

    def _timing_of(self, sender: int, receiver: int, weight: Weight) -> tuple[int, int, int]:
        """Return a link's least delay, its number of possible delays, and the limit below which a
        draw means a loss."""
        (least, most), loss_limit = self._delay, self._loss
        if self._by_weight:
            least = most = delay_of_weight(weight)
        if self._has_own:
            link = (sender, receiver) if sender < receiver else (receiver, sender)
            loss_limit = self._own_losses.get(link, loss_limit)
            if own := self._own_delay(link):
                least, most = own + self._added_delay[0], own + self._added_delay[1]
        if self._slow and (ticks := self._slow.get((sender, receiver))):
            least = most = ticks
        return least, most - least + 1, loss_limit

    def _own_delay(self, link: tuple[int, int]) -> int:
        if link not in self._own_delays:
            self._own_delays[link] = self._link_timing.delay_by_distance(*link)
        return self._own_delays[link]
