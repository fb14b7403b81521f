"""This module draws the networks for `fuzz`. Most are tiny, because most bugs show on tiny
networks, but some are deep or dense.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from random import Random

from netmend.lab.fuzz.case import Case
from netmend.lab.fuzz.family import SEEDS
from netmend.lab.fuzz.scope import Scope
from netmend.model.graph import link_between
from netmend_node import Weight

_SHAPES = (
    ("random", 6, (0.5, 0.8)),
    ("random", 12, (0.2, 0.4, 1)),
    ("tree", 12, (0, 0.05, 0.2)),
    ("ring", 12, (0, 0.1)),
    ("strip", 48, (0, 0.2, 0.7)),
    ("random", 24, (0.1, 0.5)),
)
"""Each entry gives a kind of network that the fuzzer draws, its most nodes, and the probabilities
to choose from for each extra link.
"""


def draw_network(random: Random, scope: Scope) -> Case:
    is_level, seed = random.random() < 0.5, random.randrange(2**16)
    weights = scope.weights
    if family := scope.family:
        n, links = family.shape(min(random.choices(family.sizes, k=2)), seed % SEEDS)
        if not is_level or not all(map(scope.allows_weight, links.values())):
            links = {link: random.choice(weights) for link in links}
        case = Case(n, links, (), seed)
    else:
        shape, most, chances = random.choice(_SHAPES)
        n = random.randint(scope.least_nodes, max(scope.least_nodes, most))
        case = _network(
            shape, n, random.choice(chances), weights[:1] if is_level else weights, seed
        )
    return replace(case, inputs=_inputs(random, scope.inputs, n)) if scope.inputs else case


def _inputs(random: Random, values: Sequence[str], n: int) -> dict[int, str]:
    """Draw the nodes' inputs, either independently or all equal but for one node. The second
    pattern is the one that exposes faulty agreement protocols.
    """
    if random.random() < 0.5:
        return {node: random.choice(values) for node in range(n)}
    alike = dict.fromkeys(range(n), random.choice(values))
    return alike | {random.randrange(n): random.choice(values)}


def _network(shape: str, n: int, chance: float, weights: Sequence[Weight], seed: int) -> Case:
    random, order = Random(seed), list(range(n))
    pairs = [(u, v) for u, v in combinations(order, 2) if shape != "strip" or v - u <= 3]
    links = {pair for pair in pairs if random.random() < chance}
    if shape != "strip":
        random.shuffle(order)
    for place in range(0 if shape == "ring" else 1, n if shape != "random" and n > 1 else 0):
        u, v = order[place], order[random.randrange(place) if shape == "tree" else place - 1]
        links.add(link_between(u, v))
    return Case(n, {link: random.choice(weights) for link in sorted(links)}, (), seed)
