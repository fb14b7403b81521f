"""RIP and Babel find shortest routes, and only RIP loops while it repairs them."""

import random
from pathlib import Path

import networkx as nx
import pytest

from histories import seeds
from netmend import Network
from processes import ROOT

RIP, BABEL = BOTH = [str(ROOT / f"examples/actors/{name}.py") for name in ("rip", "babel")]
PLAIN = [f"{ROOT}/tests/cases/routing.py:{name}" for name in ("Rip", "Babel")]
INVARIANT = """
    @classmethod
    def invariant(cls, graph, outputs):
        for target in outputs:
            hops = {u: one["next_hops"].get(target) for u, one in outputs.items()}
            for node in hops:
                for _ in hops:
                    node = hops.get(node)
                if node is not None:
                    return "a route loops"
"""
CHANGES = (
    'fail Denver "Kansas City"',
    "crash Houston",
    "recover Houston; step 3; crash Atlanta; step 2; recover Atlanta",
    "partition Seattle Sunnyvale",
    "heal; weight Chicago Indianapolis 9000",
)


def watched(module):
    """Return a protocol that fails in the first tick in which any route loops."""
    path = Path(f"watched_{module}.py")
    path.write_text((ROOT / f"examples/actors/{module}.py").read_text() + INVARIANT)
    return str(path)


@pytest.mark.parametrize("options", [{"weight": "unit"}, {"delay": "1..30", "notice": "0..9"}])
def test_both_repair_a_backbone(options):
    network = Network("topozoo/Abilene", BOTH, strict=True, rounds=900, **options)
    for line in CHANGES:
        network.apply(line)
    assert network.ok and all(one.checked for one in network.latest.protocols.values())


def test_both_find_the_routes_of_their_plain_forms():
    network = Network("topozoo/Abilene", BOTH, strict=True)
    network.apply(CHANGES[0])
    for example, plain in zip(BOTH, PLAIN, strict=True):
        other = Network("topozoo/Abilene", plain, bandwidth=None, strict=True)
        other.apply(CHANGES[0])
        names = list(other.outputs(plain))  # The plain forms give nodes by id.
        for name, output in other.outputs(plain).items():
            hops = {names[int(to)]: names[hop] for to, hop in output["next_hops"].items()}
            assert network.outputs(example)[name]["next_hops"] == hops


def test_a_single_failure_makes_rip_loop_but_never_babel():
    options = {"delay": "1..5", "rounds": 200}
    babel = Network("topozoo/Abilene", watched("babel"), strict=True, **options)
    for link in list(babel.graph().edges):
        babel.fail(*link)
        babel.restore(*link)
    assert babel.ok and len(babel.stages) == 29
    rip = Network("topozoo/Abilene", watched("rip"), strict=True, **options)
    with pytest.raises(AssertionError, match="a route loops"):
        rip.apply(CHANGES[0])


@pytest.mark.parametrize("seed", seeds(2))
def test_babel_never_loops_when_a_node_recovers_before_its_crash_is_noticed(seed):
    graph, rng = nx.connected_watts_strogatz_graph(7, 4, 0.5, seed=seed), random.Random(seed)
    nx.set_edge_attributes(graph, {link: rng.choice((0, 1, 2.5)) for link in graph.edges}, "weight")
    options = {"delay": "1..4", "notice": "0..20", "rounds": 300, "seed": seed}
    network = Network(graph, watched("babel"), strict=True, **options)
    for node in rng.sample(range(7), 3):
        network.apply(f"crash {node}; step 1; recover {node}")
    assert network.ok


@pytest.mark.parametrize("example", BOTH, ids=["rip", "babel"])
def test_the_offers_of_a_silent_neighbour_expire(example):
    network = Network("ring:4", example, parameters={"period": 10}, rounds=200, delay=1)
    assert network.outputs(example)["0"]["next_hops"]["1"] == "1"
    network.apply("mute 1 0")
    assert network.outputs(example)["0"]["next_hops"]["1"] == "3"


def test_rip_takes_a_route_of_infinity_hops_for_unreachable():
    network = Network("path:5", RIP, parameters={"infinity": 4}, rounds=50)
    assert sorted(network.outputs(RIP)["0"]["next_hops"]) == ["1", "2", "3"]
