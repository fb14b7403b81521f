"""This module builds a generated topology such as `grid:32x32`. It parses the arguments, and
refuses a graph that is too large."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from random import Random

from netmend.errors import InputError
from netmend.model.topology import Topology
from netmend.model.words import whole_number
from netmend.topology import shapes
from netmend.topology.builder import MAX_LINKS, Builder, check_size
from netmend_node.text import printable, quote

_SEPARATOR = re.compile("[,x×]")
_FRACTIONS = ("P", "R")
"""The generator arguments with these names are numbers from 0 to 1. All others are whole
numbers."""


@dataclass(frozen=True)
class Generator:
    usage: str
    description: str
    shape: Callable[..., shapes.Shape]


GENERATORS: Mapping[str, Generator] = {
    usage.partition(":")[0]: Generator(usage, description, shape)
    for usage, description, shape in (
        ("path:N", "N nodes in a line", shapes.path),
        ("ring:N", "N nodes in a cycle", shapes.ring),
        ("star:N", "node 0 linked to each of N - 1 others", shapes.star),
        ("complete:N", "every pair of N nodes linked", shapes.complete),
        ("grid:ROWSxCOLUMNS", "a square lattice, numbered row by row", shapes.grid),
        ("torus:ROWSxCOLUMNS", "a grid whose rows and columns wrap around", shapes.torus),
        (
            "strip:LENGTH,WIDTH,P",
            "a long grid, with a chord between nodes two hops apart with probability P",
            shapes.strip,
        ),
        ("hypercube:D", "2^D nodes, linked where their ids differ in one bit", shapes.hypercube),
        ("bintree:N", "a balanced binary tree with node 0 at the top", shapes.binary_tree),
        ("tree:N", "a uniformly random tree", shapes.tree),
        ("gnp:N,P", "Erdős–Rényi: each pair linked with probability P", shapes.gnp),
        ("gnm:N,M", "Erdős–Rényi: M links chosen uniformly", shapes.gnm),
        ("ba:N,K", "Barabási–Albert: each new node links to K others, by degree", shapes.ba),
        (
            "smallworld:N,K,P",
            "Newman–Watts: a ring of degree K, and a shortcut for each link with probability P",
            shapes.small_world,
        ),
        (
            "geometric:N,R",
            "random points in the unit square, linked within R and weighted by distance",
            shapes.geometric,
        ),
    )
}


def generate(source: str, seed: int) -> Topology:
    name, _, arguments = source.partition(":")
    generator = GENERATORS[name.lower()]
    try:
        shape = generator.shape(Random(f"topology/{seed}"), *_arguments(generator, arguments))
        check_size(shape.nodes, shape.expected_links)
        builder = Builder(map(str, range(shape.nodes)))
        shape.wire(builder)
        return builder.build(source, shape.weights)
    except InputError as error:
        raise InputError(f"{printable(source)}: {error}") from None


def _arguments(generator: Generator, text: str) -> list[float]:
    names = _SEPARATOR.split(generator.usage.partition(":")[2])
    words = [word.strip() for word in _SEPARATOR.split(text.lower())]
    if len(words) != len(names) or not all(words):
        raise InputError(f"expected {generator.usage} ({generator.description})")
    return [_argument(name, word) for name, word in zip(names, words, strict=True)]


def _argument(name: str, word: str) -> float:
    if name not in _FRACTIONS:
        return 0 if (name, word) == ("M", "0") else whole_number(word, name, MAX_LINKS)
    try:
        fraction = float(word)
    except ValueError:
        fraction = math.nan
    if not 0 <= fraction <= 1:
        raise InputError(f"{name} takes a number from 0 to 1, not {quote(word)}")
    return fraction
