"""This module lets a protocol write an update of many rounds as a generator that yields its
waits."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

from netmend_node.protocol import Changes, Mail, Protocol
from netmend_node.protocols.outbox import Outbox

T = TypeVar("T")
Heard = list[tuple[int, Any]]
"""This lists the messages that a node has received, each as a pair of sender and message."""
Steps = Generator[int, Heard, T]
"""In such a generator, `heard = yield rounds` resumes that many rounds later with the mail since
then."""


class Load(NamedTuple):
    """This message says how many changes the sender has. It is the first message of every
    update."""

    changes: tuple[int, ...]


class Scheduled(Protocol):
    """This base class runs the generator `_update` on all nodes in the same rounds.

    The generator's first step must send nothing but `Load`, and then wait one round. A node without
    a change of its own starts when it hears a `Load`, and catches up by running the first step
    late.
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
        """Queue a message for a node. The receiver may be this node itself."""
        if node == self.id:
            self._heard.append((node, message))
        else:
            self._outbox.send(node, message)

    def _tell_all(self, message: Any) -> None:
        self._heard.append((self.id, message))
        self._outbox.send_all(self.links, message)

    def _live_nodes(self) -> list[int]:
        return sorted((self.id, *self.links))
