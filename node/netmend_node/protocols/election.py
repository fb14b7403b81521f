"""This module elects a leader by echo with extinction. The election also builds a broadcast tree,
and gathers the nodes' notes at the leader.

Invariant  A node follows the smallest candidate that it has heard of. It echoes once every
           neighbour has answered in that candidate's name, so only the smallest candidate of a
           component ever hears all its echoes. That candidate's wave is never delayed, so the
           parents form a breadth-first tree.
Messages   Wave asks the receiver to follow a candidate. Note carries one item towards the leader.
           Echo says that the sender's subtree has sent all its notes. Wave and Echo also carry a
           greeting, which is a value of the caller's choice for the neighbour.
Bound      The election takes 2D + k + 1 rounds for diameter D and k notes,
           if all candidates stand in the same round.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from netmend_node import Mail, Protocol
from netmend_node.protocols.outbox import Outbox


class Wave(NamedTuple):
    leader: int
    greeting: Any


class Note(NamedTuple):
    leader: int
    item: Any


class Echo(NamedTuple):
    leader: int
    greeting: Any


ELECTION_MESSAGES = (Wave, Note, Echo)
_KINDS = frozenset(ELECTION_MESSAGES)


class Election:
    """This is one node's state in a leader election. Call `hear` until it is true, then call
    `echo`.

    A node with a parent may still switch to a smaller candidate, and then echoes again. The
    election is over for that node when the leader, which has no parent, sends a message down the
    tree.
    """

    __slots__ = (
        *("_echoed", "_greeting", "_node", "_outbox"),
        *("children", "greetings", "leader", "notes", "parent"),
    )

    def __init__(self, node: Protocol, outbox: Outbox, greeting: Any = None) -> None:
        self.leader = node.n
        self.parent: int | None = None
        self.children: list[int] = []
        self.greetings: dict[int, Any] = {}
        self.notes: list[Any] = []
        """At the leader, this list collects the notes of the whole component."""
        self._node, self._outbox, self._greeting = node, outbox, greeting
        self._echoed = False

    def stand(self) -> None:
        """Make this node a candidate in the election, and send its wave."""
        self._follow(self._node.id, None)

    def hear(self, mail: Mail) -> bool:
        """Handle the election's messages in a round's mail. Return whether it is time to call
        `echo`."""
        leader, parent, letters = self.leader, None, mail.items()
        for sender, message in letters:
            if type(message) is Wave and message.leader < leader:
                leader, parent = message.leader, sender
        if parent is not None:
            self._follow(leader, parent)
        greetings = self.greetings
        for sender, message in letters:
            kind = type(message)
            if kind not in _KINDS or message.leader != leader:
                continue
            if kind is Note:
                self._pass_up(message.item)
                continue
            greetings[sender] = message.greeting
            if kind is Echo:
                self.children.append(sender)
        return not self._echoed and len(greetings) == len(self._node.links)

    def echo(self, notes: Iterable[Any] = ()) -> None:
        """Send this node's own notes towards the leader, and tell the parent that no more will
        follow."""
        self._echoed = True
        for item in notes:
            self._pass_up(item)
        if self.parent is not None:
            self._outbox.send(self.parent, Echo(self.leader, self._greeting))

    def _follow(self, leader: int, parent: int | None) -> None:
        self.leader, self.parent, self._echoed = leader, parent, False
        self.children, self.greetings, self.notes = [], {}, []
        self._outbox.discard()
        wave = Wave(leader, self._greeting)
        for neighbour in self._node.links:
            if neighbour != parent:
                self._outbox.send(neighbour, wave)

    def _pass_up(self, item: Any) -> None:
        if self.parent is None:
            self.notes.append(item)
        else:
            self._outbox.send(self.parent, Note(self.leader, item))
