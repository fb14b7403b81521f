"""The block product, the triangles on it, and the universal algorithm for the clique."""

import random
from itertools import combinations

import networkx as nx
import pytest

from histories import assert_sound, seeds
from netmend import Network
from netmend_node import CliqueState
from netmend_node.protocols.congested_clique.blocks import best_cut
from netmend_node.protocols.congested_clique.product import MatrixProduct


def weigh(links, weight):
    return "; ".join(f"weight {u} {v} {weight(u, v)}" for u, v in links)


@pytest.mark.parametrize(
    ("protocol", "parameters"),
    [
        ("matrix-product", {}),
        ("matrix-product", {"base": 3}),
        ("triangles-blocks", {}),
        ("clique-state", {}),
    ],
)
def test_they_hold_through_batches_and_crashes(protocol, parameters):
    for rng in map(random.Random, seeds(7)):
        n = rng.randint(1, 16)
        network = Network(f"complete:{n}", protocol, parameters=parameters, bounds=True)
        stages, pairs = [network.latest], list(combinations(range(n), 2))
        for _ in range(4 * (n > 1)):
            links = rng.sample(pairs, min(len(pairs), rng.choice([1, 3, 200])))
            line = weigh(links, lambda *_, rng=rng: rng.choice([0, 0, 1, 2.5, 80, 2**63]))
            node = rng.randrange(n)
            line += rng.choice(["", "", f"; step 2; crash {node}; step 40; recover {node}"])
            stages.append(network.apply(line))
        assert_sound([*stages, network.crash(0)])


def test_the_digits_of_a_weight_are_four_entries_and_a_wrong_product_is_named():
    class Transposed(MatrixProduct):
        def output(self):
            return {"row": super().output()["row"][::-1]}

    graph = nx.Graph([(0, 1, {"weight": 4321})])
    network = Network(graph, ["matrix-product", Transposed], parameters={"base": 10})
    assert network.outputs("matrix-product") == {"0": {"row": [1 * 4, 0]}, "1": {"row": [0, 2 * 3]}}
    assert (
        "0 has 0 in the column of 0, which is 4"
        in network.latest.protocols["Transposed"].witness.message
    )


def test_with_every_link_changed_blocks_take_under_two_thirds_of_the_rounds():
    network = Network("complete:100", ["triangles", "triangles-blocks"], bounds=True)
    assert_sound([network.latest])
    plain, blocks = (result.rounds for result in network.latest.protocols.values())
    assert (plain, network.outputs("triangles")) == (54, network.outputs("triangles-blocks"))
    assert blocks <= 0.65 * plain


def test_the_planned_rounds_grow_as_the_cube_root():
    for density in (1, 8, 64, 512):
        cut = best_cut(4096, density * 4096)
        assert sum(cut.rounds(density * 4096 // (cut.a * cut.b))) <= 4 * density ** (1 / 3) + 2


def test_a_users_function_of_the_graph_takes_a_round_for_each_n_changes():
    class Heaviest(CliqueState):
        def solve(self, graph):
            return max(weight for links in graph.values() for weight in links.values())

    network = Network("complete:20", Heaviest)
    stage = network.apply(weigh(combinations(range(20), 2), lambda u, v: 2 + u * v))
    assert stage.protocols["Heaviest"].rounds == 12
    assert set(network.outputs(Heaviest).values()) == {2 + 18 * 19}
    assert network.crash(19).protocols["Heaviest"].messages == 0
    assert set(network.outputs(Heaviest).values()) == {2 + 17 * 18}
