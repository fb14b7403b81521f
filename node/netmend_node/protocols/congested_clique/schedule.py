"""Lets an update be written from top to bottom, as a generator that yields how long it waits."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

from netmend_node.protocol import Changes, Mail, Protocol
from netmend_node.protocols.outbox import Outbox

T = TypeVar("T")
Heard = list[tuple[int, Any]]
"""Senders and messages."""
Steps = Generator[int, Heard, T]
"""`heard = yield rounds` goes on so many rounds later, with all that came meanwhile."""


class Load(NamedTuple):
    """How many changes the sender has. It is the first message of every update."""

    changes: tuple[int, ...]


class Scheduled(Protocol):
    """An update's first step must send nothing but `Load`, and wait one round.

    A node without a change of its own hears that, and then catches up with the first step.
    """

    needs_clique = True
    needs_quiet = True

    def __init__(self) -> None:
        self._outbox = Outbox(self)
        self._steps: Steps[None] | None = None
        self._heard: Heard = []
        self._due = 0

    def _update(self, changes: Changes) -> Steps[None]:
        raise NotImplementedError

    def on_round(self, mail: Mail, changes: Changes) -> None:
        self._heard += mail.items()
        if self._steps is None:
            self._steps = self._update(changes)
            self._due = self.round + next(self._steps) - bool(mail)
        while self._steps and self._due == self.round:
            heard, self._heard = self._heard, []
            try:
                self._due += self._steps.send(heard)
            except StopIteration:
                self._steps = None
        if self._steps:
            self.wake_in(self._due - self.round)
        self._outbox.flush()

    def _post_to(self, node: int, message: Any) -> None:
        """Queue a message, for this node too."""
        if node == self.id:
            self._heard.append((node, message))
        else:
            self._outbox.send(node, message)

    def _tell_all(self, message: Any) -> None:
        self._heard.append((self.id, message))
        self._outbox.send_all(self.links, message)

    def _live_nodes(self) -> list[int]:
        return sorted((self.id, *self.links))
