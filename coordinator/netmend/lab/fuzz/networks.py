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

_SIZES = {3: 28, 4: 26, 5: 22, 2: 6, 6: 7, 8: 5, 12: 4, 24: 1.4, 48: 0.6}
"""This maps each limit on a network's nodes to the percentage of the cases that have it."""
_CASES_FOR_A_NODE = 4
"""The largest network grows by one node in so many cases, so a search starts with tiny ones."""
_SHAPES = (
    ("random", 24, (0.3, 0.5, 0.8, 1)),
    ("random", 12, (0.4, 0.6)),
    ("random", 6, (0.6, 0.8)),
    ("tree", 12, (0, 0.1, 0.3)),
    ("ring", 12, (0, 0.15)),
    ("strip", 48, (0, 0.2, 0.7)),
)
"""Each entry gives a kind of network that the fuzzer draws, its most nodes, and the probabilities
to choose from for each extra link.
"""


def draw_size(random: Random, scope: Scope, number: int) -> int:
    """Return the number of nodes for the case with this number."""
    # Three nodes are the fewest with two different majorities, and a clique's cost grows quickly.
    if scope.family and scope.family.is_complete and scope.has_timeouts and random.random() < 0.5:
        return 3
    limit = random.choices(list(_SIZES), list(_SIZES.values()))[0]
    n = limit if limit <= 6 else random.randint(limit // 2 + 1, limit)
    return 1 if random.random() < 0.01 else min(n, 3 + number // _CASES_FOR_A_NODE)


def draw_network(random: Random, scope: Scope, n: int) -> Case:
    """Draw a network of the scope, with n nodes or as nearly so many as the scope allows."""
    is_level, seed = random.random() < 0.5, random.randrange(2**16)
    weights = scope.weights
    if family := scope.family:
        size = min(family.sizes, key=lambda size: abs(family.shape(size, 0)[0] - n))
        n, links = family.shape(size, seed % SEEDS)
        if not is_level or not all(map(scope.allows_weight, links.values())):
            links = {link: random.choice(weights) for link in links}
        case = Case(n, links, (), seed)
    else:
        n = max(n, scope.least_nodes)
        shape, _, chances = random.choice([one for one in _SHAPES if n <= one[1]])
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
    usual = random.choice(values)
    odd = random.choice([value for value in values if value != usual] or values)
    return dict.fromkeys(range(n), usual) | {random.randrange(n): odd}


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
