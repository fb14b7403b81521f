import os
from pathlib import Path

import networkx as nx
import pytest
import topohub

from histories import diameter
from netmend import InputError
from netmend.topology import hub_keys, load_topology, summary
from netmend.topology.builder import unique_names


def test_abilene_has_names_lengths_and_places():
    abilene = load_topology("topozoo/Abilene")
    assert (len(abilene.names), len(abilene.links)) == (11, 14)
    assert abilene.names[:2] == ["New York", "Chicago"]
    assert (0, 1, 1146.16) in abilene.links
    assert abilene.positions[0] == (-74.01, 40.71)
    assert load_topology(abilene) is abilene
    assert load_topology(Path("topozoo/Abilene")) == abilene


def test_every_topohub_network_loads_whole():
    assert len(hub_keys()) >= 707
    for key in hub_keys():
        topology, stored = load_topology(key), topohub.get(key)
        assert len(set(topology.names)) == len(topology.positions) == len(stored["nodes"]), key
        assert len(topology.links) == len(stored["edges"]), key
    assert all(name and name == name.strip() for name in topology.names)


def test_repeated_names_never_take_another_nodes_name():
    assert unique_names(["a", "a", "a~2", "a", "a~2"]) == ["a", "a~3", "a~2", "a~4", "a~2~2"]


def test_keys_are_listed_as_people_count():
    keys = hub_keys()
    assert keys.index("gabriel/25/0") < keys.index("gabriel/100/0")


def test_a_key_stays_inside_the_data_folder(tmp_path):
    data = Path(topohub.__file__).with_name("data")
    (tmp_path / "mine.json").write_bytes((data / "topozoo/Abilene.json").read_bytes())
    outside = tmp_path / "mine"
    for key in (os.path.relpath(outside, data), str(outside), "sndlib/../topozoo/Abilene"):
        with pytest.raises(InputError, match="there is no file, topohub key or generator"):
            load_topology(key)


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("topozoo/abilen", "did you mean topozoo/Abilene"),
        ("germany50", "did you mean sndlib/germany50"),
        ("7018", "did you mean caida/2024-08/7018"),
        ("gird:3x3", "did you mean grid"),
        (".", "this is a directory"),
        ("", "there is no file"),
        ("a\0/b", "there is no file"),
        pytest.param("x" * 5000, "there is no file", id="long"),
        (42, "not int"),
        (nx.Graph(), "no nodes"),
        (nx.Graph([("a b", "c", {"weight": -1})]), 'between "a b" and c: .*not negative'),
    ],
)
def test_a_wrong_source_says_what_was_meant(source, problem):
    with pytest.raises(InputError, match=problem):
        load_topology(source)


@pytest.mark.parametrize(
    ("kind", "merged"), [(nx.Graph, 0), (nx.DiGraph, 1), (nx.MultiGraph, 2), (nx.MultiDiGraph, 2)]
)
def test_every_class_of_graph_becomes_simple(kind, merged):
    graph = kind()
    graph.add_weighted_edges_from([(1, "1", 9), ("1", 1, 5), (1, "1", 2.0), (1, 1, 1)])
    graph.add_node((0, 0), pos=(3, 4))
    graph.add_node("", pos="noun")
    topology = load_topology(graph)
    assert topology.names == ["1", "1~2", "(0, 0)", "unnamed"]
    assert topology.links == [(0, 1, 2)]
    assert topology.positions == {2: (3, 4)}
    assert (topology.parallel_merged, topology.self_loops) == (merged, 1)


@pytest.mark.parametrize("seed", range(20))
def test_the_summary_agrees_with_networkx(seed):
    graph = nx.gnp_random_graph(1 + 2 * seed, 0.07, seed=seed)
    figures = summary(load_topology(graph))
    assert figures["components"] == nx.number_connected_components(graph)
    assert figures["isolated"] == nx.number_of_isolates(graph)
    assert figures["diameter"] == diameter(graph)
    assert figures["max_degree"] == max(degree for _, degree in graph.degree)
    assert figures["weights"] == "unit"


@pytest.mark.parametrize("source", ["ring:2000", "star:20000"])
def test_a_costly_diameter_is_left_out(source):
    assert "diameter" not in summary(load_topology(source))
