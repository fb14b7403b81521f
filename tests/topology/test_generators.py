import math
import subprocess
import sys
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest

from netmend import InputError
from netmend.topology import GENERATORS, load_topology

FIXED = {
    "path:1": nx.path_graph(1),
    "path:7": nx.path_graph(7),
    "ring:1": nx.path_graph(1),
    "ring:2": nx.path_graph(2),
    "ring:7": nx.cycle_graph(7),
    "star:6": nx.star_graph(5),
    "complete:5": nx.complete_graph(5),
    "grid:3x4": nx.grid_2d_graph(3, 4),
    "Grid:1X4": nx.path_graph(4),
    "torus:3x4": nx.grid_2d_graph(3, 4, periodic=True),
    "torus:2x4": nx.grid_2d_graph(2, 4, periodic=True),
    "strip:5,3,0": nx.grid_2d_graph(5, 3),
    "strip:5,3,1": nx.power(nx.grid_2d_graph(5, 3), 2),
    "hypercube:3": nx.hypercube_graph(3),
    "bintree:15": nx.balanced_tree(2, 3),
    "gnp:6,0": nx.empty_graph(6),
    "gnp:6,1e-320": nx.empty_graph(6),
    "gnp:6,1": nx.complete_graph(6),
    "gnm:6,0": nx.empty_graph(6),
    "gnm:6,15": nx.complete_graph(6),
    "smallworld:9,4,0": nx.circulant_graph(9, [1, 2]),
    "smallworld:5,4,1": nx.complete_graph(5),
    "geometric:5,0": nx.empty_graph(5),
}
RANDOM = ["tree:40", "gnp:40,0.2", "gnm:40,60", "ba:40,3", "smallworld:40,4,1", "geometric:40,0.3"]


def built(source, seed=0):
    topology = load_topology(source, seed=seed)
    assert topology.names == [str(node) for node in range(len(topology.names))]
    assert (topology.parallel_merged, topology.self_loops) == (0, 0)
    graph = nx.empty_graph(len(topology.names))
    graph.add_weighted_edges_from(topology.links)
    return graph


def test_every_generator_is_tried_here():
    assert {source.lower().partition(":")[0] for source in [*FIXED, *RANDOM]} == set(GENERATORS)


@pytest.mark.parametrize("source", FIXED)
def test_fixed_shapes_match_networkx(source):
    assert nx.is_isomorphic(built(source), FIXED[source])


@pytest.mark.parametrize("source", RANDOM)
def test_the_seed_decides_a_random_shape(source):
    assert list(built(source, 1).edges) == list(built(source, 1).edges)
    assert list(built(source, 1).edges) != list(built(source, 2).edges)


def test_a_grid_is_numbered_row_by_row():
    assert load_topology("grid:2x3").positions[5] == (2, 1)


def test_all_sixteen_trees_on_four_nodes_are_equally_likely():
    seen = Counter(frozenset(load_topology("tree:4", seed=seed).links) for seed in range(1600))
    assert len(seen) == 16
    assert all(65 < count < 135 for count in seen.values())
    assert nx.is_tree(built("tree:500"))


def test_gnp_links_each_pair_with_its_probability():
    seen = Counter(link for s in range(1000) for link in load_topology("gnp:5,0.3", seed=s).links)
    assert len(seen) == 10
    assert all(250 < count < 350 for count in seen.values())


def test_sparse_graphs_do_not_visit_every_pair():
    assert 4700 < len(load_topology("gnp:100000,1e-6").links) < 5300
    assert len(load_topology("gnm:100000,10").links) == 10


def test_preferential_attachment_grows_hubs():
    graph = built("ba:1000,2")
    assert graph.number_of_edges() == 998 * 2
    assert max(degree for _, degree in graph.degree) > 35


def test_geometric_links_are_exactly_the_close_pairs():
    topology = load_topology("geometric:150,0.13")
    at = topology.positions
    apart = {(u, v): math.dist(at[u], at[v]) for u, v in combinations(range(150), 2)}
    close = {pair: distance for pair, distance in apart.items() if distance <= 0.13}
    assert {(u, v): w for u, v, w in topology.links} == pytest.approx(close, abs=1e-6)


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("gnp:1000000,0.9", "links, and the limit is"),
        ("complete:100000", "links, and the limit is"),
        ("geometric:1000000,0.5", "links, and the limit is"),
        ("gnm:9000000,9000000", "nodes, and the limit is"),
        ("grid:100000x100000", "nodes, and the limit is"),
        ("hypercube:9999999", "past the limit"),
        ("ring:99999999999999999999999", "whole number"),
        ("ring:0", "whole number"),
        ("ring:-3", "whole number"),
        ("ring:2.5", "whole number"),
        ("ring", "expected ring:N"),
        ("grid:3", "expected grid:ROWSxCOLUMNS"),
        ("gnp:10,0,2", "expected gnp:N,P"),
        ("gnp:10,1.5", "from 0 to 1"),
        ("gnp:10,nan", "from 0 to 1"),
        ("gnp:10,half", "from 0 to 1"),
        ("gnm:4,7", "at most 6"),
        ("ba:3,3", "less than N"),
        ("smallworld:9,3,0.1", "even"),
    ],
)
def test_bad_arguments_are_refused(source, problem):
    with pytest.raises(InputError, match=f"^{source}: .*{problem}"):
        load_topology(source)


def test_loading_does_not_import_networkx():
    code = (
        "import sys; from netmend.topology import load_topology, summary\n"
        "for source in ('gnp:9,0.5', 'topozoo/Abilene'): summary(load_topology(source))\n"
        "print('networkx' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
