"""An `Actor` is a protocol that is written as event handlers, with named timers."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Hashable, Iterable
from functools import lru_cache
from hashlib import blake2b
from math import factorial
from operator import itemgetter
from typing import Any, ClassVar, Self

from netmend_node.protocol import Changes, Mail, ModelError, Protocol, Weight

HANDLERS = ("on_start", "on_message", "on_timer", "on_request", "on_link")
_ORDERS = 64
"""The senders of one tick are put into one of this many shuffled orders."""
_MOST_DECIDED = 12
_GOLDEN_RATIO = 0x9E3779B97F4A7C15
_NO_CHANGES = Changes()


class Actor(Protocol):
    """A subclass of `Actor` is an asynchronous algorithm, written as handlers of single events.

    Every handler is optional, and may send any number of messages. An actor is `interruptible`. It
    tolerates "delay" and "notice", and whatever else its `tolerates` lists.

    The events of one tick are handled in this order: the start, link changes, requests, messages
    and timers. Each sender's messages keep their order, and the senders come in a seeded order.
    """

    __slots__ = ("_own_mail", "_requests", "_salt", "_timers")

    interruptible = True
    tolerates: ClassVar[tuple[str, ...]] = ("delay", "notice")
    """The actor handles these faults of the network by itself, so no layer hides them."""

    _own_mail: list[Any]
    _requests: list[Any]
    _salt: int | None
    _timers: dict[Hashable, int]
    """This maps the name of each pending timer to the round in which it fires."""

    def __new__(cls) -> Self:
        actor = super().__new__(cls)
        actor._own_mail, actor._requests, actor._salt, actor._timers = [], [], None, {}
        return actor

    def on_start(self) -> None:
        """The node has started, or has recovered with nothing but its `storage`."""

    def on_message(self, sender: int, message: Any) -> None:
        """One message has arrived from `sender`."""

    def on_timer(self, name: Any) -> None:
        """The timer with this name has fired. It fires again only if it is set again."""

    def on_request(self, value: Any) -> None:
        """The scenario has said `request NODE VALUE`."""

    def on_link(self, neighbour: int, weight: Weight | None) -> None:
        """A link has come up or has a new weight, or it has gone down and `weight` is None.

        After `on_start`, this is called for each link that the node starts with.
        """

    def send(self, node: int, message: Any) -> None:
        """Send a message to a neighbour, or to this node itself.

        A message to the node itself arrives in the next tick, and is never lost. A message to a
        node without a live link is dropped, and adds to the stage's counter `dropped`.
        """
        self._post.send(self, node, message)

    def set_timer(self, name: Hashable, ticks: int) -> None:
        """Have `on_timer(name)` called in this many ticks. This replaces a timer of that name."""
        if type(ticks) is not int or not 1 <= ticks < 2**62:
            problem = f"set the timer {name!r} to {ticks!r} ticks; give a whole number from 1"
            raise ModelError(problem)
        lane, timers = self._lane, self._timers
        # Timers fire in the order in which they were set, so a replaced one moves to the end.
        if name in timers:
            del timers[name]
        timers[name] = lane.round + ticks
        lane.mark("set", name)

    def cancel_timer(self, name: Hashable) -> None:
        """Cancel the timer with this name, if there is one."""
        if self._timers.pop(name, None) is not None:
            self._lane.mark("cancel", name)

    def wake_in(self, rounds: int) -> None:
        """An actor may not call this, because its timers use the node's one wake-up."""
        raise ModelError("called wake_in, which an Actor lacks; use set_timer(name, ticks)")

    def cancel_wake(self) -> None:
        """An actor may not call this, because its timers use the node's one wake-up."""
        raise ModelError("called cancel_wake, which an Actor lacks; use cancel_timer(name)")

    def on_round(self, mail: Mail, changes: Changes) -> None:
        """Call the handler of each event of this tick. Do not override this method."""
        # This method is in one piece for speed, since it runs for every few messages.
        lane, timers = self._lane, self._timers
        now = lane.round
        if self._own_mail and not changes.started:
            mail = self._with_own_mail(mail)
        if changes != _NO_CHANGES:
            self._handle_changes(changes)
        while self._requests:
            lane.mark("request", value := self._requests.pop(0))
            self.on_request(value)
        senders: Iterable[int] = mail
        if (count := len(mail)) > 1:
            if self._salt is None and (decided := self._decided_order(mail)):
                senders = decided
            else:
                if self._salt is None:
                    self._salt = zlib.crc32(lane.seed.encode())
                order = ((self._salt + now) * _GOLDEN_RATIO >> 58) & (_ORDERS - 1)
                senders = _shuffler(count * _ORDERS + order)([*mail])
        for sender in senders:
            for message in mail[sender]:
                self.on_message(sender, message)
        # A wake-up that is still pending comes no later than any timer, so then none is due.
        if timers and lane.due is None:
            for name in [*timers]:
                # The handler of an earlier timer may have cancelled this one, or set it again.
                if name in timers and timers[name] <= now:
                    del timers[name]
                    lane.mark("timer", name)
                    self.on_timer(name)
        if timers or self._own_mail:
            if self._own_mail:
                due = now + 1
            elif len(timers) == 1:
                (due,) = timers.values()
            else:
                due = min(timers.values())
            if due != lane.due:
                lane.set_alarm(due - now)
        elif lane.due is not None:
            lane.clear_alarm()

    def _decided_order(self, mail: Mail) -> list[int] | None:
        """Return the order of the senders if a search or `--draws` decides it, as one draw."""
        senders = [*mail]
        if len(senders) > _MOST_DECIDED or (way := self._lane.decide(factorial(len(mail)))) is None:
            return None
        order = []
        while senders:
            way, place = divmod(way, len(senders))
            order.append(senders.pop(place))
        return order

    def _with_own_mail(self, mail: Mail) -> Mail:
        own, self._own_mail = self._own_mail, []
        for message in own:
            self._lane.mark("from self", message)
        return {**mail, self.id: own}

    def _handle_changes(self, changes: Changes) -> None:
        if changes.started:
            self.on_start()
        for neighbour in changes.lost:
            self.on_link(neighbour, None)
        for neighbour in (*changes.gained, *changes.reweighted):
            self.on_link(neighbour, self.links[neighbour])


@lru_cache(maxsize=1024)
def _shuffler(key: int) -> Callable[[Any], Any]:
    """Return a function that shuffles a list. The key holds its size and the number of the order.

    The two are packed because the cache is much faster with a single int.
    """
    size, order = divmod(key, _ORDERS)
    places = sorted(range(size), key=lambda at: blake2b(b"%d %d %d" % (size, order, at)).digest())
    return itemgetter(*places)
