"""This module holds a node's tree links in `mst-local`, and re-roots a tree to attach it to
another."""

from __future__ import annotations

from typing import NamedTuple

from netmend_node import Protocol
from netmend_node.protocols.mst.basis import Rank
from netmend_node.protocols.outbox import Outbox


class Move(NamedTuple):
    """This message makes the receiver the root, which passes that role on towards the chosen
    link."""


class Join(NamedTuple):
    """With this message, the sender takes the receiver as its parent."""


class Tree:
    __slots__ = ("branches", "node", "outbox", "parent", "towards", "turns_off")

    def __init__(self, node: Protocol, outbox: Outbox) -> None:
        self.node, self.outbox = node, outbox
        self.parent: int | None = None
        self.branches: set[int] = set()
        """These are the node's neighbours in the tree, including its parent."""
        self.towards = -1
        """This is the next hop on the way to the link that a repair may add to the tree."""
        self.turns_off = False
        """This is true if the hop `towards` crosses the link to be added, and not a tree link."""

    def rank(self, other: int) -> Rank:
        own, weight = self.node.id, self.node.links[other]
        return (weight, own, other) if own < other else (weight, other, own)

    def cut(self, other: int) -> None:
        self.branches.discard(other)
        if self.parent == other:
            self.parent = None

    def move(self) -> bool:
        """Pass the role of root one hop towards the link to be added, which reverses the parents on
        the way.

        Return whether this node stays the root, because the far end has meanwhile joined over the
        same link.
        """
        if not self.turns_off:
            self.parent = self.towards
            self.outbox.send(self.towards, Move())
        elif self.towards in self.branches:
            self.parent = None
        else:
            self.join(self.towards)
        return self.parent is None

    def join(self, other: int) -> None:
        self.parent = other
        self.branches.add(other)
        self.outbox.send(other, Join())

    def adopt(self, other: int) -> bool:
        """Take a neighbour as a child, and return whether that makes this node the root.

        That happens if both ends sent Join at once, and this node has the larger id.
        """
        self.branches.add(other)
        is_root = self.parent == other and self.node.id > other
        if is_root:
            self.parent = None
        return is_root
