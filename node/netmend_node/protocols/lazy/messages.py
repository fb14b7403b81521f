"""What the nodes of the lazy BFS tree say to each other. Layer i is 2^i hops deep."""

from __future__ import annotations

from typing import NamedTuple

ALL_LAYERS = 99


class Regime(NamedTuple):
    """What the root decides for all layers."""

    top: int
    """The highest layer, which holds every node that can reach the root."""
    inserting: bool
    q: int


class Wave(NamedTuple):
    """A new phase for this layer and those below, with the sender's exact distance."""

    layer: int
    distance: int
    regime: Regime


class Alarm(NamedTuple):
    """The phase of this layer and those below is over."""

    layer: int
    inserting: bool


class Deeper(NamedTuple):
    """The top layer's wave ran out before the network did."""

    top: int


class Hello(NamedTuple):
    """Over a new link, or from a node that just joined: its depths, from the top layer down."""

    depths: tuple[int, ...]
    regime: Regime
    joined: bool


class Tokens(NamedTuple):
    """Changes on their way to be counted, which climb to this depth before they rest."""

    layer: int
    changes: int
    until: int


class Search(NamedTuple):
    """Keep me told of your way to a node above this level, if it has at most so many hops."""

    layer: int
    level: int
    hops: int


class Found(NamedTuple):
    layer: int
    level: int
    hops: int | None


class Child(NamedTuple):
    """Whether the sender is the receiver's child in the one tree that the layers make."""

    is_child: bool


MESSAGES = (Wave, Alarm, Deeper, Hello, Tokens, Search, Found, Child)
