"""These are the messages of `bfs-lazy`. Its layer i is a BFS tree that is 2^i hops deep."""

from __future__ import annotations

from typing import NamedTuple

ALL_LAYERS = 99


class Regime(NamedTuple):
    """The regime holds the settings that the root of `bfs-lazy` chooses for all layers."""

    top: int
    """This is the number of the highest layer, which holds every node that can reach the root."""
    inserting: bool
    q: int


class Wave(NamedTuple):
    """A wave rebuilds the tree of this layer and those below. It gives the sender's exact
    distance."""

    layer: int
    distance: int
    regime: Regime


class Alarm(NamedTuple):
    """An alarm tells the root that the trees of this layer and those below must be rebuilt."""

    layer: int
    inserting: bool


class Deeper(NamedTuple):
    """This tells the root that the top layer's wave reached its depth limit before it reached all
    nodes."""

    top: int


class Hello(NamedTuple):
    """A node sends its depth in each layer, from the top down, over a new link or when it has
    joined."""

    depths: tuple[int, ...]
    regime: Regime
    joined: bool


class Tokens(NamedTuple):
    """This carries a count of changes towards the root. In this stage it climbs to the depth
    `until`."""

    layer: int
    changes: int
    until: int


class Search(NamedTuple):
    """This asks to be kept told of the receiver's path to a node nearer the root than depth
    `level`.

    Only a path of at most `hops` hops is of use to the sender.
    """

    layer: int
    level: int
    hops: int


class Found(NamedTuple):
    """This answers a `Search` with the length of the sender's path, or with None if it has none."""

    layer: int
    level: int
    hops: int | None


class Child(NamedTuple):
    """This says whether the sender is the receiver's child in the final tree, which combines the
    layers."""

    is_child: bool


MESSAGES = (Wave, Alarm, Deeper, Hello, Tokens, Search, Found, Child)
